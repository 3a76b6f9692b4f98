"""Critical means of a gamma memory, for F(λ) = Σ Pⱼ(λ)·K^j with K = (1 + λ·mean/shape)^-shape."""

import math

import numpy as np
from sympy.polys.rings import PolyElement

from epidelay._derivation.crossings import Crossing, Evaluator
from epidelay._derivation.hurwitz import LARGEST_POLYNOMIAL_DEGREE, crossing_determinant
from epidelay._derivation.reduction import NoPolynomial, NotByHand, Reduced
from epidelay._derivation.rounding import DELAY, RING, ROOT, Twin, numbers, positive_roots
from epidelay._model.numbers import exact


def gamma_crossings(equation: Reduced, shape: float) -> tuple[Twin, list[Crossing]]:
    """The Hurwitz determinant in the mean, where the shape is whole and small, and the crossings."""
    degree, power = equation.polynomials[0].value.degree(), len(equation.polynomials) - 1
    if not shape.is_integer() or degree + shape * power > LARGEST_POLYNOMIAL_DEGREE:
        raise NoPolynomial
    stretch = (1 + ROOT * DELAY * exact(equation.unit / shape)) ** int(shape)
    whole = Twin.of(lambda *p: sum(q * stretch**j for j, q in enumerate(p[::-1])), *equation.polynomials)
    if not (determinant := Twin.of(crossing_determinant, whole)):
        raise NotByHand("the Hurwitz determinant is zero for every mean")
    evaluator, crossings = Evaluator(equation), []
    for mean, _ in positive_roots(determinant.value):
        for frequency in _frequencies(whole.value, mean):
            factor = 1 + 1j * frequency * float(mean) * equation.unit / shape
            direction = evaluator.transversality(frequency, factor**-shape, factor)
            crossings.append(Crossing(frequency, float(mean), math.inf, direction))
    return determinant, crossings


def _frequencies(polynomial: PolyElement, mean: object) -> list[float]:
    """The determinant also vanishes where two real roots are opposite, which is no crossing."""
    roots = np.roots(np.array(numbers(RING(polynomial.subs(DELAY, mean))), dtype=float))
    return [float(root.imag) for root in roots if abs(root.real) < 1e-7 * root.imag]
