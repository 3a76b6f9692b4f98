"""A costly function of the parameter, replaced by Chebyshev series that are built where they are needed."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from epidelay._arrays import Floats

_POINTS = chebyshev.chebpts1(12)
_ORDERS = np.arange(len(_POINTS))
_TOLERANCE = 1e-11
_DEEPEST = 8


class Tabulated:
    """A cell is halved until its series' last terms are negligible. Failing that, the function is called."""

    def __init__(self, function: Callable[[float], Floats], low: float, high: float) -> None:
        self._function, self._ends = function, (low, high)
        self._series: dict[tuple[float, float], Floats | None] = {}

    def __call__(self, value: float) -> Floats:
        low, high = self._ends
        value = min(max(value, low), high)
        for _ in range(_DEEPEST):
            middle, radius = (low + high) / 2, (high - low) / 2
            if (low, high) not in self._series:
                self._series[low, high] = self._fitted(middle, radius)
            if (series := self._series[low, high]) is not None:
                return np.cos(_ORDERS * math.acos(min(max((value - middle) / radius, -1), 1))) @ series
            low, high = (low, middle) if value < middle else (middle, high)
        return self._function(value)

    def _fitted(self, middle: float, radius: float) -> Floats | None:
        samples = np.array([self._function(value) for value in (middle + radius * _POINTS).tolist()])
        series = chebyshev.chebfit(_POINTS, samples, len(_POINTS) - 1)
        return series if (np.abs(series[-2:]) <= _TOLERANCE * np.abs(samples).max(axis=0)).all() else None
