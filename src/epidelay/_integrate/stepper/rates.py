"""The right-hand side: look up the past, call the model, and drive the memories' helper states."""

import math

from epidelay._codegen.pointers import Record, call, doubles, inlined, integers, kernel
from epidelay._integrate.stepper.layout import TERMS
from epidelay._integrate.stepper.segments import locate, polynomial, position, start_of, value
from epidelay._integrate.stepper.vectors import copy, fill
from epidelay._integrate.stepper.windows import window_average


@inlined
def history_at(s: Record, t: float) -> int:
    if s.history_varies:
        call(s.history_function, t, s.history_numbers, s.constants, s.history)
    return s.history


@inlined
def _look_back(s: Record, t: float, index: int) -> None:
    """Set the delayed states of one lag.

    A lag shorter than the step gives Y + P(t - lag) - P(t), for the stage value Y and the trial polynomial
    P. That is an ordinary differential equation in Y, so the method keeps its order, and a tiny lag hardly
    depends on how good P is.
    """
    lag, states = doubles(s.lags)[index], integers(s.tap_states)
    variables, stage = doubles(s.variables), doubles(s.stage)
    first, end = integers(s.tap_starts)[index], integers(s.tap_starts)[index + 1]
    then = t - lag
    if lag == 0:
        for tap in range(first, end):
            variables[tap] = stage[states[tap]]
    elif then < 0 or s.t < 0:
        history = doubles(history_at(s, then))
        for tap in range(first, end):
            variables[tap] = history[states[tap]]
    else:
        inside = lag < s.overlap or s.overlap == 0 or s.count == 0
        segment = locate(s, index, then, s.count if inside else s.count - 1)
        theta = position(s, segment, then)
        for tap in range(first, end):
            variables[tap] = value(polynomial(s, segment, states[tap]), theta)
        if lag < s.overlap:
            now = position(s, s.count, t)
            for tap in range(first, end):
                variables[tap] += stage[states[tap]] - value(polynomial(s, s.count, states[tap]), now)


@kernel
def _remember(s: Record, t: float) -> None:
    filters, weights = doubles(s.stage + 8 * s.n), doubles(s.weights)
    for memory in range(s.memories):
        total = 0.0
        if integers(s.window_lags)[memory] >= 0:
            total = window_average(s, t, memory)
        for j in range(integers(s.filter_starts)[memory], integers(s.filter_starts)[memory + 1]):
            total += weights[j] * filters[j]
        doubles(s.variables)[s.taps + memory] = total


@kernel
def _drive_helpers(s: Record, target: int) -> None:
    sources, out = doubles(target - 8 * s.memories), doubles(target)
    filters, feeds = doubles(s.stage + 8 * s.n), integers(s.feeds)
    for memory in range(s.memories):
        if integers(s.window_lags)[memory] >= 0:
            out[integers(s.accumulators)[memory]] = sources[memory]
        speed = 1 / doubles(s.means)[memory]
        for j in range(integers(s.filter_starts)[memory], integers(s.filter_starts)[memory + 1]):
            fed = sources[memory] if feeds[j] < 0 else filters[feeds[j]]
            out[s.n + j] = speed * doubles(s.unit_rates)[j] * (fed - filters[j])
    if s.t < 0:
        fill(target, 0.0, s.n)


@inlined
def _fill_variables(s: Record, t: float) -> float:
    # Staying just inside the step picks the right side of a jump at either end.
    t = min(max(t, s.earliest), s.latest)
    if s.t < 0:
        copy(history_at(s, t), s.stage, s.n)
    for index in range(s.lag_count):
        _look_back(s, t, index)
    if s.memories:
        _remember(s, t)
    return t


@kernel
def fill_variables(s: Record, t: float) -> float:
    """Set the delayed states and memories that go with `stage` at time t, and return the time to use."""
    return _fill_variables(s, t)


@kernel
def rates(s: Record, t: float, target: int) -> None:
    """The slope at time t and the state in `stage`."""
    call(s.model, _fill_variables(s, t), s.variables, s.constants, target - 8 * s.memories)
    if s.memories:
        _drive_helpers(s, target)


@kernel
def tabulate_past(s: Record) -> None:
    """Look up the delayed states for all stages at once, for a step that is no longer than any delay."""
    times, table, states = doubles(s.stage_times), doubles(s.past_table), integers(s.tap_states)
    stages, taps, newest = s.stage_count, s.taps, s.count - 1
    for j in range(1, stages):
        times[j] = min(max(s.t + doubles(s.nodes)[j] * s.h, s.earliest), s.latest)
    for index in range(s.lag_count):
        lag = doubles(s.lags)[index]
        first, end = integers(s.tap_starts)[index], integers(s.tap_starts)[index + 1]
        if lag == 0 or first == end:
            continue
        start, stop, inverse_step, base = math.inf, -math.inf, 0.0, 0
        for position_in_time in range(1, stages):
            j = integers(s.stage_order)[position_in_time]
            then = times[j] - lag
            if not start <= then < stop:
                if then < 0:
                    history = doubles(history_at(s, then))
                    for tap in range(first, end):
                        table[j * taps + tap] = history[states[tap]]
                    continue
                segment = locate(s, index, then, newest)
                start, stop = start_of(s, segment), start_of(s, segment + 1)
                inverse_step = doubles(s.inverse_steps)[segment & (s.capacity - 1)]
                base = s.polynomials + 8 * TERMS * (segment & (s.capacity - 1)) * s.padded
            theta = (then - start) * inverse_step
            for tap in range(first, end):
                table[j * taps + tap] = value(doubles(base + 8 * TERMS * states[tap]), theta)


@inlined
def tabulated_rates(s: Record, stage: int, target: int) -> None:
    """`rates` for a stage whose delayed states `tabulate_past` has found."""
    t, variables = doubles(s.stage_times)[stage], doubles(s.variables)
    row = doubles(s.past_table + 8 * stage * s.taps)
    for tap in range(s.taps):
        present = integers(s.tap_present)[tap]
        variables[tap] = row[tap] if present < 0 else doubles(s.stage)[present]
    if s.memories:
        _remember(s, t)
    call(s.model, t, s.variables, s.constants, target - 8 * s.memories)
    if s.memories:
        _drive_helpers(s, target)


@kernel
def step_needs_itself(s: Record) -> bool:
    """Whether the slopes depend on the polynomial of the very step that they are computed for."""
    return s.shortest_lag < s.overlap
