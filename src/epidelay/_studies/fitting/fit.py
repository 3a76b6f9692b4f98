"""Fitting a model to case data."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from epidelay._data.cases import CaseTable, data
from epidelay._data.options import Where, position_of
from epidelay._errors import InputError, whole_number
from epidelay._execution.executor import Executor
from epidelay._files import PathLike
from epidelay._model.expressions import constant
from epidelay._model.model import Model
from epidelay._studies.fitting.bands import bands_of
from epidelay._studies.fitting.diagnostics import warnings_about
from epidelay._studies.fitting.intervals import Inference, inferred
from epidelay._studies.fitting.likelihoods import GREATEST_K, likelihood_named
from epidelay._studies.fitting.observables import Observable, Observe, observed_texts, read_observables
from epidelay._studies.fitting.preparation import problem_of, with_observation_parameters
from epidelay._studies.fitting.profile import End
from epidelay._studies.fitting.result import Curves, Estimate, Fit
from epidelay._studies.fitting.sample import Sample, sample_of
from epidelay._studies.fitting.search import search
from epidelay._studies.fitting.timeline import Moment, Timeline, timeline_of
from epidelay._studies.fitting.unknowns import Free, requested_bounds
from epidelay._study import study

if TYPE_CHECKING:
    import pandas

__all__ = ["Estimate", "Fit", "fit"]


@study
def fit(
    model: Model,
    file: PathLike | CaseTable | pandas.DataFrame,
    *,
    observe: Observe,
    free: Free,
    where: Where | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    likelihood: str = "normal",
    forecast: float | None = None,
    starts: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Fit:
    """Estimate parameters, delays and starting values by maximum likelihood, with 95% profile intervals.

    `observe` says what each column measures, as `{"in_bed": "I", "cases": "new(incidence)"}`. `free` lists
    the unknowns, as `["beta", "history.I"]`, or with bounds, as `{"beta": (0, 5), "tau": None}`. `start` is
    the date of t = 0, and `end` the last date to fit. `forecast` is how much model time to look ahead. For a
    file that needs more than `where` to be read, pass the `CaseTable` that `data` returns.
    """
    if starts is not None:
        whole_number("--starts", starts, 1)
    whole_number("--seed", seed, 0)
    if forecast is not None and constant("--forecast", forecast) < 0:
        raise InputError(f"--forecast is {forecast}. Give a length of time, or 0 for no forecast.")
    executor, family, texts = (
        Executor(workers, scheduler),
        likelihood_named(likelihood),
        observed_texts(observe),
    )
    model, bounds = with_observation_parameters(model, texts, requested_bounds(free))
    observables, rates = read_observables(model, texts)
    table = _table(file, where, list(texts))
    line = timeline_of(table, model.time_unit, start, end, counts=bool(rates))
    sample = sample_of(table, observables, line, family.name)
    problem = problem_of(model, observables, rates, bounds, line, sample, family)
    found = search(problem, starts, seed, executor)
    inference = inferred(problem, found, executor)
    horizon = float(np.ptp(problem.ends)) / 4 if forecast is None else constant("--forecast", forecast)
    curves = _curves(inference, observables, line, sample, horizon)
    notes = (
        *table.warnings,
        *line.warnings,
        *sample.warnings,
        *warnings_about(inference, found, list(texts)),
    )
    return _result(inference, curves, notes)


def _table(
    file: PathLike | CaseTable | pandas.DataFrame, where: Where | None, columns: list[str]
) -> CaseTable:
    if not isinstance(file, CaseTable):
        return data(file, where=where, column=columns)
    if where:
        raise InputError("A CaseTable has its rows chosen already. Pass `where` to epidelay.data instead.")
    for column in columns:
        position_of(column, file.columns, "--observe")
    return file


def _curves(
    inference: Inference, observables: tuple[Observable, ...], line: Timeline, sample: Sample, horizon: float
) -> Curves:
    problem, best = inference.problem, inference.best
    fitted, residuals = np.full((2, *sample.used.shape), np.nan)
    fitted[sample.used] = problem.means(best.u[None])[0]
    residuals[sample.used] = problem.residuals(best.u[None], best.spreads)[0]
    return Curves(observables, line, sample, fitted, residuals, bands_of(inference, line.spacing, horizon))


def _result(inference: Inference, curves: Curves, notes: tuple[str, ...]) -> Fit:
    problem, best = inference.problem, inference.best
    values = problem.values(best.u)
    estimates = {
        unknown.name: _estimate(value, ends, at_bound=value in (unknown.low, unknown.high))
        for unknown, value, ends in zip(problem.unknowns, values.tolist(), inference.ends, strict=True)
    }
    poisson_like = (problem.likelihood.spread_name == "k") & (best.spreads == GREATEST_K)
    spreads = np.where(poisson_like, np.inf, best.spreads)
    columns = [observable.column for observable in curves.observables]
    dispersion = dict(zip(columns, spreads.tolist(), strict=True)) if problem.likelihood.spread_name else {}
    if not np.isfinite(curves.bands.mean[:, curves.bands.ahead]).all():
        notes += ("The forecast stops early, because the fitted model cannot be solved that far.",)
    return Fit(
        model=problem.predictor.model_at(values),
        estimates=estimates,
        r0=None if inference.r0 is None else _estimate(inference.r0, inference.r0_ends or (), at_bound=False),
        likelihood=problem.likelihood.name,
        dispersion=dispersion,
        sse=float(np.nansum((curves.sample.values - curves.fitted) ** 2)),
        log_likelihood=-best.misfit / 2,
        aic=best.misfit + 2 * (len(estimates) + len(dispersion)),
        _curves=curves,
        warnings=notes,
    )


def _estimate(value: float, ends: tuple[End, ...], *, at_bound: bool) -> Estimate:
    low, high = [float(end.value) if math.isfinite(end.value) else None for end in ends] or (None, None)
    return Estimate(value, low, high, at_bound)
