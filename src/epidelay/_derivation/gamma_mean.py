"""Critical means of a gamma memory, for F(λ) = Σ Pⱼ(λ)·K^j with K = (1 + λ·mean/shape)^-shape."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from sympy.polys.rings import PolyElement

from epidelay._arrays import Floats
from epidelay._derivation.crossings import Crossing, Evaluator
from epidelay._derivation.fixed_lag import frequency_polynomial
from epidelay._derivation.hurwitz import LARGEST_POLYNOMIAL_DEGREE, crossing_determinant
from epidelay._derivation.reduction import NotByHand, Reduced
from epidelay._derivation.rounding import DELAY, RING, ROOT, Twin, numbers, positive_roots
from epidelay._model.numbers import exact

_LARGEST_SCANNED_DEGREE = 30
_SHARES = np.unique(np.r_[np.geomspace(1e-9, 1, 1000), np.sin(np.linspace(0, np.pi / 2, 4000)[1:]) ** 2])


def gamma_crossings(equation: Reduced, shape: float) -> tuple[Twin | None, list[Crossing]]:
    """The Hurwitz determinant in the mean, where the shape is whole and small, and the crossings."""
    degree, power = equation.polynomials[0].value.degree(), len(equation.polynomials) - 1
    if shape.is_integer() and degree + shape * power <= LARGEST_POLYNOMIAL_DEGREE:
        stretch = (1 + ROOT * DELAY * exact(equation.unit / shape)) ** int(shape)
        whole = Twin.of(lambda *p: sum(q * stretch**j for j, q in enumerate(p[::-1])), *equation.polynomials)
        determinant, pairs = Twin.of(crossing_determinant, whole), []
        if not determinant:
            raise NotByHand("the Hurwitz determinant is zero for every mean")
        for mean, _ in positive_roots(determinant.value):
            pairs += [(frequency, float(mean)) for frequency in _frequencies(whole.value, mean)]
    elif power == 1 and degree <= _LARGEST_SCANNED_DEGREE:
        determinant, pairs = None, list(_scanned(equation, shape))
    else:
        raise NotByHand("the equation for the mean of this memory would be too large")
    evaluator, crossings = Evaluator(equation), []
    for frequency, mean in pairs:
        factor = 1 + 1j * frequency * mean * equation.unit / shape
        direction = evaluator.transversality(frequency, factor**-shape, factor)
        crossings.append(Crossing(frequency, mean, math.inf, direction))
    return determinant, crossings


def _frequencies(polynomial: PolyElement, mean: object) -> list[float]:
    """The determinant also vanishes where two real roots are opposite, which is no crossing."""
    roots = np.roots(np.array(numbers(RING(polynomial.subs(DELAY, mean))), dtype=float))
    return [float(root.imag) for root in roots if abs(root.real) < 1e-7 * root.imag]


def _scanned(equation: Reduced, shape: float) -> Iterator[tuple[float, float]]:
    """With tan φ = ω·mean/shape, K(iω) = cos(φ)^shape · e^(-i·shape·φ) must equal -P/Q.

    The modulus gives φ wherever |P| < |Q|, which is between roots of H. The phase is scanned there for ω.
    """
    from scipy.optimize import brentq

    p, q = (np.array(numbers(twin.value), dtype=float) for twin in equation.polynomials)

    def angle_and_miss(frequency: Floats | float) -> tuple[Floats, Floats]:
        wanted = -np.polyval(p, 1j * frequency) / np.polyval(q, 1j * frequency)
        angle = np.arccos(np.minimum(np.abs(wanted), 1.0) ** (1 / shape))
        return angle, np.angle(wanted * np.exp(1j * shape * angle))

    edges = [
        0.0,
        *(math.sqrt(u) for u, _ in positive_roots(frequency_polynomial(equation.polynomials).value)),
    ]
    for low, high in itertools.pairwise(edges):
        grid = low + (high - low) * _SHARES
        angles, misses = angle_and_miss(grid)
        if angles[len(grid) // 2] > 0:
            for at in np.flatnonzero((misses[:-1] * misses[1:] < 0) & (np.abs(np.diff(misses)) < math.pi)):
                frequency = brentq(lambda w: angle_and_miss(w)[1], grid[at], grid[at + 1], xtol=1e-15 * high)
                yield frequency, shape * math.tan(angle_and_miss(frequency)[0]) / (frequency * equation.unit)
