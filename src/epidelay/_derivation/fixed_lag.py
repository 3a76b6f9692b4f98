"""Critical values of a fixed lag, for F(λ) = Σ Pⱼ(λ)·e^(-jλτ)."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from sympy.polys.rings import PolyElement

from epidelay._derivation.crossings import Crossing, Evaluator
from epidelay._derivation.hurwitz import LARGEST_POLYNOMIAL_DEGREE, crossing_determinant
from epidelay._derivation.reduction import NotByHand, Reduced
from epidelay._derivation.rounding import DELAY, RING, ROOT, Twin, positive_roots

_LARGEST_DEGREE = 140
_ON_CIRCLE = 1e-7


def frequency_polynomial(polynomials: Sequence[Twin]) -> Twin:
    """H(ω²), which is |P₀(iω)|² - |P₁(iω)|² when there are two terms.

    With more, a root on the axis is also one of F(-λ), so the highest power r of the exponential is removed
    by Pⱼ ← P₀(-λ)·Pⱼ(λ) - Pᵣ(λ)·Pᵣ₋ⱼ(-λ), again and again. This can add roots that are not crossings.
    """
    if polynomials[0].value.degree() * 2 ** (len(polynomials) - 2) > _LARGEST_DEGREE:
        raise NotByHand(
            f"the polynomial in the squared frequency would have a degree above {_LARGEST_DEGREE}"
        )
    while len(polynomials) > 1:
        first, last = polynomials[0], polynomials[-1]
        pairs = zip(polynomials[:-1], reversed(polynomials), strict=False)
        polynomials = [Twin.of(_eliminated, first, term, last, mirror) for term, mirror in pairs]
    return Twin.of(_in_squared_frequency, polynomials[0])


def pseudo_delay_polynomial(polynomials: Sequence[Twin]) -> Twin | None:
    """G(T) = -Δn of (1 + λT)·P + (1 - λT)·Q, which has degree n + 1. None if it is too large."""
    if len(polynomials) != 2 or polynomials[0].value.degree() >= LARGEST_POLYNOMIAL_DEGREE:
        return None
    return Twin.of(lambda p, q: -crossing_determinant(p + q + ROOT * DELAY * (p - q)), *polynomials) or None


def lag_crossings(equation: Reduced, squared_frequencies: Twin) -> Iterator[Crossing]:
    """At each positive root ω² of H, the kernel's value e^(-iθ) gives θ in [0, 2π), and τₖ = (θ + 2πk)/ω."""
    evaluator = Evaluator(equation)
    roots = positive_roots(squared_frequencies.value)
    clustered = any(k > 1 for _, k in roots) or any(b < a * (1 + 1e-6) for (a, _), (b, _) in pairwise(roots))
    if clustered and len(equation.polynomials) > 2:
        raise NotByHand(
            "several roots cross at one frequency, as they do when parts of a model are identical"
        )
    for square, multiplicity in roots:
        frequency = math.sqrt(square)
        values = evaluator.at(square.evalf(30) ** 0.5)[0]
        largest = max(map(abs, values))
        for kernel in np.roots([complex(value / largest) for value in reversed(values)] if largest else []):
            if abs(abs(kernel) - 1) < _ON_CIRCLE:
                angle = -cmath.phase(kernel)
                angle = 0.0 if abs(angle) < 1e-12 else angle % (2 * math.pi)
                direction = evaluator.transversality(frequency, complex(kernel)) if multiplicity == 1 else 0
                rate = frequency * equation.unit
                yield Crossing(frequency, angle / rate, 2 * math.pi / rate, direction, angle)


def _eliminated(first: PolyElement, term: PolyElement, last: PolyElement, mirror: PolyElement) -> PolyElement:
    return _reflected(first) * term - last * _reflected(mirror)


def _reflected(polynomial: PolyElement) -> PolyElement:
    return RING({power: -c if power[0] % 2 else c for power, c in polynomial.items()})


def _in_squared_frequency(even: PolyElement) -> PolyElement:
    return RING({(i // 2, 0): -c if i % 4 else c for (i, _), c in even.items()})
