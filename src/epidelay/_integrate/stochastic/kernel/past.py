"""The recent past in a ring of nodes, and the delayed states and memories that are read from it.

A jump is two nodes at one time. `side` says which limit is wanted there: -1 before it, +1 after.
"""

import math

from epidelay._codegen.pointers import Pointer, Record, call, doubles, inlined, integers, kernel
from epidelay._integrate.stochastic.kernel import layout
from epidelay._integrate.stochastic.kernel.rows import add_to, blend, copy_row, row, scale

# A window narrower than this share of the step is a plain delay; a difference of integrals would cancel.
_NARROW_WINDOW = 1e-4


@inlined
def open_node(block: Record, t: float, side: float) -> None:
    """Start a new newest node at time t, and find the cell that each lag falls in."""
    block.head += 1
    times, mask = doubles(block.ring_times), block.ring_mask
    times[block.head & mask] = t
    cursors = integers(block.cursors)
    for index in range(block.lag_count):
        then = t - doubles(block.lags)[index]
        node = cursors[index]
        while node + 1 < block.head and times[(node + 1) & mask] < then + side * block.tolerance:
            node += 1
        cursors[index] = node
        start, end = times[node & mask], times[(node + 1) & mask]
        doubles(block.fractions)[index] = (
            min(max((then - start) / (end - start), 0.0), 1.0) if end > start else 1.0
        )
    for index in range(block.filter_count):
        copy_row(row(block.filters_before, index), row(block.filters, index))
    for index in range(block.memory_count):
        copy_row(row(block.sources_before, 2 * index), row(block.sources_before, 2 * index + 1))


@inlined
def look_back(block: Record, t: float, step: float) -> None:
    """Put the states in the newest node, `step` after the one before, and renew the other variables."""
    for channel in range(block.stored_count):
        state = integers(block.stored_states)[channel]
        copy_row(_channel(block, block.head, channel), row(block.variables, state))
    for tap in range(block.tap_count):
        lag, channel = integers(block.tap_lags)[tap], integers(block.tap_channels)[tap]
        _interpolate(block, lag, channel, row(block.variables, block.size + tap))
    if block.memory_count:
        _renew_memories(block, t, step)


@inlined
def _channel(block: Record, node: int, channel: int) -> Pointer:
    return row(block.ring, (node & block.ring_mask) * block.channel_count + channel)


@inlined
def _interpolate(block: Record, lag: int, channel: int, target: Pointer) -> None:
    node, fraction = integers(block.cursors)[lag], doubles(block.fractions)[lag]
    start, end = _channel(block, node, channel), _channel(block, node + 1, channel)
    blend(target, 1 - fraction, start, fraction, end)


@kernel
def _renew_memories(block: Record, t: float, step: float) -> None:
    if not abs(step - block.factors_step) < 1e-9 * step:
        _set_factors(block, step)
    for index in range(block.memory_count):
        memory = integers(block.memories + 8 * layout.MEMORY_COLUMNS * index)
        if index == 0 or memory[layout.NESTED]:
            call(block.sources, t, block.variables, block.constants, block.source_values)
        copy_row(row(block.sources_before, 2 * index + 1), row(block.source_values, index))
        target = row(block.variables, block.size + block.tap_count + index)
        if memory[layout.KIND] == layout.GAMMA:
            _gamma_average(block, index, memory[layout.FIRST], memory[layout.LAST], target)
        elif step == math.inf:
            copy_row(target, row(block.source_values, index))
            copy_row(_channel(block, block.head, memory[layout.FIRST]), target)
        else:
            _store_source(block, index, memory[layout.FIRST], step)
            _window_average(block, memory[layout.FIRST], memory[layout.LAST], target)


@kernel
def _set_factors(block: Record, step: float) -> None:
    """z' = rate·(u - z), solved exactly for u linear over the step: z₁ = a·z₀ + b·u₀ + (1 - a - b)·u₁."""
    block.factors_step = step
    factors = doubles(block.filter_factors)
    for index in range(block.filter_count):
        x = doubles(block.filter_rates)[index] * step
        factors[2 * index] = math.exp(-x)
        factors[2 * index + 1] = -math.expm1(-x) / x - math.exp(-x) if x > 1e-8 else x / 2


@kernel
def _gamma_average(block: Record, memory: int, first: int, last: int, target: Pointer) -> None:
    source_before, source = row(block.sources_before, 2 * memory), row(block.source_values, memory)
    scale(target, doubles(block.direct_weights)[memory], source)
    for index in range(first, last):
        feed, weight = integers(block.filter_feeds)[index], doubles(block.filter_weights)[index]
        old = source_before if feed < 0 else row(block.filters_before, feed)
        new = source if feed < 0 else row(block.filters, feed)
        a, b = doubles(block.filter_factors)[2 * index], doubles(block.filter_factors)[2 * index + 1]
        before, after = row(block.filters_before, index), row(block.filters, index)
        blend(after, a, before, b, old)
        add_to(after, 1 - a - b, new)
        add_to(target, weight, after)


@kernel
def _store_source(block: Record, memory: int, channel: int, step: float) -> None:
    old, new = _channel(block, block.head - 1, channel), _channel(block, block.head, channel)
    copy_row(new, row(block.source_values, memory))
    before, after = _channel(block, block.head - 1, channel + 1), _channel(block, block.head, channel + 1)
    blend(after, step / 2, old, step / 2, new)
    add_to(after, 1.0, before)


@kernel
def _window_average(block: Record, channel: int, near: int, target: Pointer) -> None:
    width = doubles(block.lags)[near + 1] - doubles(block.lags)[near]
    if width < _NARROW_WINDOW * block.dt:
        _interpolate(block, near, channel, target)
        return
    recent = _channel(block, integers(block.cursors)[near], channel + 1)
    distant = _channel(block, integers(block.cursors)[near + 1], channel + 1)
    blend(target, 1.0, recent, -1.0, distant)
    _add_part_of_cell(block, near, channel, 1.0, target)
    _add_part_of_cell(block, near + 1, channel, -1.0, target)
    scale(target, 1 / width, target)


@inlined
def _add_part_of_cell(block: Record, lag: int, channel: int, sign: float, target: Pointer) -> None:
    node, fraction = integers(block.cursors)[lag], doubles(block.fractions)[lag]
    times = doubles(block.ring_times)
    length = fraction * (times[(node + 1) & block.ring_mask] - times[node & block.ring_mask])
    start, end = _channel(block, node, channel), _channel(block, node + 1, channel)
    add_to(target, sign * length * (1 - fraction / 2), start)
    add_to(target, sign * length * fraction / 2, end)
