"""Exact polynomial algebra on rounded data.

The linearisation is known only to rounding, so a coefficient that is zero in theory comes out tiny instead.
Every step is therefore also done on a shadow whose data were jittered, and what moves by about its own size
is zero.
"""

from __future__ import annotations

import decimal
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy
from sympy.polys.rings import PolyElement, ring

RING, ROOT, DELAY = ring("root, delay", sympy.QQ)
JITTER = 1e-13
_MARGIN = 1000
Numbers = tuple[Decimal, ...]  # coefficients, highest power first; they may lie beyond the range of a double


def is_noise(value: Any, shadow: Any) -> bool:
    return bool(abs(value) <= _MARGIN * abs(value - shadow))


def digits(count: int) -> decimal.Context:
    return decimal.Context(count, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


@dataclass(frozen=True)
class Twin:
    """A polynomial of `RING` with its shadow."""

    value: PolyElement
    shadow: PolyElement

    @classmethod
    def cleaned(cls, value: PolyElement, shadow: PolyElement) -> Twin:
        kept = [power for power, c in value.items() if not is_noise(c, shadow.get(power, 0))]
        return cls(*(RING({power: each[power] for power in kept}) for each in (value, shadow)))

    @classmethod
    def of(cls, function: Callable[..., PolyElement], *twins: Twin) -> Twin:
        return cls.cleaned(function(*(t.value for t in twins)), function(*(t.shadow for t in twins)))

    def __bool__(self) -> bool:
        return bool(self.value)


def numbers(polynomial: PolyElement, precision: int = 20) -> Numbers:
    """The coefficients of a polynomial in only one of the two variables."""
    context, terms = digits(precision), {sum(power): c for power, c in polynomial.items()}
    ratios = (terms.get(power, sympy.QQ.zero) for power in range(max(terms, default=0), -1, -1))
    return tuple(context.divide(int(ratio.numerator), int(ratio.denominator)) for ratio in ratios)


def positive_roots(polynomial: PolyElement) -> list[tuple[sympy.Rational, int]]:
    """Each positive root to 25 digits, with its multiplicity, isolated exactly by continued fractions."""
    degree = max(map(sum, polynomial), default=0)
    coefficients = [sympy.Rational(*c.as_integer_ratio()) for c in numbers(polynomial, 40 + degree)]
    while coefficients and coefficients[-1] == 0:
        coefficients.pop()
    if len(coefficients) < 2:
        return []
    # Fujiwara's bound on the reversed polynomial: no root is smaller than this.
    ratios = (abs(c / coefficients[-1]).evalf() ** (1 / k) for k, c in enumerate(coefficients[-2::-1], 1))
    width = sympy.Rational(0.5e-25 / max(ratios))
    intervals = sympy.Poly(coefficients, sympy.Dummy()).intervals(eps=width, inf=0, fast=True)
    return [((low + high) / 2, multiplicity) for (low, high), multiplicity in intervals]
