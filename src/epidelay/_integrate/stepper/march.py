"""The step loop: choose a step, try it, and accept or shrink it."""

import math

from epidelay._codegen.pointers import Record, doubles, inlined, kernel
from epidelay._integrate.stepper import layout
from epidelay._integrate.stepper.breakpoints import next_breakpoint, resolution
from epidelay._integrate.stepper.explicit import NOT_CONVERGED, explicit_step
from epidelay._integrate.stepper.jumps import cross_breakpoint, stand_at
from epidelay._integrate.stepper.output import track_peaks, write_before
from epidelay._integrate.stepper.radau import radau_step
from epidelay._integrate.stepper.segments import forget_old, open_segment
from epidelay._integrate.stepper.strategy import affordable, review, stiff_cost, switch_method, vote
from epidelay._integrate.stepper.tolerance import adapt_floors, relax_floor, suspect_round_off
from epidelay._integrate.stepper.vectors import copy, slope
from epidelay._integrate.stepper.watch import watch_step
from epidelay._integrate.stepper.windows import store_integrals

_RUNAWAY_SIZE = 1e100
_SAFETY = 0.85
_SHORTEST_STEP = 4e-15  # relative to t
_PROGRESS_CHECK = 100_000
_RADAU_ORDER = 6


@inlined
def _choose_step(s: Record) -> float:
    """Set `h`, and return the time at which the step ends."""
    h = min(s.proposed, s.max_step)
    if s.t < 0:
        h = min(h, -s.origin / 100)
    elif s.history_varies and s.t < s.longest_lag:
        h = min(h, s.longest_lag / 10)
    h = affordable(s, h)
    stop = next_breakpoint(s)
    s.ends_at_break = s.t + h * (1 + 1e-10) + resolution(s, stop) >= stop
    end = stop if s.ends_at_break else min(s.t + h, (s.t + stop) / 2)
    s.h = end - s.t
    s.overlap = s.h * (1 - 1e-9)
    margin = min(s.h / 4, max(resolution(s, end), 1e-300))
    s.earliest = s.t + margin if s.at_break else s.t
    s.latest = end - margin if s.ends_at_break else end
    return end


@inlined
def _accept(s: Record, end: float, error: float) -> None:
    growth = min(1.0 if s.rejected else 5.0, _factor(s, error))
    if not s.stiff and s.stiffness > 0.3 * s.stability:
        growth = min(
            growth, 0.75 + 0.25 * growth
        )  # near the limit of stability, bold steps only get rejected
    if s.stiff and s.size >= 10 and 1 <= growth < 1.3:
        growth = 1.0  # keeps the factorisation
    s.proposed = max(s.h * growth, s.proposed if s.ends_at_break and growth > 1 else 0.0)
    s.longest_step = max(s.longest_step, s.h)
    if error > 0.03:
        suspect_round_off(s)
    adapt_floors(s)
    if s.t >= 0:
        s.overlap = 0.0
        if s.nonnegative:
            watch_step(s)
        write_before(s, end - resolution(s, end))
        if s.tracks_peaks and end > s.peaks_from:
            track_peaks(s, end)
    store_integrals(s)
    s.count += 1
    s.stiff_steps += s.stiff
    s.t, s.previous_step, s.rejected, s.at_break = end, s.h, 0, 0
    copy(s.y_new, s.y, s.n + s.filters)
    copy(slope(s, s.last), slope(s, 0), s.size)
    forget_old(s)
    if not s.stiff:
        vote(s)
    if s.ends_at_break:
        cross_breakpoint(s)


@inlined
def _factor(s: Record, error: float) -> float:
    return _SAFETY * max(error, 1e-30) ** (-1 / (_RADAU_ORDER if s.stiff else s.order))


@kernel
def _reject(s: Record, error: float) -> int:
    s.rejected += 1
    s.proposed = s.h * (0.4 if error == NOT_CONVERGED else max(0.2, _factor(s, error)))
    suspect_round_off(s)
    if s.proposed > max(_SHORTEST_STEP * abs(s.t), 1e-100):
        return layout.RUNNING
    if relax_floor(s):
        s.proposed = 100 * s.h
        return layout.RUNNING
    if not s.stiff and s.stiffness > 1:  # too stiff to take a single explicit step
        switch_method(s)
        s.proposed = 1e3 * s.h
        return layout.RUNNING
    return layout.NOT_FINITE if error == math.inf else layout.STEP_COLLAPSED


@inlined
def _obstacle(s: Record) -> int:
    for i in range(s.size):
        if not (math.isfinite(doubles(s.y)[i]) and math.isfinite(doubles(s.slopes)[i])):
            s.worst = i
            return layout.NOT_FINITE
    if s.largest > _RUNAWAY_SIZE:
        return layout.RUNAWAY
    if s.steps >= s.max_steps:
        return layout.TOO_MANY_STEPS
    if s.count + 2 - s.first >= s.capacity:
        return layout.NEEDS_SEGMENTS
    if s.stiff and not s.jacobian:
        return layout.NEEDS_MATRICES
    return layout.PAUSED if s.fuel <= 0 else layout.RUNNING


@kernel
def _finish(s: Record) -> None:
    """Report the final state, which a pulse may have moved since the last step."""
    stand_at(s, s.t + resolution(s, s.t))
    write_before(s, math.inf)
    if s.tracks_peaks:
        track_peaks(s, s.t)


@kernel
def march(s: Record) -> int:
    """Step until the run ends or Python is needed, and return the status."""
    while s.t < s.until:
        status = _obstacle(s)
        if status != layout.RUNNING:
            return status
        s.steps += 1
        effort = stiff_cost(s) if s.stiff else 1.0
        s.effort += effort
        s.fuel -= effort * s.stage_count * s.slope_cost
        if s.steps % _PROGRESS_CHECK == 0:
            if s.t - s.checked_time < s.slow_progress * (s.until - s.t):
                return layout.STALLED
            s.checked_time = s.t
        end = _choose_step(s)
        open_segment(s)
        error = radau_step(s) if s.stiff else explicit_step(s)
        if 0 <= error <= 1:
            _accept(s, end, error)
            s.proposed = max(s.proposed, _SHORTEST_STEP * abs(s.t))
        else:
            status = _reject(s, error)
        if status != layout.RUNNING:
            return status
        review(s)
    _finish(s)
    return layout.DONE
