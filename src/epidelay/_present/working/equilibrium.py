"""The part of a derivation that belongs to one equilibrium, in numbers."""

import itertools
import math
from collections.abc import Iterator, Sequence

from epidelay._derivation.crossings import DelayWorking
from epidelay._derivation.derive import LISTED_DELAYS, Working
from epidelay._derivation.hurwitz import RouthHurwitz
from epidelay._derivation.notation import Notation
from epidelay._derivation.transforms import Transform
from epidelay._model.numbers import exact
from epidelay._model.system import symbol
from epidelay._present.blocks import Block, Formula, Heading, Paragraph, Table, number
from epidelay._present.working.general import assigned, matrix_blocks, quasi_polynomial
from epidelay._present.working.maths import exponential, indexed, joined, line, listed, polynomial, power

_MOST_STATES, _MOST_ENTRIES, _MOST_INTERVALS = 100, 300, 8
_SIGNS = {1: "+1", -1: "-1", 0: "0"}


def equilibrium_blocks(
    place: int, working: Working, transforms: Sequence[Transform], notation: Notation
) -> Iterator[Block]:
    yield Heading(f"Equilibrium {place}" + f": {working.kind}" * (working.kind != "other"))
    if len(working.state) <= _MOST_STATES:
        yield assigned({symbol(f"{name}*"): value for name, value in working.state.items()})
    if working.matrices is None:
        yield Paragraph(
            "The equations have a kink or an infinite derivative here, so there is no linearisation."
        )
        return
    entries = working.matrices.entries
    if sum(map(len, entries.values())) <= _MOST_ENTRIES:
        for index, transform in enumerate(transforms):
            yield from matrix_blocks(index, entries.get(transform, {}), len(working.state))
    else:
        yield Paragraph("The matrices are too large to print. The JSON output has them.")
    if zeros := working.structural_zeros:
        yield Paragraph(
            "F is divided by "
            f"{power(notation.root, str(zeros)).text if zeros > 1 else notation.root}: a conserved "
            "quantity, or a family of equilibria, gives a zero root that does not bear on stability."
        )
    if working.characteristic is None:
        yield Paragraph("The characteristic function is too large to expand. analyze finds its roots.")
    else:
        yield quasi_polynomial(working.characteristic, notation.root)
    if working.routh_hurwitz is not None:
        yield from _conditions(working.routh_hurwitz, notation, len(transforms) > 1)
    for delay in working.delays:
        yield from _delay(delay, notation)


def _conditions(conditions: RouthHurwitz, notation: Notation, delayed: bool) -> Iterator[Block]:
    when = " at zero delay" * delayed
    if delayed:
        yield Paragraph("With every delay at zero,")
        yield line("F(", notation.root, ") = ", polynomial(conditions.coefficients, notation.root))
    rows = [
        (f"Δ{order} > 0", joined(value).text, "met" if value > 0 else "not met")
        for order, value in enumerate(conditions.determinants, 1)
    ]
    if not rows:
        yield Paragraph("No other roots remain.")
        return
    yield Table(("Routh-Hurwitz condition", "Value", "Verdict"), rows)
    if conditions.stable:
        yield Paragraph(f"All are met, so the equilibrium is stable{when}.")
    elif count := conditions.unstable_roots:
        roots = "1 root has" if count == 1 else f"{count} roots have"
        yield Paragraph(f"So the equilibrium is unstable{when}: {roots} a positive real part.")
    elif min(conditions.determinants) < 0 or min(conditions.coefficients) < 0:
        yield Paragraph(f"So the equilibrium is unstable{when}.")
    else:
        yield Paragraph(
            f"A determinant is zero, so{when} some root lies on the imaginary axis or to its right."
        )


def _delay(working: DelayWorking, notation: Notation) -> Iterator[Block]:
    name, root = working.name, notation.root
    if working.reason is not None:
        yield Paragraph(
            f"The delay {name} has no working by hand: {working.reason}. "
            "thresholds finds its critical values."
        )
        return
    if len(working.polynomials) == 1:
        yield Paragraph(
            f"The delay {name} drops out of the characteristic equation, so it changes no root here."
        )
        return
    cleared = " and the other memories' denominators cleared" * working.cleared
    yield Paragraph(f"With {name} as the only {'delay' if working.shape is None else 'free delay'}{cleared},")
    yield from _equation(working, notation)
    if working.frequency_polynomial is not None:
        if len(working.polynomials) > 2:
            yield Paragraph(
                f"An imaginary root also solves the equation with -{root} for {root}. "
                "Eliminating the exponential "
                f"between the two leaves a polynomial in {notation.square}, the frequency squared. "
                "Only those of "
                "its roots are kept at which the exponential has modulus 1."
            )
        yield line("H(", notation.square, ") = ", polynomial(working.frequency_polynomial, notation.square))
    if working.shape is not None:
        yield from _gamma_condition(working, working.shape, notation)
    elif working.delay_polynomial is not None:
        yield line(
            "G(", notation.pseudo_delay, ") = ", polynomial(working.delay_polynomial, notation.pseudo_delay)
        )
    if working.crossings:
        yield _crossings(working)
    yield Paragraph(_conclusion(working))


def _equation(working: DelayWorking, notation: Notation) -> Iterator[Formula]:
    root, delay, count = notation.root, exact(working.unit) * symbol(working.name), len(working.polynomials)
    names = [symbol("P"), symbol("Q")] if count == 2 else [indexed("P", j) for j in range(count)]
    terms = [joined(names[0], "(", root, ")")]
    for j, name in enumerate(names[1:], 1):
        if working.shape is None:
            factor = exponential("-", root, "*", j * delay)
        else:
            shape = exact(working.shape)
            factor = power(joined("(1 + ", root, "*", delay / shape, ")"), -j * working.shape)
        terms.append(joined(name, "(", root, ")*", factor))
    yield line(listed(terms, " + "), " = 0")
    for name, coefficients in zip(names, working.polynomials, strict=True):
        yield line(name, "(", root, ") = ", polynomial(coefficients, root))


def _gamma_condition(working: DelayWorking, shape: float, notation: Notation) -> Iterator[Block]:
    mean, angle, frequency = symbol(working.name), notation.angle, notation.frequency
    if working.delay_polynomial is not None:
        yield Paragraph(
            f"Clearing the denominator leaves a polynomial in {notation.root}. "
            "It has imaginary roots only where "
            "its last Hurwitz determinant but one is zero:"
        )
        yield line(polynomial(working.delay_polynomial, mean), " = 0")
        return
    yield Paragraph("An imaginary root solves these two equations, which are scanned over the frequency:")
    yield line("tan(", angle, ") = ", frequency, "*", exact(working.unit) * mean, "/", shape)
    on_axis = joined("(i*", frequency, ")")
    kernel = joined(power(joined("cos(", angle, ")"), shape), "*", exponential("-", shape, "*i*", angle))
    yield line(kernel, " = -P", on_axis, "/Q", on_axis)


def _crossings(working: DelayWorking) -> Table:
    columns = {
        "Frequency": [number(c.frequency, 9) for c in working.crossings],
        "Angle": [number(c.angle) for c in working.crossings],
        "Pseudo-delay": [number(c.pseudo_delay) for c in working.crossings],
        "Sign": [_SIGNS[c.transversality] for c in working.crossings],
        f"Critical {working.name}": [
            ", ".join(number(d, 9) for d in itertools.islice(c.delays(), LISTED_DELAYS - 1))
            + ", ..." * math.isfinite(c.spacing)
            for c in working.crossings
        ],
    }
    if working.shape is not None:
        del columns["Angle"], columns["Pseudo-delay"]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _conclusion(working: DelayWorking) -> str:
    name, intervals = working.name, working.stable_intervals
    scanned = working.shape is not None and working.delay_polynomial is None
    opening = "" if working.crossings else f"No pair of roots crosses the imaginary axis as {name} grows. "
    opening = "The scan finds no crossing. " if opening and scanned else opening
    if intervals is None:
        return f"{opening}A root on or along the axis keeps this count from settling stability.".strip()
    hedge = "As far as the scan shows, the" if scanned else "The"
    if not intervals or intervals == ((0.0, math.inf),):
        return f"{opening}{hedge} equilibrium is {'stable' if intervals else 'unstable'} for every {name}."
    spans = [
        f"{name} > {number(low, 9)}"
        if math.isinf(high)
        else f"{number(low, 9)} {'<' if low else '≤'} {name} < {number(high, 9)}"
        for low, high in intervals
    ]
    if len(spans) > _MOST_INTERVALS:
        spans[_MOST_INTERVALS - 2 : -1] = [f"{len(spans) - _MOST_INTERVALS + 1} more windows"]
    return f"{hedge} equilibrium is stable for {' and for '.join(spans)}, and unstable outside."
