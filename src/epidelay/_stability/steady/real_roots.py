"""Polynomials at points known to many digits, and their positive roots in one variable."""

import decimal
import itertools
from collections.abc import Mapping, Sequence
from decimal import Decimal

import sympy

from epidelay._stability.steady.polynomials import Polynomial

Point = Mapping[int, Decimal]  # by the variable's index
PRECISION = decimal.Context(prec=160, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_NEGLIGIBLE = Decimal("1e-90")  # beside the terms of a sum
_RESOLUTION = Decimal("1e-150")


def value_at(polynomial: Polynomial, point: Point) -> Decimal:
    """The value, which is exactly 0 if the terms cancel. Call it within the `PRECISION` context."""
    terms = []
    for powers, coefficient in polynomial.items():
        term = _decimal(coefficient)
        for index, power in enumerate(powers):
            if power:
                term *= point[index] ** power
        terms.append(term)
    return _sum(terms)


def positive_roots(coefficients: Sequence[Polynomial], point: Point) -> list[Decimal]:
    """The distinct positive roots of Σ coefficients[k](point)·xᵏ, whose last coefficient is not zero."""
    if len(coefficients) > 2 and all(c.is_ground for c in coefficients):
        return _isolated_exactly([c.LC for c in coefficients])
    return _by_rolle([value_at(c, point) for c in coefficients])


def _isolated_exactly(coefficients: list[sympy.Rational]) -> list[Decimal]:
    """Each irreducible factor's roots are isolated in rational arithmetic, by continued fractions."""
    roots = []
    for factor, _ in sympy.Poly(coefficients[::-1], sympy.Dummy(), domain=sympy.QQ).factor_list()[1]:
        rising = [_decimal(c) for c in reversed(factor.all_coeffs())]
        if len(rising) == 2:
            roots += _by_rolle(rising)
        else:
            intervals = factor.intervals(inf=0, fast=True, sqf=True)
            roots += [_bisected(rising, _decimal(low), _decimal(high)) for low, high in intervals]
    return roots


def _by_rolle(rising: list[Decimal]) -> list[Decimal]:
    """A polynomial is monotone between the roots of its derivative, so has at most one root there."""
    rising = list(itertools.dropwhile(lambda c: not c, rising))
    if all(c >= 0 for c in rising) or all(c <= 0 for c in rising):
        return []
    if len(rising) == 2:
        return [-rising[0] / rising[1]]
    turns = _by_rolle([power * c for power, c in enumerate(rising)][1:])
    ends = [Decimal(0), *turns, 2 + 2 * max(map(abs, rising)) / abs(rising[-1])]
    values = [rising[0], *(_sum([c * end**power for power, c in enumerate(rising)]) for end in ends[1:])]
    roots = [end for end, value in zip(ends, values, strict=True) if not value]
    for (low, at_low), (high, at_high) in itertools.pairwise(zip(ends, values, strict=True)):
        if at_low * at_high < 0:
            roots.append(_bisected(rising, low, high))
    return sorted(roots)


def _bisected(rising: list[Decimal], low: Decimal, high: Decimal) -> Decimal:
    def is_positive(x: Decimal) -> bool:
        total = Decimal(0)
        for coefficient in reversed(rising):
            total = total * x + coefficient
        return total > 0

    at_low = is_positive(low)
    while high - low > _RESOLUTION * high:
        middle = (low + high) / 2
        low, high = (middle, high) if is_positive(middle) == at_low else (low, middle)
    return high


def _sum(terms: list[Decimal]) -> Decimal:
    total = sum(terms, Decimal(0))
    return total if abs(total) > _NEGLIGIBLE * sum(map(abs, terms)) else Decimal(0)


def _decimal(number: sympy.Rational) -> Decimal:
    return Decimal(int(number.numerator)) / Decimal(int(number.denominator))
