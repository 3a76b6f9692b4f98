"""The characteristic function as a polynomial in the kernel of one delay, where it can be brought to that."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from epidelay._derivation.characteristic import Terms
from epidelay._derivation.rounding import RING, ROOT, Twin
from epidelay._derivation.transforms import Transform
from epidelay._model.evaluate import evaluate
from epidelay._model.numbers import exact
from epidelay._model.printing import as_written
from epidelay._model.system import Expr, Symbol

_HIGHEST_POWER = 3
_MOST_STAGES = 40


class NotByHand(Exception):
    """The message says why there is no working for this delay."""


class NoPolynomial(Exception):
    """The critical values are not the roots of a polynomial of modest degree, and need a scan."""


@dataclass(frozen=True)
class Reduced:
    """Σ `polynomials[j]`(λ) · K^j, with K of mean `unit` · delay: a fixed lag, or a gamma kernel of `shape`.

    `cleared` says that it was multiplied by the denominators of other memories.
    """

    polynomials: tuple[Twin, ...]
    unit: float
    shape: float | None
    cleared: bool


@dataclass
class _Factors:
    """One term's kernel: the delay's own parts as (unit, shape), and the powers of 1/(1 + λ·time)."""

    own: list[tuple[float, float | None]]
    poles: Counter[float]


def reduced(terms: Terms, delay: Symbol, values: Mapping[str, float]) -> Reduced:
    factors = [_factors(transform, delay, values) for transform in terms]
    kinds = {part for each in factors for part in each.own}
    if len(kinds) > 1 and any(shape is not None for _, shape in kinds):
        raise NotByHand(f"{delay} sets several different kernels")
    shape = min(kinds, default=(1.0, None))[1]
    unit, powers = powers_of([[size for size, _ in each.own] for each in factors], delay)
    common: Counter[float] = Counter()
    for each in factors:
        common |= each.poles
    if common.total() > _MOST_STAGES:
        raise NoPolynomial
    polynomials = [Twin(RING.zero, RING.zero)] * (max(powers) + 1)
    for twin, each, power in zip(terms.values(), factors, powers, strict=True):
        missing = math.prod((1 + ROOT * exact(time)) ** k for time, k in (common - each.poles).items())
        polynomials[power] = Twin.of(lambda a, b, by=missing: a + b * by, polynomials[power], twin)
    while not polynomials[-1]:
        polynomials.pop()
    return Reduced(tuple(polynomials), unit, shape, bool(common))


def powers_of(sizes: list[list[float]], delay: Symbol) -> tuple[float, list[int]]:
    """The shortest of the delay's kernels, and how many of it make up those of each term."""
    unit = min((size for each in sizes for size in each), default=1.0)
    powers = [sum(each) / unit for each in sizes]
    if any(abs(power - round(power)) > 1e-12 for power in powers):
        raise NotByHand(f"its lags are not whole multiples of the shortest, {unit:g}·{delay}")
    if (highest := round(max(powers))) > _HIGHEST_POWER:
        raise NotByHand(f"its kernel occurs up to the power {highest}, so the polynomial would be too large")
    return unit, list(map(round, powers))


def slope_and_offset(time: Expr, delay: Symbol, values: Mapping[str, float]) -> tuple[float, float]:
    """(c, d) such that `time` is c · delay + d, with the other parameters at their values."""
    slope = sympy.diff(time, delay)
    if slope.has(delay) or evaluate(slope, values) < 0:
        raise NotByHand(f"the delay {as_written(time)} is not proportional to {delay}")
    return evaluate(slope, values), evaluate(time, {**values, delay.name: 0.0})


def _factors(transform: Transform, delay: Symbol, values: Mapping[str, float]) -> _Factors:
    found = _Factors([], Counter())
    if any(width.has(delay) or evaluate(width, values) for width in transform.widths):
        raise NoPolynomial
    if unit := _multiple(transform.lag, delay, values):
        found.own.append((unit, None))
    for mean, shape_expression in transform.gammas:
        shape = evaluate(shape_expression, values)
        if mean.has(delay):
            found.own += [(unit, shape)] if (unit := _multiple(mean, delay, values)) else []
        elif time := evaluate(mean, values):
            if not shape.is_integer():
                raise NoPolynomial
            found.poles[time / shape] += int(shape)
    return found


def _multiple(time: Expr, delay: Symbol, values: Mapping[str, float]) -> float:
    slope, offset = slope_and_offset(time, delay, values)
    if offset:
        raise NoPolynomial
    return slope
