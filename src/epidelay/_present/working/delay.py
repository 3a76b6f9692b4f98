"""The working for one delay at one equilibrium."""

import itertools
import math
from collections.abc import Iterator

from epidelay._derivation.crossings import DelayWorking
from epidelay._derivation.derive import LISTED_DELAYS
from epidelay._derivation.notation import Notation
from epidelay._derivation.separation import Separated
from epidelay._derivation.transforms import PRESENT, Transform
from epidelay._model.numbers import exact
from epidelay._model.system import Symbol, symbol
from epidelay._present.blocks import Block, Formula, Paragraph, Table, number
from epidelay._present.working.general import quasi_polynomial
from epidelay._present.working.maths import (
    bracketed,
    exponential,
    indexed,
    joined,
    kernel,
    line,
    listed,
    polynomial,
    power,
)

_MOST_INTERVALS, _MOST_ROWS = 8, 12
_SIGNS = {1: "+1", -1: "-1", 0: "0"}


def delay_blocks(working: DelayWorking, notation: Notation) -> Iterator[Block]:
    name = working.name
    if working.reason is not None:
        yield Paragraph(
            f"The delay {name} has no working by hand: {working.reason}. "
            "thresholds finds its critical values."
        )
        return
    if len(working.scanned.parts if working.scanned else working.polynomials) == 1:
        yield Paragraph(
            f"The delay {name} drops out of the characteristic equation, so it changes no root here."
        )
        return
    if working.scanned:
        yield from _scanned(working.scanned, symbol(name), notation)
    else:
        yield from _solved(working, notation)
    if working.crossings:
        yield _crossings(working)
    if len(working.crossings) > _MOST_ROWS:
        yield Paragraph(f"The JSON output lists {len(working.crossings) - _MOST_ROWS} more.")
    yield Paragraph(_conclusion(working))


def _solved(working: DelayWorking, notation: Notation) -> Iterator[Block]:
    name, root = working.name, notation.root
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
    if working.delay_polynomial is None:
        return
    if working.shape is None:
        pseudo = notation.pseudo_delay
        yield line("G(", pseudo, ") = ", polynomial(working.delay_polynomial, pseudo))
    else:
        yield Paragraph(
            f"Clearing the denominator leaves a polynomial in {root}. It has imaginary roots only where "
            "its last Hurwitz determinant but one is zero:"
        )
        yield line(polynomial(working.delay_polynomial, symbol(name)), " = 0")


def _part_names(count: int) -> list[Symbol]:
    return [symbol("P"), symbol("Q")] if count == 2 else [indexed("P", j) for j in range(count)]


def _equation(working: DelayWorking, notation: Notation) -> Iterator[Formula]:
    root, delay, count = notation.root, exact(working.unit) * symbol(working.name), len(working.polynomials)
    names = _part_names(count)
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


def _scanned(equation: Separated, delay: Symbol, notation: Notation) -> Iterator[Block]:
    root, frequency, angle = notation.root, notation.frequency, notation.angle
    time, names = exact(equation.unit) * (delay - exact(equation.origin)), _part_names(len(equation.parts))
    own = {
        "lag": Transform(time),
        "gamma": Transform(gammas=((time, exact(equation.shape)),)),
        "uniform": Transform(widths=(time,)),
    }[equation.kind]
    terms, transform = [joined(names[0], "(", root, ")")], PRESENT
    for name in names[1:]:
        transform = transform.then(own)
        terms.append(joined(name, "(", root, ")*", kernel(transform, root)))
    yield Paragraph(f"With {delay} free, and any other delay at its value,")
    yield line(listed(terms, " + "), " = 0")
    for name, part in zip(names, equation.parts, strict=True):
        yield quasi_polynomial(part, root, name)
    yield Paragraph(
        f"No polynomial gives the imaginary roots, so their condition is scanned over {frequency}:"
    )
    ratio = joined("-Q(i*", frequency, ")/P(i*", frequency, ")")
    if equation.kind == "gamma":
        shape = equation.shape
        yield line("tan(", angle, ") = ", frequency, "*", bracketed(time), "/", shape)
        yield line(
            ratio, " = ", exponential(shape, "*i*", angle), "/", power(joined("cos(", angle, ")"), shape)
        )
    elif equation.kind == "uniform":
        yield line(angle, " = ", frequency, "*", bracketed(time), "/2")
        yield line(ratio, " = ", angle, "/tan(", angle, ") + i*", angle)
    elif len(names) == 2:
        yield line(ratio, " = ", exponential("i*", angle))
    else:
        yield Paragraph("As a polynomial in the exponential, the equation must have a root of modulus 1.")
    if equation.kind == "lag":
        yield line(time, " = (", angle, " + 2*pi*k)/", frequency, ",  k = 0, 1, 2, ...")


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
    if working.crossings[0].angle is None:
        del columns["Angle"], columns["Pseudo-delay"]
    return Table(list(columns), list(zip(*columns.values(), strict=True))[:_MOST_ROWS])


def _conclusion(working: DelayWorking) -> str:
    name, intervals = working.name, working.stable_intervals
    scanned, least = working.scanned is not None, working.scanned.origin if working.scanned else 0.0
    opening = "" if working.crossings else f"No pair of roots crosses the imaginary axis as {name} grows. "
    opening = "The scan finds no crossing. " if opening and scanned else opening
    if intervals is None:
        return f"{opening}A root on or along the axis keeps this count from settling stability.".strip()
    hedge = "As far as the scan shows, the" if scanned else "The"
    if math.isfinite(working.horizon):
        hedge = f"The scan reaches {name} = {number(working.horizon, 3)}. Up to there, the"
    if not intervals or intervals == ((least, working.horizon),):
        return f"{opening}{hedge} equilibrium is {'stable' if intervals else 'unstable'} for every {name}."
    spans = [
        f"{name} > {number(low, 9)}"
        if math.isinf(high)
        else f"{number(low, 9)} {'<' if low > least else '≤'} {name} < {number(high, 9)}"
        for low, high in intervals
    ]
    if len(spans) > _MOST_INTERVALS:
        spans[_MOST_INTERVALS - 2 : -1] = [f"{len(spans) - _MOST_INTERVALS + 1} more windows"]
    return f"{hedge} equilibrium is stable for {' and for '.join(spans)}, and unstable outside."
