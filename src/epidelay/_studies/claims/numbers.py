"""Claims about numbers, at one set of parameter values: R0, equilibria and characteristic roots."""

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._present.blocks import number
from epidelay._stability.certificates.algebra import Algebra, OutOfWork
from epidelay._stability.certificates.enclosure import Enclosure
from epidelay._stability.certificates.intervals import NONNEGATIVE, REALS, Interval
from epidelay._stability.equilibria import kind_of
from epidelay._studies.claims.case import ACCURACY, Case, written
from epidelay._studies.claims.statements import (
    Equality,
    Existence,
    Inequality,
    Position,
    Roots,
    Subject,
    Value,
)
from epidelay._studies.claims.verdict import Verdict, counted

_ROOT_ACCURACY = 1e-7  # relative to the largest root listed; a double root is only this accurate
_MOST_SHOWN = 4


def equality(case: Case, claim: Equality) -> Verdict:
    sides = {side.text: case.number(side.expression) for side in (claim.left, claim.right)}
    printed, formula = (
        (claim.left, claim.right) if claim.left.expression.is_number else (claim.right, claim.left)
    )
    terms = [
        case.number(term) for side in (printed, formula) for term in sympy.Add.make_args(side.expression)
    ]
    holds = case.agrees(printed, sides[formula.text], 1e-13 * max(map(abs, terms)))
    text = f"{formula.text} = {number(sides[formula.text], 10)}"
    if not printed.expression.is_Rational:
        text += f", {'and' if holds else 'but'} {printed.text} = {number(sides[printed.text], 10)}"
    elif not holds:
        text += f", not {printed.text}"
    hint = rounding_hint(case, printed, sides[formula.text])
    return Verdict(holds, f"{text}.{hint}", witness=case.model, computed={"value": sides[formula.text]})


def inequality(case: Case, claim: Inequality) -> Verdict:
    relations = sorted(claim.condition.atoms(sympy.core.relational.Relational), key=sympy.default_sort_key)
    sides = dict.fromkeys(side for relation in relations for side in relation.args if not side.is_Rational)
    text = "; ".join(f"{written(side)} = {number(case.number(side), 10)}" for side in sides)
    return Verdict(
        case.holds(claim.condition), f"{text or 'The claim holds only numbers'}.", witness=case.model
    )


def existence(case: Case, claim: Existence) -> Verdict:
    subject, found = claim.subject, case.select(claim.subject)
    if not found:
        proved = case.lists_all or _excluded(case, subject.values)
        text = absence(case, subject, proved)
        return Verdict((claim.count == "none") if proved else None, text, witness=case.model)
    text = f"The model has {_listing(case, found)}."
    holds: bool | None = claim.count == "some"
    if claim.count == "one":
        if any(map(case.equilibria.family_at, found)):
            text += " It lies on a continuum of equilibria."
        elif len(found) == 1:
            holds = True if case.lists_all else None
            text += " There is no other." if holds else f" No other was found, but {case.equilibria.doubt}."
    return Verdict(holds, text, witness=case.model, computed={"equilibria": list(map(case.named, found))})


def position(case: Case, claim: Position) -> Verdict:
    subject = claim.subject
    fitting = case.select(Subject(subject.text, subject.kind, subject.condition, claim.values))
    found = fitting or case.select(subject)
    computed = {"equilibria": list(map(case.named, found))}
    if fitting:
        hints = (
            rounding_hint(case, value, case.named(fitting[0])[name])
            for name, value in claim.values[:_MOST_SHOWN]
        )
        return Verdict(True, f"The model has {_listing(case, fitting)}.{''.join(hints)}", computed=computed)
    proved = case.lists_all or _excluded(case, claim.values)
    if not found:
        return Verdict(False if proved else None, absence(case, subject, case.lists_all), witness=case.model)
    wrong = [(name, value) for name, value in claim.values if not case.has_values(((name, value),), found[0])]
    hint = rounding_hint(case, wrong[0][1], case.named(found[0])[wrong[0][0]]) if len(wrong) == 1 else ""
    text = f"The model has {_listing(case, found)}.{hint}"
    if not proved:
        return Verdict(None, f"{text} One with the claimed values was not found, but could not be ruled out.")
    return Verdict(False, text, witness=case.model, computed=computed)


def roots(case: Case, x: Floats, claim: Roots) -> Verdict:
    spectrum = case.spectrum(x, len(claim.roots) + (6 if claim.rightmost else 30))
    zeros = [0j] * case.equilibria.structural_zeros(x)  # listed or not, as the claim likes
    left = spectrum.roots.tolist()
    tolerance = _ROOT_ACCURACY * float(np.abs(spectrum.roots[: len(claim.roots)]).max(initial=0.0))
    matched, missing = [], []
    for real, imaginary in sorted(claim.roots, key=lambda parts: parts[0].slack + parts[1].slack):
        fits = (
            z
            for z in left
            if case.agrees(real, z.real, tolerance) and case.agrees(imaginary, z.imag, tolerance)
        )
        if zeros and real.expression == 0 == imaginary.expression:
            zeros.pop()
        elif (root := next(fits, None)) is None:
            missing.append(case.number(real.expression) + real.slack)
        else:
            matched.append(left.pop(left.index(root)))
    skipped = claim.rightmost and matched and left and left[0].real > min(z.real for z in matched) + tolerance
    shown = spectrum.roots[: max(len(claim.roots), 3)] if missing or claim.rightmost else matched
    lead = "the roots include" if shown is matched else "the rightmost roots are"
    text = f"At {case.shown(x)} {lead} {', '.join(map(number, shown)) or 'not known'}."
    text += " The zero roots that come from neighbouring equilibria are left out." * bool(
        case.equilibria.structural_zeros(x)
    )
    computed = {"roots": spectrum.roots}
    if skipped:
        return Verdict(False, text, witness=case.model, computed=computed)
    beaten = claim.rightmost and left and missing and left[0].real > min(missing) + tolerance
    if missing and (beaten or (spectrum.verified and max(missing) > spectrum.horizon + tolerance)):
        return Verdict(False, text, witness=case.model, computed=computed)
    if missing or (claim.rightmost and not spectrum.verified):
        return Verdict(None, f"{text} The roots could not be listed completely that far to the left.")
    return Verdict(True, text, computed=computed)


def absence(case: Case, subject: Subject, proved: bool) -> str:
    lead = f"There is no {subject.text}" if proved else f"No {subject.text} was found, though one may exist"
    others = list(case.equilibria.points)
    return f"{lead}. The model has {_listing(case, others)}." if others else f"{lead}."


def rounding_hint(case: Case, printed: Value, computed: float) -> str:
    """A word for a whole number that agrees only when rounded, and for a number that was cut short."""
    value = case.number(printed.expression)
    if case.agrees(printed, computed):
        coarse = printed.slack >= 0.5 and abs(computed - value) > ACCURACY * abs(value)
        return f" {number(computed)} is {printed.text} at the precision printed." * coarse
    if printed.slack and 0 < abs(computed) - abs(value) < 2 * printed.slack and computed * value > 0:
        return f" The printed {printed.text} is cut short, not rounded."
    return " A plain 1 is read as exact; write 1. if it is rounded." * (
        printed.text == "1" and abs(computed - 1) <= 0.5
    )


def _listing(case: Case, points: list[Floats]) -> str:
    def name(x: Floats) -> str:
        return f"the {kind_of(case.model._system, x)} equilibrium {case.shown(x)}".replace("the other", "the")

    more = f" and {counted(len(points) - _MOST_SHOWN, 'other')}" * (len(points) > _MOST_SHOWN)
    return " and ".join(map(name, points[:_MOST_SHOWN])) + more


def _excluded(case: Case, values: tuple[tuple[str, Value], ...]) -> bool:
    """Interval arithmetic shows that some rate is not zero anywhere within the printed precision."""
    model = case.model
    box = dict.fromkeys(model.states, NONNEGATIVE if model._system.nonnegative else REALS)
    for name, value in values:
        middle = case.number(value.expression)
        radius = value.slack + ACCURACY * abs(middle)
        box[name] = Interval(middle - radius, middle + radius)
    try:
        there = Enclosure(Algebra(model), list(box.values()))
        return any(abs(there.written(rate)).low > 0 for rate in model._system.rhs)
    except OutOfWork:
        return False
