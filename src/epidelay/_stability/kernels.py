"""Looks into the past as probability kernels, each known by its Laplace transform K(λ)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Complexes

_SERIES_RADIUS = 0.1
_SERIES_TERMS = 12


@dataclass(frozen=True)
class Kernel:
    """A fixed `lag` followed by any number of gamma (mean, shape) and uniform (width) averages.

    K(λ) = exp(-λ·lag) · Π (1 + λ·mean/shape)^-shape · Π (1 - exp(-λ·width)) / (λ·width).
    Every mean and width is positive. The default is the present, K = 1.
    """

    lag: float = 0.0
    gammas: tuple[tuple[float, float], ...] = ()
    widths: tuple[float, ...] = ()

    @classmethod
    def gamma(cls, mean: float, shape: float) -> "Kernel":
        return cls(gammas=((mean, shape),)) if mean > 0 else cls()

    @classmethod
    def uniform(cls, start: float, end: float) -> "Kernel":
        return cls(start, widths=(end - start,) if end > start else ())

    def then(self, other: "Kernel") -> "Kernel":
        """The convolution of two kernels."""
        gammas, widths = sorted(self.gammas + other.gammas), sorted(self.widths + other.widths)
        return Kernel(self.lag + other.lag, tuple(gammas), tuple(widths))

    @property
    def mean(self) -> float:
        return self.lag + sum(mean for mean, _ in self.gammas) + sum(self.widths) / 2

    @property
    def abscissa(self) -> float:
        """K is analytic for Re λ above this. At it lies a pole, or the start of a branch cut."""
        return max((-shape / mean for mean, shape in self.gammas), default=-math.inf)

    def transform(self, z: ArrayLike) -> Complexes:
        return self.transform_and_slope(z)[0]

    def transform_and_slope(self, z: ArrayLike) -> tuple[Complexes, Complexes]:
        """K(z) and K'(z), on the principal branch."""
        z = np.asarray(z, dtype=np.complex128)
        value = np.exp(-self.lag * z)
        slope = -self.lag * value
        for mean, shape in self.gammas:
            base = 1 + z * (mean / shape)
            factor = base**-shape
            value, slope = value * factor, (slope - value * mean / base) * factor
        for width in self.widths:
            factor, factor_slope = _window(z * width)
            value, slope = value * factor, slope * factor + value * width * factor_slope
        return value, slope


def _window(u: Complexes) -> tuple[Complexes, Complexes]:
    """(1 - exp(-u))/u and its derivative, by their series near u = 0."""
    small = np.abs(u) < _SERIES_RADIUS
    safe = np.where(small, 1.0, u)
    value = -np.expm1(-safe) / safe
    slope = (np.exp(-safe) - value) / safe
    if small.any():
        series = np.polynomial.Polynomial([(-1) ** k / math.factorial(k + 1) for k in range(_SERIES_TERMS)])
        near = np.where(small, u, 0.0)
        value = np.where(small, series(near), value)
        slope = np.where(small, series.deriv()(near), slope)
    return np.asarray(value, dtype=np.complex128), np.asarray(slope, dtype=np.complex128)
