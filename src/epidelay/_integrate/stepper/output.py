"""Reading results off an accepted step's polynomial, so that they never influence the steps."""

import math

from epidelay._codegen.pointers import Record, call, doubles, inlined, kernel
from epidelay._integrate.stepper.layout import PEAK_SAMPLES
from epidelay._integrate.stepper.rates import fill_variables
from epidelay._integrate.stepper.segments import position, state_at

_GOLDEN = (math.sqrt(5) - 1) / 2
_GOLDEN_STEPS = 32


@kernel
def _observe(s: Record, t: float, target: int) -> None:
    state_at(s, position(s, s.count, t), s.stage)
    call(s.observe, fill_variables(s, t), s.variables, s.constants, target)


@inlined
def write_before(s: Record, end: float) -> None:
    while s.written < s.time_count and doubles(s.times)[s.written] < end:
        t, row = doubles(s.times)[s.written], s.run * s.time_count + s.written
        state_at(s, max(0.0, position(s, s.count, t)), s.stage)
        for i in range(s.n):
            doubles(s.values)[row * s.n + i] = doubles(s.stage)[i]
        if s.observed_count:
            _observe(s, t, s.outputs + 8 * row * s.observed_count)
        s.written += 1


@inlined
def _note_peak(s: Record, output: int, level: float, t: float) -> None:
    index = s.run * s.observed_count + output
    if level > doubles(s.peaks)[index] or math.isnan(level):
        doubles(s.peaks)[index], doubles(s.peak_times)[index] = level, t


@kernel
def _probe(s: Record, output: int, t: float) -> float:
    _observe(s, t, s.observed)
    _note_peak(s, output, doubles(s.observed)[output], t)
    return doubles(s.observed)[output]


@kernel
def _climb(s: Record, output: int, low: float, high: float) -> None:
    """Golden-section search for the maximum."""
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = _probe(s, output, left), _probe(s, output, right)
    for _ in range(_GOLDEN_STEPS):
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _probe(s, output, left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _probe(s, output, right)


@kernel
def track_peaks(s: Record, end: float) -> None:
    """Sample each output over the step, and search round its best sample if that could set a record."""
    start, count, samples = max(s.t, s.peaks_from), s.observed_count, doubles(s.samples)
    gap = (end - start) / (PEAK_SAMPLES - 1)
    for sample in range(PEAK_SAMPLES):
        _observe(s, start + sample * gap, s.samples + 8 * sample * count)
    for output in range(count):
        best, highest, lowest = 0, -math.inf, math.inf
        for sample in range(PEAK_SAMPLES):
            level = samples[sample * count + output]
            _note_peak(s, output, level, start + sample * gap)
            lowest = min(lowest, level)
            if level > highest:
                best, highest = sample, level
        if highest == lowest or highest + (highest - lowest) / 2 < doubles(s.peaks)[s.run * count + output]:
            continue
        inward = 1e-5 * gap if best == 0 else -1e-5 * gap
        if 0 < best < PEAK_SAMPLES - 1 or _probe(s, output, start + best * gap + inward) > highest:
            _climb(s, output, start + max(best - 1, 0) * gap, start + min(best + 1, PEAK_SAMPLES - 1) * gap)
