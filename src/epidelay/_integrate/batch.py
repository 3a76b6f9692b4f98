"""Many parameter sets of one model, solved in compiled code with no Python between them."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epidelay._arrays import Floats, Integers
from epidelay._codegen.function import CompiledFunction
from epidelay._errors import EpidelayError
from epidelay._integrate.diagnosis import Diagnosis
from epidelay._integrate.program import program_of
from epidelay._integrate.runs import DEFAULT_RTOL, Accuracy, has_events, solve_runs
from epidelay._integrate.start import constant_values, history_of, needs_endemic
from epidelay._integrate.stepper import layout
from epidelay._integrate.times import checked_times, positive
from epidelay._model.model import Model
from epidelay._model.system import System


@dataclass(frozen=True, eq=False)
class Batch:
    """One leading entry for each parameter set. A failed run has NaN for whatever it did not reach."""

    values: Floats
    outputs: Floats
    peaks: Floats
    peak_times: Floats
    negative: NDArray[np.bool_]
    failures: dict[int, str]


def solve_batch(
    model: Model,
    names: Sequence[str],
    values: ArrayLike,
    *,
    t_eval: ArrayLike,
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    peaks_from: float | None = None,
    max_steps: int = Accuracy.max_steps,
) -> Batch:
    """Solve up to the last of `t_eval` with the parameters `names` set to each row of `values`.

    With `peaks_from`, also find the maximum of each of the model's outputs from that time on.
    """
    times = checked_times(t_eval, np.inf)
    until, accuracy = positive("The last time", times[-1]), Accuracy(rtol, atol, max_steps=max_steps)
    rows = np.array(values, dtype=np.float64, ndmin=2)
    known, system = list(model.parameters), model._system
    parameters = np.tile(list(model.parameters.values()), (len(rows), 1))
    parameters[:, [known.index(model._parameter_name(name)) for name in names]] = rows
    peaks, peak_times = np.full((2, len(rows), len(system.outputs)), np.nan)
    batch = Batch(
        np.full((len(rows), len(times), len(system.states)), np.nan),
        np.full((len(rows), len(times), len(system.outputs)), np.nan),
        peaks,
        peak_times,
        negative=np.zeros(len(rows), dtype=bool),
        failures={},
    )
    for group in _groups(model, parameters):
        try:
            first = model.with_parameters(dict(zip(names, rows[group[0]].tolist(), strict=True)))
            constants = np.tile(constant_values(first), (len(group), 1))
            constants[:, : len(known)] = parameters[group]
            runs = solve_runs(first, constants, times, until, accuracy, peaks_from=peaks_from)
        except EpidelayError as error:
            batch.failures.update(dict.fromkeys(group.tolist(), str(error)))
            continue
        for run in np.flatnonzero(runs.reports[:, layout.STATUS]):
            batch.failures[int(group[run])] = Diagnosis(first, runs.reports[run]).failure()
            written = int(runs.reports[run, layout.WRITTEN])
            runs.values[run, written:] = runs.outputs[run, written:] = np.nan
            runs.peaks[run] = runs.peak_times[run] = np.nan
        batch.values[group], batch.outputs[group] = runs.values, runs.outputs
        batch.peaks[group], batch.peak_times[group] = runs.peaks, runs.peak_times
        batch.negative[group] = runs.reports[:, layout.NEGATIVE] > 0
    return batch


def _groups(model: Model, parameters: Floats) -> Iterator[Integers]:
    """Rows that can share one call. An invalid row goes alone, so that the Model says what is wrong."""
    system = model._system
    computed = _checks(system)((), parameters)
    required, structure = np.split(computed, [len(system.requirements)], axis=1)
    strict = np.array([requirement.strict for requirement in system.requirements], dtype=bool)
    together = np.where(strict, required > 0, required >= 0).all(axis=1)
    together &= np.isfinite(parameters).all(axis=1) & np.isfinite(required).all(axis=1)
    if needs_endemic(model) or has_events(model, program_of(system, ()), history_of(model)):
        together = np.zeros(len(parameters), dtype=bool)
    yield from np.flatnonzero(~together)[:, None]
    shared = np.flatnonzero(together)
    if system.memories and len(shared):
        structure[:, ::2] = structure[:, ::2] == 0
        labels = np.unique(structure[shared], axis=0, return_inverse=True)[1].ravel()
        yield from (shared[labels == label] for label in range(labels.max() + 1))
    elif len(shared):
        yield shared


@functools.lru_cache(maxsize=64)
def _checks(system: System) -> CompiledFunction:
    """What the system requires, then each memory's length and shape."""
    outputs = [requirement.expression for requirement in system.requirements]
    for memory in system.memories:
        outputs += memory.arguments if memory.kind == "gamma" else (memory.arguments[1], 0)
    return CompiledFunction(outputs, (), system.parameters)
