"""Uniform memories, summed afresh from each step's own integral so that no error can pile up.

An accumulator starts each step at 0, which leaves its polynomial's constant term free. In an accepted
segment that term holds a node of a Fenwick tree: the integral over the last 2^k segments, for the largest
2^k that divides the segment's number. A window is then a sum of a few nodes, with no subtraction.
"""

from epidelay._codegen.pointers import Record, doubles, inlined, integers, kernel
from epidelay._integrate.stepper.segments import chord, locate, polynomial, position, start_of


@inlined
def _span(segment: int) -> int:
    return (segment + 1) & -(segment + 1)


@inlined
def store_integrals(s: Record) -> None:
    """Call as the step being tried is accepted."""
    for component in range(s.n + s.filters, s.size):
        total, back = doubles(s.y_new)[component], 1
        while back < _span(s.count):
            total += polynomial(s, s.count - back, component)[0]
            back *= 2
        polynomial(s, s.count, component)[0] = total


@kernel
def _mean_within(s: Record, segment: int, component: int, low: float, high: float) -> float:
    slope = chord(polynomial(s, segment, component), position(s, segment, low), position(s, segment, high))
    return slope * doubles(s.inverse_steps)[segment & (s.capacity - 1)]


@kernel
def _mean_between(s: Record, cursor: int, component: int, low: float, high: float, newest: int) -> float:
    first, last = locate(s, cursor + 1, low, newest), locate(s, cursor, high, newest)
    if first >= last:
        return _mean_within(s, first, component, low, high)
    inner_start, inner_end = start_of(s, first + 1), start_of(s, last)
    total = _mean_within(s, first, component, low, inner_start) * (inner_start - low)
    total += _mean_within(s, last, component, inner_end, high) * (high - inner_end)
    segment = last - 1
    while segment > first:
        if segment - _span(segment) >= first:
            total += polynomial(s, segment, component)[0]
            segment -= _span(segment)
        else:
            total += chord(polynomial(s, segment, component), 0.0, 1.0)
            segment -= 1
    return total / (high - low)


@kernel
def window_average(s: Record, t: float, memory: int) -> float:
    cursor, component = integers(s.window_lags)[memory], integers(s.accumulators)[memory]
    near, far = doubles(s.lags)[cursor], doubles(s.lags)[cursor + 1]
    low, high = t - far, t - near
    total = covered = 0.0
    if near == 0 and far >= s.overlap > 0:  # the part within this step is the accumulator's own stage value
        total, covered, high = doubles(s.stage)[component], t - s.t, s.t
    if high <= s.origin or low < s.origin:
        length = min(high, s.origin) - low
        if high <= s.origin and length + covered <= 0:
            return doubles(s.baselines)[memory]
        total, covered = total + length * doubles(s.baselines)[memory], covered + length
        low = s.origin
    newest = s.count if 0 < near < s.overlap or far < s.overlap or s.overlap == 0 else s.count - 1
    if high > s.origin and newest >= 0:
        mean = _mean_between(s, cursor, component, low, high, newest)
        if covered == 0:
            return mean
        total, covered = total + mean * (high - low), covered + high - low
    return total / covered
