"""Setting the stepper up for runs of a model, and reading what it reports."""

import functools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._errors import InputError
from epidelay._integrate.events import Switches, pulse_times, sign_changes, switches_in
from epidelay._integrate.filters import gamma_bank
from epidelay._integrate.program import Program, program_of
from epidelay._integrate.start import StartingValues, constant_symbols, history_of, initial_of
from epidelay._integrate.stepper import layout
from epidelay._integrate.workspace import Workspace
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import Expr

DEFAULT_RTOL = 1e-8
_HIGH_ORDER_BELOW = 3e-5
_KEPT_WORKSPACES = 16
_KEPT_PAST_BYTES = 2**22
_TIMED_STEPS = 200  # the fewest steps over a run in which a narrow bump in t could hide
_PEAK_ARRAYS = ("peaks", "peak_times")
_thread = threading.local()


@dataclass(frozen=True)
class Accuracy:
    rtol: float = DEFAULT_RTOL
    atol: float | None = None
    max_step: float | None = None
    max_steps: int = 2**62

    def __post_init__(self) -> None:
        if not 1e-14 <= self.rtol < 1:
            raise InputError(f"rtol is {self.rtol:g}. Give a number from 1e-14 to below 1, such as 1e-8.")
        if self.atol is not None and not 0 <= self.atol < math.inf:
            raise InputError(f"atol is {self.atol:g}. Give a small positive number, or leave it out.")
        if self.max_step is not None and not self.max_step > 0:
            raise InputError(f"max_step is {self.max_step:g}. Give a positive number, or leave it out.")


@dataclass(frozen=True, eq=False)
class Runs:
    """The raw results, with one leading entry for each run. Rows from `layout.WRITTEN` on are not set."""

    values: Floats
    outputs: Floats
    peaks: Floats
    peak_times: Floats
    reports: Floats
    segments: tuple[Floats, Floats, Floats] | None


def structure(model: Model) -> tuple[tuple[int, ...], tuple[float | None, ...]]:
    """Which memories have zero length, and the shape of each other one (None for a uniform one)."""
    instant, shapes = [], []
    for index, memory in enumerate(model._system.memories):
        first, second = (evaluate(argument, model.parameters) for argument in memory.arguments)
        if (first if memory.kind == "gamma" else second) == 0:
            instant.append(index)
        else:
            shapes.append(second if memory.kind == "gamma" else None)
    return tuple(instant), tuple(shapes)


def solve_runs(
    model: Model,
    constants: Floats,
    times: Floats,
    until: float,
    accuracy: Accuracy,
    *,
    peaks_from: float | None = None,
    keep_segments: bool = False,
    advance: Callable[[float], None] | None = None,
) -> Runs:
    """Solve once for each row of `constants`. The rows share the model's `structure` and its events."""
    instant, shapes = structure(model)
    program = program_of(model._system, instant)
    high_order = accuracy.rtol < _HIGH_ORDER_BELOW and not program.switches.on_state
    key = (program, shapes, accuracy.rtol if shapes else 0.0, 8 if high_order else 5)
    workspaces = _thread.__dict__.setdefault("workspaces", {})
    space = workspaces.pop(key, None)
    if space is None:
        banks = [None if shape is None else gamma_bank(shape, accuracy.rtol / 10) for shape in shapes]
        space = Workspace(program, banks, key[-1])

    s = space.solver
    s.until, s.rtol, s.max_steps = until, accuracy.rtol, accuracy.max_steps
    s.atol = 0.0 if accuracy.atol is None else max(accuracy.atol, 1e-290) * (accuracy.atol > 0)
    s.max_step = accuracy.max_step or (until / _TIMED_STEPS if program.smoothly_timed else math.inf)
    s.slow_progress = 1e-2 if program.switches.on_state else 1e-4
    s.keeps_all, s.tracks_peaks = keep_segments, peaks_from is not None and s.observed_count > 0
    s.peaks_from = peaks_from or 0.0
    s.runs, s.time_count = len(constants), len(times)
    history, initial = history_of(model), initial_of(model)
    _set_start(space, history, initial)
    s.event_count = 0
    if has_events(model, program, history):
        event_times, kinds = _events(model, program, history, constants[0], until)
        s.event_count = len(space.hold("event_times", event_times))
        space.hold("event_kinds", kinds, np.int64)
    space.hold("given", constants)
    space.hold("times", times)
    values = space.hold("values", np.empty((s.runs, len(times), s.n)))
    reports = space.hold("reports", np.empty((s.runs, layout.REPORT + 4 * s.n)))
    outputs = np.empty((s.runs, len(times), s.observed_count))
    peaks = peak_times = np.empty((s.runs, 0))
    if s.observed_count:
        space.hold("outputs", outputs)
        peaks, peak_times = (space.hold(n, np.full((s.runs, s.observed_count), np.nan)) for n in _PEAK_ARRAYS)

    space.solve(advance)
    segments = space.segments() if keep_segments else None
    for name in ("values", "outputs", "times"):
        space.arrays.pop(name, None)
    if space.arrays["polynomials"].nbytes <= _KEPT_PAST_BYTES:
        workspaces[key] = space
        if len(workspaces) > _KEPT_WORKSPACES:
            del workspaces[next(iter(workspaces))]
    return Runs(values, outputs, peaks, peak_times, reports, segments)


def _set_start(space: Workspace, history: StartingValues, initial: StartingValues) -> None:
    if space.start == (history, initial):
        return
    s, space.start = space.solver, (history, initial)
    space.arrays["history_numbers"][:] = history.numbers
    space.arrays["initial_numbers"][:] = initial.numbers
    s.history_function = history.function.address if history.function else 0
    s.initial_function = initial.function.address if initial.function else 0
    s.history_varies = history.varies
    s.spins_up = history.varies or space.program.timed_memory


def has_events(model: Model, program: Program, history: StartingValues) -> bool:
    """Whether some jumps must be listed in advance, for one set of parameters at a time."""
    return bool(
        model._system.pulses or program.switches.curves or (history.varies and _bends(history.formulas))
    )


@functools.lru_cache(maxsize=64)
def _bends(formulas: tuple[tuple[int, Expr], ...]) -> Switches | None:
    switches = switches_in((formula for _, formula in formulas), ())
    return switches if switches.times or switches.curves else None


def _events(
    model: Model, program: Program, history: StartingValues, constants: Floats, until: float
) -> tuple[Floats, Integers]:
    symbols = constant_symbols(model._system)
    values = dict(zip((name.name for name in symbols), constants.tolist(), strict=True))
    lags, reaches = ([evaluate(e, values) for e in program.setup_parts[part]] for part in ("lags", "reaches"))
    earliest = -max(lags, default=0.0) - sum(reaches)
    groups = [pulse_times(model, until)]

    def add(times: Floats, kind: int) -> None:
        groups.append((times, np.full(len(times), kind)))

    if program.switches.curves:
        add(sign_changes(program.switches.curves, symbols, constants, -sum(reaches), until), layout.SWITCH)
    if history.varies and (bends := _bends(history.formulas)):
        times = np.array([evaluate(time, values) for time in bends.times])
        add(times[times < 0], layout.HISTORY_SWITCH)
        if bends.curves and earliest < 0:
            add(sign_changes(bends.curves, symbols, constants, earliest, 0.0), layout.HISTORY_SWITCH)
    all_times, kinds = map(np.concatenate, zip(*groups, strict=True))
    order = np.argsort(all_times, kind="stable")
    return all_times[order], kinds[order]
