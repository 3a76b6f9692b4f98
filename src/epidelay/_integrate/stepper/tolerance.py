"""How large an error each component may have: floor + rtol·|y|.

Unless atol is given, a component is held to its own size however small that gets, so that an infection can
dip to 1e-30 and return on time. It has a floor only while it rises from zero, once it has changed sign, or
when it proves to be round-off.
"""

import math

from epidelay._codegen.pointers import Record, doubles, inlined, integers, kernel
from epidelay._integrate.stepper.layout import ROW
from epidelay._integrate.stepper.rates import rates
from epidelay._integrate.stepper.vectors import slope

_RISING, _RELATIVE, _FIXED = range(3)
_TINY = 1e-290
_RISING_FLOOR = 1e-6  # of rtol times the smallest starting value
_FIXED_FLOOR = 1e-3  # of rtol times the component's own peak
_STRIKES = 15
_SQUARE_UNDERFLOWS = 1e-150
_LAST_DIGITS = 5e-16


@inlined
def _level(s: Record, i: int) -> float:
    """A component's size. That of an accumulator is its rate, which does not restart with each step."""
    return abs(doubles(s.y)[i] if i < s.n + s.filters else doubles(s.slopes)[i])


@kernel
def reset_floors(s: Record) -> None:
    smallest = math.inf
    for i in range(s.size):
        level = max(_level(s, i), abs(doubles(s.history)[i]) if i < s.n else 0.0)
        if level > 0:
            smallest = min(smallest, level)
        doubles(s.peak_sizes)[i] = level
        s.largest = max(s.largest, level)
    rising = max(_TINY, s.rtol * _RISING_FLOOR * (smallest if smallest < math.inf else 1.0))
    for i in range(s.size):
        kind = _FIXED if s.atol > 0 else _RELATIVE if _level(s, i) > 0 else _RISING
        integers(s.floor_kinds)[i], integers(s.strikes)[i] = kind, 0
        doubles(s.floors)[i] = s.atol if kind == _FIXED else _TINY if kind == _RELATIVE else rising


@kernel
def refloor_emptied(s: Record) -> None:
    """A pulse may empty a compartment, which then has to rise from zero again."""
    for i in range(s.n):
        if doubles(s.y)[i] == 0 and integers(s.floor_kinds)[i] == _RELATIVE:
            integers(s.floor_kinds)[i] = _RISING
            doubles(s.floors)[i] = max(_TINY, s.rtol * _RISING_FLOOR * doubles(s.peak_sizes)[i])


@inlined
def set_scale(s: Record) -> None:
    y, y_new, scale, floors = doubles(s.y), doubles(s.y_new), doubles(s.scale), doubles(s.floors)
    for i in range(s.n + s.filters):
        scale[i] = floors[i] + s.rtol * max(abs(y[i]), abs(y_new[i]))
    for i in range(s.n + s.filters, s.size):
        scale[i] = max(_TINY, s.h * floors[i] + s.rtol * max(s.h * _level(s, i), abs(y_new[i])))


@inlined
def adapt_floors(s: Record) -> None:
    """Call after an accepted step, before `y_new` replaces `y`."""
    y, y_new, floors = doubles(s.y), doubles(s.y_new), doubles(s.floors)
    kinds, peaks = integers(s.floor_kinds), doubles(s.peak_sizes)
    for i in range(s.size):
        accumulates = i >= s.n + s.filters
        old, new = (doubles(s.slopes)[i], y_new[i] / s.h) if accumulates else (y[i], y_new[i])
        peaks[i] = max(peaks[i], abs(new))
        s.largest = max(s.largest, peaks[i])
        if abs(new - old) > 1e-2 * abs(old) + 1e3 * floors[i]:
            integers(s.strikes)[i] = 0
        if kinds[i] == _RISING and abs(new) * s.rtol > floors[i]:
            kinds[i], floors[i] = _RELATIVE, _TINY
        elif kinds[i] == _RELATIVE and (old > 0) != (new > 0) and abs(old) > 1e6 * _TINY:
            kinds[i], floors[i] = _FIXED, max(_TINY, s.rtol * _FIXED_FLOOR * peaks[i])


@kernel
def _feels_round_off(s: Record, i: int) -> bool:
    """Whether changing the other components in their last digits moves this one by much of its tolerance."""
    for trial in range(2):
        for j in range(s.size):
            nudge = 0.0 if j == i else trial * _LAST_DIGITS * ((j + s.steps) % 3 - 0.7)
            doubles(s.stage)[j] = doubles(s.y)[j] * (1 + nudge)
        rates(s, s.t, slope(s, ROW - trial))
    change = s.h * abs(doubles(slope(s, ROW))[i] - doubles(slope(s, ROW - 1))[i])
    return change > 1e-3 * doubles(s.scale)[i] * (1 + s.stiffness)


@kernel
def suspect_round_off(s: Record) -> None:
    """Raise the floor of a small component that keeps forcing short steps in which it hardly moves."""
    if s.atol > 0 or s.h > max(0.02 * s.longest_step, 1e-6 * s.until) or (not s.stiff and s.stiffness > 0.1):
        return
    i = s.worst
    level, floors = _level(s, i), doubles(s.floors)
    new = abs(doubles(s.y_new)[i]) / (1.0 if i < s.n + s.filters else s.h)
    still = abs(new - level) < 1e-2 * level + 1e3 * floors[i]
    if still and level < _RISING_FLOOR * s.largest:
        integers(s.strikes)[i] += 1
        if integers(s.strikes)[i] >= _STRIKES and (level < _SQUARE_UNDERFLOWS or _feels_round_off(s, i)):
            integers(s.strikes)[i], integers(s.floor_kinds)[i] = 0, _FIXED
            raised = min(100 * max(floors[i], s.rtol * level), max(s.rtol * _RISING_FLOOR, 1e-13) * s.largest)
            floors[i] = max(floors[i], raised)


@kernel
def relax_floor(s: Record) -> bool:
    """The last resort when steps collapse, as where a state hits zero or is switched on from it."""
    i = s.worst
    wanted = s.rtol * _FIXED_FLOOR * (doubles(s.peak_sizes)[i] or s.largest or 1.0)
    if doubles(s.floors)[i] >= wanted:
        wanted = s.rtol * _FIXED_FLOOR * (s.largest or 1.0)
    if s.atol > 0 or doubles(s.floors)[i] >= wanted:
        return False
    doubles(s.floors)[i] = wanted
    integers(s.floor_kinds)[i] = _FIXED if _level(s, i) > 0 else _RISING
    return True
