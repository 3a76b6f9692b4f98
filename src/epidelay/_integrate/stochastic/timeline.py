"""The times at which a noisy run must stop between its regular steps, and the nodes of its history."""

import math
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._errors import ModelError
from epidelay._integrate.events import Switches, pulse_times, sign_changes, switches_in
from epidelay._integrate.program import reach
from epidelay._integrate.start import StartingValues, constant_symbols, history_of, initial_of
from epidelay._integrate.stochastic.kernel.layout import BREAK, RECORD
from epidelay._integrate.stochastic.program import noisy_program
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import TIME

_MOST_HISTORY_NODES = 50_000
_DISTANT_NODES = 1000
_RECENT_SHARE = 0.25  # of a gamma kernel's reach; less than 1e-5 of its weight lies further back


@dataclass(frozen=True, eq=False)
class Timeline:
    """Times closer than `tolerance` are one. An action is `RECORD`, `BREAK` or the number of a pulse.

    `lags` holds `System.lags`, then the two ends of each uniform memory.
    """

    tolerance: float
    lags: Floats
    event_times: Floats
    event_actions: Integers
    history_times: Floats
    history: Floats
    initial: Floats


def timeline_of(model: Model, constants: Floats, times: Floats, dt: float) -> Timeline:
    system, end = model._system, float(times[-1])
    tolerance = max(1e-7 * min(dt, end or dt), 1e-14 * end)
    ends = [end for memory in system.memories if memory.kind == "uniform" for end in memory.arguments]
    lags = np.array([evaluate(lag, model.parameters) for lag in (*system.lags, *ends)])
    history = history_of(model)
    nodes = _history_nodes(model, lags, dt, history.varies)

    switches = _switch_times(noisy_program(model).switches, model, constants, nodes[0], end)
    bends = switches_in((formula for _, formula in history.formulas), ())
    switches = np.concatenate([switches, _switch_times(bends, model, constants, nodes[0], 0.0)])
    nodes, past = _sampled(history, constants, nodes, switches, tolerance)
    initial = initial_of(model)(constants)
    _require_finite(model, np.append(nodes, 0.0), np.vstack([past, initial]))

    pulses, kinds = pulse_times(model, end)
    jumps = np.concatenate([pulses, switches, [0.0] * (not np.array_equal(initial, past[-1]))])
    breaks = np.unique(np.append(jumps[:, None] + np.append(lags, 0.0), 0.0))
    breaks = breaks[(breaks >= 0) & (breaks <= end + tolerance)]
    event_times = np.concatenate([breaks, pulses, times])
    actions = np.concatenate([np.full(len(breaks), BREAK), kinds, np.full(len(times), RECORD)])
    precedence = np.repeat([0, 0.25, 0.5], [len(breaks), len(pulses), len(times)])
    order = np.argsort(event_times + precedence * tolerance, kind="stable")
    return Timeline(tolerance, lags, event_times[order], actions[order], nodes, past, initial)


def _sampled(
    history: StartingValues, constants: Floats, nodes: Floats, switches: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """The history's nodes and values. A jump is two nodes at one time, each with its own side's value."""
    jumps = switches[switches < 0]
    nodes = nodes[~np.isin(nodes, jumps)]
    readings = np.sort(np.concatenate([nodes, jumps - tolerance, jumps + tolerance]))
    readings[-1] -= tolerance * (0 in switches)
    return np.sort(np.concatenate([nodes, jumps, jumps])), history(constants, readings)


def _history_nodes(model: Model, lags: Floats, dt: float, varies: bool) -> Floats:
    """Times up to 0 from far enough back to fill the memories: about dt apart, and sparser far away."""
    system, longest = model._system, float(lags.max(initial=0.0))
    if not (varies or any(source.has(TIME) for source in system.sources)):
        return np.array([-longest, 0.0])
    recent = earliest = max((evaluate(lag, model.parameters) for lag in system.lags), default=0.0)
    for memory in system.memories:
        distance = evaluate(reach(memory), model.parameters)
        earliest += distance
        if memory.kind == "gamma":
            mean = evaluate(memory.arguments[0], model.parameters)
            distance = mean + _RECENT_SHARE * distance
        recent += distance
    count = min(math.ceil(recent / dt), _MOST_HISTORY_NODES)
    distant = np.linspace(-earliest, -recent, _DISTANT_NODES if earliest > recent else 0)
    return np.unique(np.concatenate([distant, np.linspace(-recent, 0.0, count + 1)]))


def _switch_times(switches: Switches, model: Model, constants: Floats, start: float, end: float) -> Floats:
    symbols = constant_symbols(model._system)
    values = dict(zip((name.name for name in symbols), constants.tolist(), strict=True))
    times = np.array([evaluate(time, values) for time in switches.times])
    if switches.curves and start < end:
        times = np.append(times, sign_changes(switches.curves, symbols, constants, start, end))
    return np.unique(times[(times > start) & (times <= end)])


def _require_finite(model: Model, times: Floats, values: Floats) -> None:
    rows, states = np.nonzero(~np.isfinite(values))
    if len(rows):
        raise ModelError(
            f"history.{model.states[states[-1]]}: the starting value is not a number at t = "
            f"{times[rows[-1]]:g}. Write one that is defined as far back as the model looks."
        )
