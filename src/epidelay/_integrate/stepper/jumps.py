"""Beginning a run, and getting across a breakpoint."""

import math

from epidelay._codegen.pointers import Record, call, doubles, inlined, integers, kernel
from epidelay._integrate.stepper.breakpoints import pass_on, plan_breakpoints, pop_reached, resolution
from epidelay._integrate.stepper.layout import SWITCH
from epidelay._integrate.stepper.rates import fill_variables, history_at, rates
from epidelay._integrate.stepper.segments import open_segment, predict
from epidelay._integrate.stepper.strategy import reset_strategy
from epidelay._integrate.stepper.tolerance import refloor_emptied, reset_floors
from epidelay._integrate.stepper.vectors import copy, fill, slope
from epidelay._integrate.stepper.watch import reset_watch


@kernel
def stand_at(s: Record, t: float) -> None:
    """Prepare to evaluate the model on the present state at t, just before or just after the present."""
    s.at_break, s.overlap, s.earliest, s.latest = 1, 0.0, t, t
    s.h = s.previous_step
    open_segment(s)
    predict(s, False)
    copy(s.y, s.stage, s.size)


@kernel
def _measure_delays(s: Record) -> None:
    """Find the shortest and longest lags, and how early the memories must start to forget their start."""
    s.longest_lag, s.shortest_lag, reach = 0.0, math.inf, 0.0
    for index in range(s.lag_count):
        lag = doubles(s.lags)[index]
        s.longest_lag = max(s.longest_lag, lag)
        if lag > 0:
            s.shortest_lag = min(s.shortest_lag, lag)
        for tap in range(integers(s.tap_starts)[index], integers(s.tap_starts)[index + 1]):
            integers(s.tap_present)[tap] = integers(s.tap_states)[tap] if lag == 0 else -1
    for memory in range(s.memories):
        window = integers(s.window_lags)[memory]
        reach += doubles(s.lags)[window + 1] if window >= 0 else doubles(s.reaches)[memory]
    s.origin = -reach if s.spins_up else 0.0


@kernel
def _settle_memories(s: Record) -> None:
    """Start each memory, inner ones first, as if its source had always had its earliest value."""
    for memory in range(s.memories):
        stand_at(s, s.t - max(resolution(s, s.t), 1e-300))
        rates(s, s.t, slope(s, 0))
        source = doubles(s.baselines)[memory] = doubles(slope(s, 0) - 8 * s.memories)[memory]
        first, end = integers(s.filter_starts)[memory], integers(s.filter_starts)[memory + 1]
        fill(s.y + 8 * (s.n + first), source, end - first)


@kernel
def _take_initial_state(s: Record) -> int:
    """Replace the history by the state at t = 0, and return the level of that breakpoint."""
    copy(s.initial_numbers, s.y, s.n)
    if s.initial_function:
        call(s.initial_function, 0.0, s.initial_numbers, s.constants, s.y)
    history, level = doubles(history_at(s, -1e-300)), 1
    for i in range(s.n):
        if doubles(s.y)[i] != history[i]:
            level = 0
    return level


@inlined
def _apply_pulse(s: Record, pulse: int) -> None:
    stand_at(s, s.t - resolution(s, s.t))
    fill_variables(s, s.t)
    call(integers(s.pulse_functions)[pulse], s.t, s.variables, s.constants, s.y)


@kernel
def cross_breakpoint(s: Record) -> None:
    """Apply what is due at the present time, and find the slope just after it."""
    level = pop_reached(s)
    if s.t == 0:
        level = min(level, _take_initial_state(s))
    pulsed = False
    while s.next_event < s.event_count and doubles(s.event_times)[s.next_event] <= s.t + resolution(s, s.t):
        kind = integers(s.event_kinds)[s.next_event]
        level = min(level, 1 if kind == SWITCH else 0)
        if kind >= 0:
            _apply_pulse(s, kind)
            pulsed = True
        s.next_event += 1
    pass_on(s, s.t, level)
    stand_at(s, s.t + max(resolution(s, s.t), 1e-300))
    s.overlap = 1e-300  # an empty step: nothing may be read from its polynomial
    rates(s, s.t, slope(s, 0))
    s.overlap, s.jacobian_stale = 0.0, 1
    if s.t == 0 or s.t == s.origin:
        reset_floors(s)
    elif pulsed:
        refloor_emptied(s)


@kernel
def _first_step(s: Record) -> float:
    fastest = 1e-300
    for i in range(s.n + s.filters):
        size = max(abs(doubles(s.y)[i]), 1e-3 * s.largest, 1e-300)
        fastest = max(fastest, abs(doubles(slope(s, 0))[i]) / size)
    span = s.until - s.t
    return max(1e-12 * span, min(1e-2 * span, s.rtol ** (1 / s.order) / fastest))


@kernel
def begin_run(s: Record) -> None:
    copy(s.given + 8 * s.run * s.given_count, s.constants, s.given_count)
    call(s.setup, 0.0, s.variables, s.constants, s.constants + 8 * s.given_count)
    _measure_delays(s)
    s.t = s.checked_time = s.origin
    s.steps = s.stiff_steps = s.count = s.first = s.written = s.rejected = 0
    s.largest, s.previous_step, s.started = 0.0, 1.0, 1
    reset_strategy(s)
    fill(s.y, 0.0, s.padded)
    fill(s.baselines, 0.0, s.memories)
    fill(s.peaks + 8 * s.run * s.observed_count, -math.inf, s.observed_count * s.tracks_peaks)
    copy(s.history_numbers, s.history, s.n)
    if s.history_function:
        call(s.history_function, s.t, s.history_numbers, s.constants, s.history)
    copy(s.history, s.y, s.n)
    reset_watch(s)
    _settle_memories(s)
    plan_breakpoints(s)
    cross_breakpoint(s)
    s.proposed = _first_step(s)
