"""What the model says the data should be, for many sets of values at once."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epidelay._arrays import Floats
from epidelay._codegen.function import CompiledFunction
from epidelay._errors import EpidelayError, InputError
from epidelay._integrate.batch import Batch, solve_batch
from epidelay._integrate.runs import DEFAULT_RTOL
from epidelay._integrate.start import constant_values, initial_of
from epidelay._model.model import Model
from epidelay._model.system import TIME, Expr, System, symbol
from epidelay._studies.fitting.observables import Observable, formula_of
from epidelay._studies.fitting.unknowns import Unknown, with_values

_STEP_CAPS = (2_000, 20_000, 200_000, 2_000_000)
_STEP_ALLOWANCE = 5
_ENDEMIC = re.compile(r"\bendemic\s*\(\s*(\w+)\s*\)")


@dataclass(frozen=True, eq=False)
class Predictor:
    """`solved` is the user's `model` with a parameter for each unknown and a state for each running total.

    `formulas` has, for each observable with new(), its expression; the others are the outputs of `solved`.
    """

    model: Model
    solved: Model
    unknowns: tuple[Unknown, ...]
    formulas: tuple[Expr | None, ...]
    starts_nonnegative: bool
    max_steps: int = _STEP_CAPS[0]
    rtol: float = DEFAULT_RTOL

    def __call__(self, values: Floats, begins: Floats, ends: Floats) -> Floats:
        """Shape (sets of values, observables, times), with NaN wherever a trial failed."""
        times, index = np.unique(np.concatenate([ends, np.maximum(begins, 0), [0]]), return_inverse=True)
        at_end, at_begin = np.split(index[:-1], 2)
        batch, parameters = self.solve(values, times)
        outputs = iter(np.moveaxis(batch.outputs[:, at_end], -1, 0))
        series = []
        for formula in self.formulas:
            if formula is None:
                series.append(next(outputs))
                continue
            states, first_total = batch.values[:, at_end], len(self.model.states)
            rises = states[..., first_total:] - batch.values[:, at_begin, first_total:]
            function = _compiled(self.solved._system, formula, rises.shape[-1])
            series.append(
                function(np.concatenate([states, rises], axis=-1), parameters[:, None], ends)[..., 0]
            )
        means = np.stack(series, axis=1)
        if self.starts_nonnegative:  # so a trial such as N = 0.5, with S = N - 1, is no population at all
            means[(batch.values[:, 0] < 0).any(axis=1)] = np.nan
        return means

    def solve(self, values: Floats, times: Floats) -> tuple[Batch, Floats]:
        """The runs, and all of the parameters of each."""
        known = list(self.solved.parameters)
        parameters = np.tile(list(self.solved.parameters.values()), (len(values), 1))
        parameters[:, [known.index(unknown.parameter) for unknown in self.unknowns]] = values
        if f"_endemic_{self.model.states[0]}" in known:
            parameters[:, -len(self.model.states) :] = [self._endemic(row) for row in values]
        with np.errstate(all="ignore"):
            return solve_batch(
                self.solved, known, parameters, t_eval=times, rtol=self.rtol, max_steps=self.max_steps
            ), parameters

    def model_at(self, values: Floats) -> Model:
        return with_values(
            self.model, {u.target: v for u, v in zip(self.unknowns, values.tolist(), strict=True)}
        )

    def with_step_cap(self, until: float) -> "Predictor":
        """A few times the steps that the starting values need, so that a hopeless trial is cheap."""
        start = np.array([[unknown.start for unknown in self.unknowns]])
        for cap in _STEP_CAPS:
            if not replace(self, max_steps=cap).solve(start, np.array([until]))[0].failures:
                return replace(self, max_steps=_STEP_ALLOWANCE * cap)
        return replace(self, max_steps=_STEP_CAPS[1])

    def _endemic(self, values: Floats) -> Floats:
        try:
            from epidelay._stability.equilibria import endemic_state

            return np.asarray(endemic_state(self.model_at(values)))
        except EpidelayError:
            return np.full(len(self.model.states), np.nan)


def predictor_of(
    model: Model, unknowns: tuple[Unknown, ...], observables: Sequence[Observable], rates: Sequence[str]
) -> Predictor:
    starts_nonnegative = model._system.nonnegative and initial_of(model)(constant_values(model)).min() >= 0
    starts = [unknown for unknown in unknowns if unknown.parameter != unknown.target]
    totals = {f"_total_{k}": rate for k, rate in enumerate(rates)}
    overlay: dict[str, Any] = {
        "parameters": {unknown.parameter: unknown.start for unknown in starts},
        "equations": totals,
        "history": dict.fromkeys(totals, 0.0),
    }
    for unknown in starts:
        table, _, state = unknown.target.partition(".")
        overlay.setdefault(table, {})[state] = unknown.parameter
    outputs = {observable.place: observable.formula for observable in observables if not observable.has_new}
    base = model
    if totals and _ENDEMIC.search(str([model._document | {"noise": 0, "claims": 0}, observables])):
        # Running totals never come to rest, so the endemic state is found without them and passed in.
        document = {key: _without_endemic(value) for key, value in model._document.items()}
        parameters = document["parameters"] | overlay.pop("parameters")
        document["parameters"] = parameters | {f"_endemic_{state}": 0.0 for state in model.states}
        base, overlay, outputs = Model._of(document, {}), _without_endemic(overlay), _without_endemic(outputs)
        observables = [replace(each, formula=_without_endemic(each.formula)) for each in observables]
    solved = base._extended(overlay, outputs)
    formulas = tuple(_with_new(solved, each, len(rates)) if each.has_new else None for each in observables)
    return Predictor(model, solved, unknowns, formulas, bool(starts_nonnegative))


def _without_endemic(entry: Any) -> Any:
    if isinstance(entry, dict):
        return {key: _without_endemic(value) for key, value in entry.items()}
    if isinstance(entry, list):
        return list(map(_without_endemic, entry))
    return _ENDEMIC.sub(r"_endemic_\1", entry) if isinstance(entry, str) else entry


def _with_new(solved: Model, observable: Observable, rates: int) -> Expr:
    formula, system = formula_of(solved, observable, rates), solved._system
    if not formula.free_symbols <= {TIME, *system.states, *system.parameters, *_rises(rates)}:
        raise InputError(
            f"{observable.place}: beside new(), a delay or a memory must stand inside it, as in "
            "new(incidence(t - lag))."
        )
    return formula


def _rises(count: int) -> list[Expr]:
    return [symbol(f"_new_{k}") for k in range(count)]


@functools.lru_cache(maxsize=64)
def _compiled(system: System, formula: Expr, rates: int) -> CompiledFunction:
    return CompiledFunction([formula], [*system.states, *_rises(rates)], system.parameters)
