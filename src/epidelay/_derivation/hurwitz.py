"""The Routh-Hurwitz conditions, for numbers and for polynomials alike."""

import decimal
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy
from sympy.polys.rings import PolyElement, ring

from epidelay._derivation.rounding import RING, Numbers, Twin, digits, is_noise, numbers

LARGEST_POLYNOMIAL_DEGREE = 13  # in λ, for a determinant whose entries are polynomials in a delay
_INTEGER_POLYNOMIALS = ring("delay", sympy.ZZ)[0]


@dataclass(frozen=True)
class RouthHurwitz:
    """The polynomial with every delay at zero, and its Hurwitz determinants Δ1, Δ2, ...

    The list ends early where a zero determinant leaves the later ones beyond Routh's scheme.
    """

    coefficients: Numbers
    determinants: Numbers

    @property
    def stable(self) -> bool:
        return all(determinant > 0 for determinant in self.determinants)

    @property
    def unstable_roots(self) -> int | None:
        """The sign changes of 1, Δ1, Δ2/Δ1, ...; None if a determinant is zero."""
        if not all(self.determinants):
            return None
        signs = [True, *(determinant > 0 for determinant in self.determinants)]
        column = [True, *(a == b for a, b in itertools.pairwise(signs))]
        return sum(a != b for a, b in itertools.pairwise(column))


def hurwitz_determinants(coefficients: Sequence[Any], divide: Callable[[Any, Any], Any]) -> list[Any]:
    """Δ1 ... Δn by Routh's scheme without fractions: with rows r and Δk = r[k][0],

    r[k+1][j] = (r[k][0]·r[k-1][j+1] - r[k-1][0]·r[k][j+1]) / Δ(k-2), and the division is exact.
    """
    degree, zero = len(coefficients) - 1, coefficients[0] * 0
    upper, lower = list(coefficients[::2]), list(coefficients[1::2])
    determinants: list[Any] = lower[:1]
    while len(determinants) < degree:
        row = [lower[0] * a - upper[0] * b for a, b in zip(upper[1:], [*lower[1:], zero], strict=False)]
        if len(determinants) > 2:
            if not determinants[-3]:
                break
            row = [divide(entry, determinants[-3]) for entry in row]
        upper, lower = lower, row
        determinants.append(row[0])
    return determinants


def routh_hurwitz(polynomial: Twin) -> RouthHurwitz:
    precision = 60 + 4 * polynomial.value.degree()
    with decimal.localcontext(digits(precision)):
        exact, shadow = (
            hurwitz_determinants(numbers(each, precision), operator.truediv)
            for each in (polynomial.value, polynomial.shadow)
        )
        pairs = zip(exact, shadow, strict=False)
        determinants = tuple(Decimal(0) if is_noise(a, b) else digits(20).plus(a) for a, b in pairs)
    return RouthHurwitz(numbers(polynomial.value), determinants)


def crossing_determinant(polynomial: PolyElement) -> PolyElement:
    """Δ(n-1) of a polynomial in λ and a delay. By Orlando's formula it is 0 where two roots sum to 0."""
    degree = polynomial.degree()
    scale = math.lcm(*(int(c.denominator) for c in polynomial.values()))
    coefficients = [
        _INTEGER_POLYNOMIALS({(j,): int(c * scale) for (i, j), c in polynomial.items() if i == power})
        for power in range(degree, -1, -1)
    ]
    found = hurwitz_determinants(coefficients, PolyElement.exquo)
    if len(found) < degree - 1 or degree < 2:
        return RING.zero
    return RING({(0, j): sympy.QQ(c, scale ** (degree - 1)) for (j,), c in found[degree - 2].items()})
