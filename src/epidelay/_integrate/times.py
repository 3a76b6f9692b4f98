"""The end of a simulation and the times at which it reports."""

import functools
import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._errors import InputError

MOST_VALUES = 100_000_000
DEFAULT_INTERVALS = 1000


def positive(name: str, value: float) -> float:
    try:
        if 0 < float(value) < math.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {value!r}. Give a positive, finite number.")


def output_times(until: float, t_eval: ArrayLike | None, every: float | None, columns: int) -> Floats:
    if t_eval is not None:
        if every is not None:
            raise InputError("Give either every or t_eval, not both.")
        return checked_times(t_eval, until)
    if every is None:
        return _default_times(until).copy()
    rows = until / positive("every", every)
    if rows * (columns + 1) > MOST_VALUES:
        raise InputError(
            f"every is {every:g}, which gives {rows:.3g} rows: past the limit of {MOST_VALUES:,} numbers. "
            "Give a longer interval."
        )
    times = _multiples(Fraction(repr(float(every))), math.ceil(rows * (1 - 1e-12)))
    times[-1] = until
    return times


def checked_times(t_eval: ArrayLike, until: float) -> Floats:
    try:
        times = np.array(t_eval, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("t_eval must be a list of numbers.") from None
    if times.ndim > 1 or not times.size or np.count_nonzero(times[1:] >= times[:-1]) < times.size - 1:
        raise InputError("t_eval must be a flat, non-empty list of times in increasing order.")
    if not (times[0] >= 0 and times[-1] <= until * (1 + 1e-12)):
        raise InputError(
            f"t_eval runs from {times[0]:g} to {times[-1]:g}. Keep it within 0 and until = {until:g}."
        )
    return times


@functools.lru_cache(maxsize=8)
def _default_times(until: float) -> Floats:
    times = _multiples(Fraction(repr(until)) / DEFAULT_INTERVALS, DEFAULT_INTERVALS)
    times[-1] = until
    return times


def _multiples(step: Fraction, count: int) -> Floats:
    """0, step, ..., count·step, each the double nearest its decimal: 0.3, not 0.30000000000000004."""
    if max(step.numerator * count, step.denominator) < 2**53:
        return np.arange(count + 1.0) * step.numerator / step.denominator
    return np.arange(count + 1.0) * float(step)
