"""The times ahead at which a derivative jumps, kept in a heap and passed on through the delays.

A breakpoint's level is the order of the derivative that jumps. Each delay passes it on one level higher,
until `deepest_level`, which falls as delays get more numerous. Later ones are left to the error control.
"""

import math

from epidelay._codegen.pointers import Record, doubles, inlined, integers, kernel
from epidelay._integrate.stepper.layout import HISTORY_SWITCH

_BREAKPOINTS_PER_SOURCE = 80
_SAME_TIME = 7e-15
SMOOTH = 100


@inlined
def resolution(s: Record, t: float) -> float:
    """Times closer than this are one time, reached along different sums of delays."""
    return _SAME_TIME * max(abs(t), min(s.longest_lag, s.until))


@kernel
def _push(s: Record, t: float, level: int) -> None:
    if s.heap_size == s.heap_capacity or not t < s.until:
        return
    times, levels = doubles(s.heap_times), integers(s.heap_levels)
    child = s.heap_size
    s.heap_size += 1
    while child > 0 and times[(child - 1) // 2] > t:
        times[child], levels[child] = times[(child - 1) // 2], levels[(child - 1) // 2]
        child = (child - 1) // 2
    times[child], levels[child] = t, level


@kernel
def _pop(s: Record) -> int:
    times, levels = doubles(s.heap_times), integers(s.heap_levels)
    level, parent = levels[0], 0
    s.heap_size -= 1
    last = s.heap_size
    while 2 * parent + 1 < last:
        child = 2 * parent + 1
        if child + 1 < last and times[child + 1] < times[child]:
            child += 1
        if times[child] >= times[last]:
            break
        times[parent], levels[parent] = times[child], levels[child]
        parent = child
    times[parent], levels[parent] = times[last], levels[last]
    return level


@kernel
def pass_on(s: Record, t: float, level: int) -> None:
    if level < s.deepest_level:
        for index in range(s.lag_count):
            lag = doubles(s.lags)[index]
            if t + lag > s.t + resolution(s, s.t):
                _push(s, t + lag, level + 1)


@kernel
def plan_breakpoints(s: Record) -> None:
    """Choose the deepest level, and queue what is known before the first step."""
    distinct = 0
    for index in range(s.lag_count):
        repeated = doubles(s.lags)[index] == 0
        for earlier in range(index):
            repeated |= doubles(s.lags)[earlier] == doubles(s.lags)[index]
        distinct += not repeated
    s.deepest_level, sums = 2, distinct + 1.0
    while s.deepest_level < s.order - 1:
        sums *= (distinct + s.deepest_level) / s.deepest_level
        if sums > _BREAKPOINTS_PER_SOURCE:
            break
        s.deepest_level += 1
    s.heap_size = s.next_event = 0
    if s.t < 0:
        _push(s, 0.0, 1)
    for index in range(s.switch_count):
        if doubles(s.switch_times)[index] > s.t:
            _push(s, doubles(s.switch_times)[index], 1)
    while s.next_event < s.event_count and doubles(s.event_times)[s.next_event] < s.t:
        if integers(s.event_kinds)[s.next_event] == HISTORY_SWITCH:
            pass_on(s, doubles(s.event_times)[s.next_event], 0)
        s.next_event += 1


@inlined
def next_breakpoint(s: Record) -> float:
    queued = doubles(s.heap_times)[0] if s.heap_size else math.inf
    listed = doubles(s.event_times)[s.next_event] if s.next_event < s.event_count else math.inf
    nearest = min(queued, listed)
    # Land exactly on the two times that mean something besides a jump.
    if s.t < 0 and nearest > -resolution(s, 0.0):
        return 0.0
    return s.until if nearest > s.until - resolution(s, s.until) else nearest


@kernel
def pop_reached(s: Record) -> int:
    """Drop the queued breakpoints at the present time, and return their lowest level."""
    level = SMOOTH
    while s.heap_size and doubles(s.heap_times)[0] <= s.t + resolution(s, s.t):
        level = min(level, _pop(s))
    return level
