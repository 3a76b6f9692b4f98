"""Many noisy paths of a model, and their summary."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import InputError, SimulationError, suggestion, whole_number
from epidelay._execution.executor import Executor
from epidelay._integrate.stochastic.cautions import cautions
from epidelay._integrate.stochastic.constants import noisy_constants
from epidelay._integrate.stochastic.kernel.layout import LANES
from epidelay._integrate.stochastic.plan import Plan
from epidelay._integrate.stochastic.program import noisy_program
from epidelay._integrate.stochastic.sampling import FEWEST_KEPT_PATHS, PROBABILITIES, Summary, summarised
from epidelay._integrate.stochastic.step_size import Trial, chosen_step, tried
from epidelay._integrate.times import MOST_VALUES, positive
from epidelay._model.expressions import constant
from epidelay._model.model import Model
from epidelay._model.text import plain_name
from epidelay._present.blocks import as_text
from epidelay._present.csv_text import csv_text
from epidelay._result import TabularResult

if TYPE_CHECKING:
    import pandas

_MOST_PATHS = 100_000_000
_MOST_STEPS = 1e11


@dataclass(frozen=True, repr=False, eq=False)
class Ensemble(TabularResult):
    """`mean`, `std`, each of `quantiles` and each of `samples` has a row for each time, a column per state.

    `ensemble["I"]` is the mean of one state. `below["I"]` holds the `level`, the `share` of paths that fell
    under it at some time, and that share's `standard_error`. `crossed_zero` counts the paths, by state, that
    were stopped at zero; `failed` counts those that blew up.
    """

    _presenter = "ensemble"

    model: Model
    t: Floats
    mean: Floats
    std: Floats
    quantiles: Mapping[float, Floats]
    samples: Floats
    below: Mapping[str, Mapping[str, float]]
    crossed_zero: Mapping[str, int]
    failed: int
    paths: int
    seed: int
    dt: float
    scheme: str
    warnings: tuple[str, ...]
    _scheme_reason: str
    _exact_quantiles: bool

    @property
    def states(self) -> tuple[str, ...]:
        return self.model.states

    def __getitem__(self, state: str) -> Floats:
        return self.mean[:, _state_number(self.model, state)]

    def to_pandas(self) -> pandas.DataFrame:
        """The means under the states' names, then columns such as `I.std`, `I.q05` and `I.path1`."""
        import pandas

        names, values = self._columns()
        return pandas.DataFrame(values, index=pandas.Index(self.t, name="t"), columns=names)

    def _columns(self) -> tuple[list[str], Floats]:
        parts = {
            "": self.mean,
            ".std": self.std,
            **{f".q{100 * probability:02.0f}": band for probability, band in self.quantiles.items()},
            **{f".path{number}": path for number, path in enumerate(self.samples, 1)},
        }
        return [state + suffix for suffix in parts for state in self.states], np.hstack(list(parts.values()))

    def _csv(self) -> str:
        names, values = self._columns()
        return csv_text(["t", *names], map(np.ndarray.tolist, np.column_stack([self.t, values])))

    def _notes(self) -> str:
        """What to say beside the CSV: the scheme, the step and the shares below the levels."""
        return as_text(self._view().notes(self))

    def _payload(self) -> dict[str, Any]:
        def by_state(values: Floats) -> dict[str, Floats]:
            return dict(zip(self.states, np.moveaxis(values, -1, 0), strict=True))

        plain = ("paths", "seed", "dt", "scheme", "below", "crossed_zero", "failed", "t")
        return {
            **{name: getattr(self, name) for name in plain},
            "mean": by_state(self.mean),
            "std": by_state(self.std),
            "quantiles": {probability: by_state(band) for probability, band in self.quantiles.items()},
            "samples": by_state(self.samples),
        }


def simulate_ensemble(
    model: Model,
    *,
    until: float,
    times: Floats,
    paths: int,
    seed: int = 0,
    dt: float | None = None,
    below: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Ensemble:
    """`until` and `times` are taken as valid; everything else is checked here."""
    executor = Executor(workers, scheduler)
    _check_counts(paths, seed, len(times) * len(model.states))
    dt = None if dt is None else _checked_step(dt, until)
    levels = _checked_levels(model, below)
    # Levels are watched up to `until`, even when the last output comes earlier.
    stops = np.append(times, until) if levels and times[-1] < until else times
    watched = {state: _watched_level(model, level) for state, level in levels.items()}
    plan = Plan(model, noisy_constants(model), stops, dt or until, int(seed), watched)
    trial = chosen_step(plan) if dt is None else tried(plan, dt)
    plan = dataclasses.replace(plan, dt=dt or trial.dt)
    summary = summarised(plan, int(paths), executor)
    if summary.incidents.failed == paths:
        raise _all_failed(plan, trial, summary)

    def shaped(values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], len(stops), -1)[..., : len(times), :]

    scheme = noisy_program(model).scheme
    return Ensemble(
        model=model,
        t=times,
        mean=shaped(summary.tally.mean),
        std=shaped(summary.tally.deviation),
        quantiles=dict(zip(PROBABILITIES, shaped(summary.quantiles), strict=True)),
        samples=shaped(summary.samples),
        below={
            model.states[state]: {"level": level, **_share(int(count), paths)}
            for (state, level), count in zip(levels.items(), summary.incidents.fell, strict=True)
        },
        crossed_zero=dict(zip(model.states, summary.incidents.stopped.tolist(), strict=True)),
        failed=summary.incidents.failed,
        paths=int(paths),
        seed=int(seed),
        dt=plan.dt,
        scheme=scheme.name,
        warnings=tuple(cautions(plan, trial, summary.incidents, paths)),
        _scheme_reason=scheme.reason,
        _exact_quantiles=summary.exact_quantiles,
    )


def _share(count: int, paths: int) -> dict[str, float]:
    share = count / paths
    return {"share": share, "standard_error": math.sqrt(share * (1 - share) / paths)}


def _watched_level(model: Model, level: float) -> float:
    """A state that is kept from going under zero falls to level 0 when it reaches it."""
    return 1e-300 if level == 0 and model._system.nonnegative else level


def _check_counts(paths: int, seed: int, cells: int) -> None:
    whole_number("paths", paths, 1, _MOST_PATHS)
    whole_number("seed", seed, 0)
    most = MOST_VALUES // min(max(paths, LANES), FEWEST_KEPT_PATHS)
    if cells > most:
        raise InputError(
            f"An ensemble of this size can report {most:,} values (times by states), not {cells:,}. "
            "Ask for fewer times, with a longer 'every'."
        )


def _checked_step(dt: float, until: float) -> float:
    dt = positive("dt", dt)
    if until / dt > _MOST_STEPS:
        raise InputError(f"dt is {dt:g}, so a path would take {until / dt:.3g} steps. Give a longer step.")
    return dt


def _checked_levels(model: Model, below: Mapping[str, float] | None) -> dict[int, float]:
    if not isinstance(below, Mapping | None):
        raise InputError(f'below is {below!r}. Give a level for a state, as in below={{"I": 0.01}}.')
    entries = (below or {}).items()
    return {_state_number(model, name): constant(f"below {name}", level) for name, level in entries}


def _state_number(model: Model, state: str) -> int:
    name = plain_name(str(state))
    if name not in model.states:
        raise InputError(f"The model has no state '{state}'. {suggestion(name, model.states)}")
    return model.states.index(name)


def _all_failed(plan: Plan, trial: Trial, summary: Summary) -> SimulationError:
    time = summary.incidents.first_failure
    advice = (
        f"Try dt = {min(trial.better_step, plan.dt / 10):g} in place of {plan.dt:g}, and look for a square "
        "root or logarithm whose argument can turn negative."
        if trial.lasted
        else f"With dt = {plan.dt:g} it does so even without noise. Simulate without paths to see whether "
        "the model itself runs away; if it does not, give a shorter dt."
    )
    return SimulationError(
        f"Every path blew up or stopped being a number, the first at t = {time:.6g}. {advice}", time
    )
