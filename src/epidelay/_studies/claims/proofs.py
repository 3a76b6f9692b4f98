"""Certificates that confirm a claim for every history, and for every parameter value in its ranges."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from epidelay._arrays import Floats
from epidelay._execution.interrupt import check_interrupt
from epidelay._model.model import Model
from epidelay._present.blocks import number
from epidelay._stability.certificates.absorbing import Fate, fate_of
from epidelay._stability.certificates.algebra import Algebra, OutOfWork
from epidelay._stability.certificates.contraction import attracted_box, contracts
from epidelay._stability.certificates.enclosure import Enclosure, orthant
from epidelay._stability.certificates.intervals import NONNEGATIVE, REALS, Interval
from epidelay._stability.wellposed import Examination
from epidelay._studies.claims.case import Case, pure_delays
from epidelay._studies.claims.domain import End
from epidelay._studies.claims.judge import is_one_case
from epidelay._studies.claims.sampling import starting_state
from epidelay._studies.claims.statements import Assertion, Behaviour, GlobalStability, LocalStability, Subject
from epidelay._studies.claims.verdict import Verdict

Ranges = Mapping[str, Interval]

_HISTORIES = "every non-negative history with all states positive at t = 0"
_MOST_PIECES = 24
_STEPS_IN_ALL = 1_500_000
_MOST_SHOWN = 8


def proof(assertion: Assertion) -> Verdict | None:
    """A confirmation, or None. Ranges too wide for one proof are halved, a bounded number of times."""
    if not _has_certificate(assertion):
        return None
    pending = [{name: span.interval for name, span in assertion.ranges.items()}]
    positive = [name for name, span in assertion.ranges.items() if span.low.value > 0 or span.low == End(0.0)]
    found, pieces = None, 0
    for attempt in range(_MOST_PIECES):
        check_interrupt()
        ranges = pending.pop()
        algebra = Algebra(assertion.model, ranges, _STEPS_IN_ALL // (3 + 10 * attempt), positive)
        try:
            if not _breaks_hypothesis(assertion, algebra):
                if (verdict := _proof_on(assertion, algebra)) is not None:
                    found, pieces = verdict, pieces + 1
                elif not (halves := _halves(assertion.model, ranges)):
                    return None
                else:
                    pending += halves
        except OutOfWork:
            return None
        if not pending:
            if found is None or pieces == 1:
                return found
            return dataclasses.replace(
                found, evidence=f"On each of {pieces} parts of the ranges; on the last: {found.evidence}"
            )
    return None


def proved_box(model: Model, x: Floats, ranges: Ranges) -> Verdict:
    """What the M-matrix test proves short of global stability: for all delays if it can, else for these."""
    for tried, scope in (
        ({**ranges, **_any_delay(model)}, "whatever the delays"),
        (ranges, "at these delays"),
    ):
        examination = Examination(Algebra(model, tried))
        try:
            nonnegative = model._system.nonnegative and bool(examination.nonnegativity.holds)
            box = attracted_box(examination.algebra, x, nonnegative=nonnegative)
        except OutOfWork:
            break
        if box is not None:
            sides = {name: _inwards(side) for name, side in zip(model.states, box, strict=True)}
            text = (
                f"The M-matrix test proves, {scope}, that it attracts every history inside the box "
                f"{_box_text(sides)}. That is the largest box proved, and not the whole space."
            )
            return Verdict(None, text, computed={"box": sides})
    return Verdict(None, "The M-matrix test proves no box about it.")


def _has_certificate(assertion: Assertion) -> bool:
    statement = assertion.statement
    if isinstance(statement, LocalStability):
        return statement.stability == "stable" and bool(assertion.ranges)
    return isinstance(statement, Behaviour | GlobalStability)


def _breaks_hypothesis(assertion: Assertion, algebra: Algebra) -> bool:
    hypothesis, system = assertion.hypothesis, assertion.model._system
    if hypothesis is None or not hypothesis.free_symbols <= set(system.parameters):
        return False
    return Enclosure(algebra, orthant(algebra)).truth(hypothesis) is False


def _halves(model: Model, ranges: Ranges) -> list[dict[str, Interval]]:
    finite = [
        n for n, span in ranges.items() if math.isfinite(span.magnitude) and n not in pure_delays(model)
    ]
    if not finite:
        return []
    name = max(finite, key=lambda name: (ranges[name].high - ranges[name].low) / ranges[name].magnitude)
    low, high = ranges[name].low, ranges[name].high
    middle = low / 2 + high / 2
    return [{**ranges, name: Interval(low, middle)}, {**ranges, name: Interval(middle, high)}]


def _proof_on(assertion: Assertion, algebra: Algebra) -> Verdict | None:
    statement, model = assertion.statement, assertion.model
    examination = Examination(algebra)
    if statement == Behaviour("non-negative"):
        finding = examination.nonnegativity
        return (
            Verdict(True, finding.explanation, certificate="sign on the boundary") if finding.holds else None
        )
    if not model._system.nonnegative:
        return _signed_proof(assertion, algebra)
    if (bounding := examination.nonnegative_system) is None:
        return None
    if statement == Behaviour("bounded"):
        finding = examination.boundedness
        return Verdict(True, finding.explanation, certificate="weighted total") if finding.holds else None
    return _proof_of_fate(assertion, bounding)


def _proof_of_fate(assertion: Assertion, examination: Examination) -> Verdict | None:
    statement, model, algebra = assertion.statement, assertion.model, examination.algebra
    population = _population(model, algebra)
    if (fate := fate_of(algebra, examination.totals, population)) is None:
        return None
    histories = _HISTORIES + ("" if population is None else f" and a total of {number(population)}")
    if statement == Behaviour("dies out"):
        text = f"From {histories}, the infected end up below a linear system that decays to zero."
        return Verdict(True, text, certificate="comparison argument") if fate.extinct else None
    assert assertion.subject is not None
    # In a closed population with one uninfected state, everyone ends up in it.
    if population is not None and fate.extinct and len(model.states) - len(model.infected) == 1:
        text = f"From {histories}, a comparison with a linear system shows that the infection dies out."
        is_meant = assertion.subject == Subject(assertion.subject.text, "disease-free")
        return Verdict(True, text, certificate="comparison argument") if is_meant else None
    if population is not None or not (fate.converges and _is_limit(assertion, assertion.subject, fate)):
        return None
    fading = "a comparison with a linear system shows that the infection dies out, and " * fate.extinct
    text = (
        f"The equilibrium attracts {histories}: {fading}every such solution enters a box on which "
        "the M-matrix test makes it converge. This covers the whole space, not just a box."
    )
    return Verdict(True, text, certificate=("comparison argument and " * fate.extinct) + "M-matrix test")


def _signed_proof(assertion: Assertion, algebra: Algebra) -> Verdict | None:
    """With states of either sign there is no absorbing box, so the test must pass on the whole space."""
    everywhere = (REALS,) * len(algebra.system.states)
    if not algebra.system.autonomous or assertion.statement == Behaviour("dies out"):
        return None
    if not contracts(Enclosure(algebra, everywhere)):
        return None
    if assertion.subject and not _is_limit(assertion, assertion.subject, Fate(everywhere, False, True)):
        return None
    text = "The M-matrix test holds on the whole space, so one equilibrium attracts every history."
    return Verdict(True, text, certificate="M-matrix test")


def _is_limit(assertion: Assertion, subject: Subject, fate: Fate) -> bool:
    """The one equilibrium in the final box is the one, and the only one, that the claim names."""
    model = assertion.model
    named = Case(model, thorough=True).select(subject)
    if is_one_case(assertion):
        low, high = np.array([(side.low, side.high) for side in fate.box]).T
        blur = 1e-9 * np.abs(named[0]) if named else 0.0
        return len(named) == 1 and bool(((low <= named[0] + blur) & (named[0] - blur <= high)).all())
    if subject.condition is not None or subject.values or len(named) > 1:
        return False
    endemic = any(fate.box[index].low > 0 for index in model._system.infected)
    return {None: True, "endemic": endemic, "disease-free": fate.extinct}[subject.kind]


def _population(model: Model, algebra: Algebra) -> float | None:
    """The sum of the states, if the equations conserve it and no range changes it."""
    if algebra.followers or algebra.combination((Fraction(1), rate) for rate in algebra.rates):
        return None
    formulas = [value for value in model._initial if not isinstance(value, float)]
    if any(name.name not in algebra.values for formula in formulas for name in formula.free_symbols):
        return None
    return math.fsum(starting_state(model)) * (1 + 1e-12)


def _any_delay(model: Model) -> dict[str, Interval]:
    return dict.fromkeys(pure_delays(model), NONNEGATIVE)


def _inwards(side: Interval) -> tuple[float, float]:
    """The ends as short decimals that lie inside."""
    places = 2 - math.floor(math.log10(side.high - side.low))
    unit = 10.0**-places
    return round(math.ceil(side.low / unit) * unit, places), round(
        math.floor(side.high / unit) * unit, places
    )


def _box_text(sides: Mapping[str, Sequence[float]]) -> str:
    shown = [f"{low:.12g} <= {name} <= {high:.12g}" for name, (low, high) in sides.items()]
    return ", ".join(shown[:_MOST_SHOWN]) + ", ..." * (len(shown) > _MOST_SHOWN)
