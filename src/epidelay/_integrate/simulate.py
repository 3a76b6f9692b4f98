"""`simulate`: a model's trajectory, or an ensemble of noisy ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._errors import InputError, SimulationError
from epidelay._execution.progress import progress
from epidelay._integrate.diagnosis import Diagnosis
from epidelay._integrate.runs import DEFAULT_RTOL, Accuracy, solve_runs
from epidelay._integrate.solution import Solution
from epidelay._integrate.start import constant_values
from epidelay._integrate.stepper import layout
from epidelay._integrate.times import output_times, positive
from epidelay._model.model import Model
from epidelay._study import require_model

if TYPE_CHECKING:
    from epidelay._integrate.ensemble import Ensemble


@overload
def simulate(
    model: Model,
    *,
    until: float,
    t_eval: ArrayLike | None = None,
    every: float | None = None,
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    max_step: float | None = None,
) -> Solution: ...


@overload
def simulate(
    model: Model,
    *,
    until: float,
    paths: int,
    t_eval: ArrayLike | None = None,
    every: float | None = None,
    seed: int = 0,
    dt: float | None = None,
    below: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Ensemble: ...


def simulate(
    model: Model,
    *,
    until: float,
    t_eval: ArrayLike | None = None,
    every: float | None = None,
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    max_step: float | None = None,
    paths: int | None = None,
    seed: int = 0,
    dt: float | None = None,
    below: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Solution | Ensemble:
    """Solve the model from t = 0 to `until`, and report at `t_eval`, at steps of `every`, or at 1,001 times.

    Each step's error is held below atol + rtol·|state|. Without `atol`, each compartment is held to its own
    size, however small that gets. Noise is off unless `paths` is given; then the result is an Ensemble of
    that many paths with step `dt`, and `below` asks how many fall under a level, as in `{"I": 0.01}`.

    Raises SimulationError, with the solution so far, if the state runs away or stops being a number.
    """
    require_model(model)
    until = positive("until", until)
    times = output_times(until, t_eval, every, len(model._history))
    if paths is None:
        if dt is not None or below or scheduler is not None:
            raise InputError(
                "dt, below and scheduler apply to noisy runs. Give paths too, or leave them out."
            )
        return _trajectory(model, times, until, Accuracy(rtol, atol, max_step))
    if (rtol, atol, max_step) != (DEFAULT_RTOL, None, None):
        raise InputError("rtol, atol and max_step do not apply to noisy runs. Set their step with dt.")
    from epidelay._integrate.ensemble import simulate_ensemble

    return simulate_ensemble(
        model,
        until=until,
        times=times,
        paths=paths,
        seed=seed,
        dt=dt,
        below=below,
        workers=workers,
        scheduler=scheduler,
    )


def _trajectory(model: Model, times: Floats, until: float, accuracy: Accuracy) -> Solution:
    with progress("Simulating", until) as advance:
        runs = solve_runs(model, constant_values(model)[None], times, until, accuracy, advance=advance)
    report = runs.reports[0]
    diagnosis, written = Diagnosis(model, report), int(report[layout.WRITTEN])
    solution = Solution(
        model=model,
        t=times[:written],
        values=runs.values[0, :written],
        warnings=diagnosis.warnings(accuracy.atol),
        _outputs=runs.outputs[0, :written],
        _negative=diagnosis.negative,
        _until=until,
        _reached=diagnosis.time,
        _accuracy=accuracy,
        _steps=int(report[layout.STEPS]),
        _stiff_steps=int(report[layout.STIFF_STEPS]),
    )
    if diagnosis.status != layout.DONE:
        raise SimulationError(diagnosis.failure(), diagnosis.time, diagnosis.state, solution)
    return solution
