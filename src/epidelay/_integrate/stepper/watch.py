"""Noticing compartments that turn negative, or that sink below what the tolerance resolves."""

import math

from epidelay._codegen.pointers import Pointer, Record, doubles, inlined, integers, kernel
from epidelay._integrate.stepper.layout import TERMS
from epidelay._integrate.stepper.segments import polynomial, value
from epidelay._integrate.stepper.vectors import fill

_SAMPLES = 16
_ERROR_MARGIN = 30  # how far the global error may plausibly exceed the tolerance of one step
_ROUND_OFF = 1e-14
_UNRESOLVED, _RECOVERED = 1e2, 1e4  # in floors


@kernel
def reset_watch(s: Record) -> None:
    for address in (s.crossings, s.negative_times, s.dip_times):
        fill(address, math.nan, s.n)
    fill(s.returned, 0.0, s.n)


@kernel
def _crossing(c: Pointer, low: float, high: float) -> float:
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if value(c, middle) < 0 else (middle, high)
    return low


@kernel
def _follow_sign(s: Record, i: int) -> None:
    """A state is really negative once it lies further below zero than the solver's error could put it."""
    c, crossings = polynomial(s, s.count, i), doubles(s.crossings)
    own_error = s.rtol * doubles(s.peak_sizes)[i] + doubles(s.floors)[i]
    doubt = _ERROR_MARGIN * own_error + _ROUND_OFF * s.largest
    for sample in range(_SAMPLES + 1):
        level = value(c, sample / _SAMPLES)
        if level >= 0:
            crossings[i] = math.nan
        elif math.isnan(crossings[i]):
            crossings[i] = s.t + s.h * _crossing(c, max(0, sample - 1) / _SAMPLES, sample / _SAMPLES)
        if level < -doubt:
            doubles(s.negative_times)[i] = crossings[i]
            return


@inlined
def watch_step(s: Record) -> None:
    for i in range(s.n):
        c = polynomial(s, s.count, i)
        lowest = c[0]
        for power in range(1, TERMS):
            lowest += min(c[power], 0.0)
        if lowest >= 0:
            doubles(s.crossings)[i] = math.nan
        elif math.isnan(doubles(s.negative_times)[i]):
            _follow_sign(s, i)
        if integers(s.watched)[i]:
            size, floor = abs(doubles(s.y_new)[i]), doubles(s.floors)[i]
            if not math.isnan(doubles(s.dip_times)[i]):
                if size > _RECOVERED * floor:
                    doubles(s.returned)[i] = 1.0
            elif size < _UNRESOLVED * floor and c[0] != 0 and (size < abs(c[0]) or s.t == 0):
                doubles(s.dip_times)[i] = s.t + s.h
