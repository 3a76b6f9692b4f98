"""One step of every lane."""

import math

from epidelay._codegen.pointers import Record, call, doubles, inlined, integers, kernel
from epidelay._integrate.stochastic.kernel.floor import keep_above_zero
from epidelay._integrate.stochastic.kernel.layout import BLOWN_UP, LANES
from epidelay._integrate.stochastic.kernel.past import look_back, open_node
from epidelay._integrate.stochastic.kernel.rows import add_to, all_within, blend, copy_row, row, scale

_NEGLIGIBLE_EXPONENT = 30.0


@inlined
def take_step(block: Record, end: float) -> None:
    """Heun's method for the drift f, with the noise's kicks k taken at the start, as Itô's integral needs.

    x̃ = x + h f(t, x) + k, and then x₁ = x + h (f(t, x) + f(t + h, x̃))/2 + k.
    Both ends are evaluated just inside the step, so a term that switches there has its inner value.
    """
    step = end - block.t
    inset = min(block.tolerance, step / 4)
    _draw_increments(block, step)
    call(block.drift, block.t + inset, block.variables, block.constants, block.slope_before)
    if block.noisy:
        call(block.kicks, block.t + inset, block.variables, block.constants, block.kick_values)
    for state in range(block.size):
        copy_row(row(block.origin, state), row(block.variables, state))
    open_node(block, end, -1.0)

    _move(block, step, block.slope_before, False)
    look_back(block, end - inset, step)
    call(block.drift, end - inset, block.variables, block.constants, block.slope_after)
    _move(block, step, block.slope_after, True)

    block.t = end
    block.steps += 1
    retire_failures(block)
    look_back(block, end - inset, step)
    if block.watched_count:
        watch_levels(block, step)


@inlined
def _draw_increments(block: Record, step: float) -> None:
    root = math.sqrt(step)
    for source in range(block.source_count):
        scale(row(block.increments, source), root, row(block.normals, source))
    steps = row(block.increments, block.source_count)
    for lane in range(LANES):
        steps[lane] = step
    block.normals += 8 * LANES * block.source_count
    block.normal_steps -= 1


@inlined
def _move(block: Record, step: float, second_slopes: int, final: bool) -> None:
    for state in range(block.size):
        states = row(block.variables, state)
        blend(states, step / 2, row(block.slope_before, state), step / 2, row(second_slopes, state))
        add_to(states, 1.0, row(block.origin, state))
    for kick in range(block.kick_count):
        add_to(row(block.variables, integers(block.kick_states)[kick]), 1.0, row(block.kick_values, kick))
    if block.nonnegative:
        keep_above_zero(block, final)


@inlined
def retire_failures(block: Record) -> None:
    """A path with one state undefined or huge is NaN in every state from then on."""
    sound = True
    for state in range(block.size):
        sound &= all_within(row(block.variables, state), -BLOWN_UP, BLOWN_UP)
    if not sound:
        _retire(block)


@kernel
def _retire(block: Record) -> None:
    times, failed = doubles(block.failure_times), 0
    for lane in range(LANES):
        for state in range(block.size):
            if not abs(row(block.variables, state)[lane]) < BLOWN_UP:
                times[lane] = min(times[lane], block.t)
        if times[lane] <= block.t:
            for state in range(block.size):
                row(block.variables, state)[lane] = math.nan
            failed += 1
    block.all_failed = failed == LANES


@kernel
def watch_levels(block: Record, step: float) -> None:
    """Renew each path's chance of having stayed above each level.

    A Brownian bridge of variance v·h between heights a and b over the level dips under it with
    probability exp(-2ab/(v·h)). Looking only at the steps would miss those dips.
    """
    for index in range(block.watched_count):
        state, level = integers(block.watched_states)[index], doubles(block.levels)[index]
        origin, states = row(block.origin, state), row(block.variables, state)
        variances, survivals = row(block.kick_values, block.kick_count + index), row(block.survivals, index)
        for lane in range(LANES):
            heights = 2 * (origin[lane] - level) * (states[lane] - level)
            spread = variances[lane] * step
            if states[lane] < level:
                survivals[lane] = 0.0
            elif survivals[lane] > 0 and spread > 0 and heights < _NEGLIGIBLE_EXPONENT * spread:
                survivals[lane] *= -math.expm1(-heights / spread)
