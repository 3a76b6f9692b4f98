"""One step of an explicit Runge–Kutta pair with dense output."""

import math

from epidelay._codegen.pointers import Record, doubles, fma, inlined, integers, kernel
from epidelay._integrate.stepper.layout import LANES, ROW, TERMS
from epidelay._integrate.stepper.rates import (
    fill_variables,
    rates,
    step_needs_itself,
    tabulate_past,
    tabulated_rates,
)
from epidelay._integrate.stepper.segments import derivative, polynomial, predict, state_at
from epidelay._integrate.stepper.tolerance import set_scale
from epidelay._integrate.stepper.vectors import combine, copy, scaled_norm, slope, weighted_slopes

_MOST_SWEEPS = 12
_SETTLED = 0.3
_DEFECT_AT = 0.27
_DEFECT_WEIGHT = 0.25  # the error of the dense output is about this share of its slope in θ
NOT_CONVERGED = -1.0


@kernel
def _stages(s: Record, first: int, end: int, tabulated: bool) -> None:
    y, stage, h = doubles(s.y), doubles(s.stage), s.h
    for j in range(first, end):
        weights, resume = doubles(s.stage_weights + 8 * ROW * j), integers(s.resumes)[j]
        for i in range(0, s.padded, LANES):
            a, b, c, d = weighted_slopes(s, weights, resume, j, i)
            a, b, c, d = fma(h, a, y[i]), fma(h, b, y[i + 1]), fma(h, c, y[i + 2]), fma(h, d, y[i + 3])
            stage[i], stage[i + 1], stage[i + 2], stage[i + 3] = a, b, c, d
        if j == s.last - 1 or j == s.last:
            copy(s.stage, s.y_new if j == s.last else s.other_work, s.size)
        if tabulated:
            tabulated_rates(s, j, slope(s, j))
        else:
            rates(s, s.t + doubles(s.nodes)[j] * h, slope(s, j))


@inlined
def _estimate_stiffness(s: Record) -> None:
    """h·|λ| from the last two stages, which share a time (Hairer and Wanner, section IV.2)."""
    k_new, k_old = doubles(slope(s, s.last)), doubles(slope(s, s.last - 1))
    rise = run = 0.0
    for i in range(s.size):
        weight = 1 / doubles(s.scale)[i]
        rise += abs(k_new[i] - k_old[i]) * weight
        run += abs(doubles(s.y_new)[i] - doubles(s.other_work)[i]) * weight
    s.stiffness = s.h * rise / run if run > 0 else 0.0


@kernel
def _embedded_error(s: Record) -> float:
    set_scale(s)
    _estimate_stiffness(s)
    combine(s, s.error_weights, s.work)
    error, s.worst = scaled_norm(s, s.work)
    if s.order > 5 and 0 < error < 1e100:
        combine(s, s.error_weights + 8 * ROW, s.work)
        error /= math.sqrt(1 + 0.01 * (scaled_norm(s, s.work)[0] / error) ** 2)
    return error


@kernel
def _dense_output(s: Record) -> None:
    resume, count = integers(s.resumes)[s.last], s.stage_count
    for i in range(0, s.padded, LANES):
        c = polynomial(s, s.count, i)
        for lane in range(LANES):
            c[lane * TERMS] = doubles(s.y)[i + lane]
            c[lane * TERMS + 1] = s.h * doubles(s.slopes)[i + lane]
        for power in range(2, TERMS):
            terms = (0.0, 0.0, 0.0, 0.0)
            if power <= s.degree:
                terms = weighted_slopes(s, doubles(s.dense_weights + 8 * ROW * (power - 1)), resume, count, i)
            for lane in range(LANES):
                c[lane * TERMS + power] = s.h * terms[lane]


@kernel
def defect(s: Record, theta: float) -> None:
    """Put h·f(P) - dP/dθ in `work`: how far the step's polynomial P is from solving the equations at θ."""
    state_at(s, theta, s.stage)
    rates(s, s.t + theta * s.h, slope(s, ROW))
    for i in range(s.size):
        doubles(s.work)[i] = s.h * doubles(slope(s, ROW))[i] - derivative(polynomial(s, s.count, i), theta)


@kernel
def _past_moved(s: Record) -> float:
    """How far the delayed values at two probe times have moved since the last call, in tolerances."""
    moved, count = 0.0, s.taps + s.memories
    copy(s.y, s.stage, s.size)
    for probe in range(2):
        fill_variables(s, s.t + (0.6 + 0.4 * probe) * s.h)
        for j in range(count):
            now = doubles(s.variables)[j]
            change = abs(now - doubles(s.probes)[probe * count + j])
            doubles(s.probes)[probe * count + j] = now
            if j < s.taps:
                moved = max(moved, change / (doubles(s.scale)[integers(s.tap_states)[j]] + s.rtol * abs(now)))
            elif integers(s.window_lags)[j - s.taps] >= 0:
                moved = max(moved, change * s.h / doubles(s.scale)[integers(s.accumulators)[j - s.taps]])
    return moved


@kernel
def explicit_step(s: Record) -> float:
    """Try a step and return its error in tolerances, that of its dense output included.

    A step longer than a delay is repeated on its own dense output until the delayed values settle.
    """
    iterates = step_needs_itself(s)
    tabulated = not iterates and s.t >= 0
    if tabulated:
        tabulate_past(s)
    elif iterates:
        predict(s, True)
        _past_moved(s)
    moved_before = math.inf
    for sweep in range(_MOST_SWEEPS):
        _stages(s, 1, s.last + 1, tabulated)
        error = _embedded_error(s)
        if error == math.inf or (error > 1 and not iterates):
            return error
        _stages(s, s.last + 1, s.stage_count, tabulated)
        _dense_output(s)
        moved = _past_moved(s) if iterates else 0.0
        if moved <= _SETTLED or (sweep > 0 and error > max(1.0, moved)):
            defect(s, _DEFECT_AT)
            dense_error, worst = scaled_norm(s, s.work)
            if _DEFECT_WEIGHT * dense_error > error:
                error, s.worst = _DEFECT_WEIGHT * dense_error, worst
            return error
        if sweep > 1 and moved > 0.7 * moved_before:
            break
        moved_before = moved
        s.effort += 1.2
    return NOT_CONVERGED
