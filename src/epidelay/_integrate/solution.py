"""The result of a deterministic simulation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._errors import InputError, suggestion
from epidelay._integrate.runs import Accuracy, solve_runs
from epidelay._integrate.start import constant_values, history_of
from epidelay._model.model import Model
from epidelay._model.text import plain_name
from epidelay._present.csv_text import csv_text
from epidelay._result import TabularResult

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False, eq=False)
class Solution(TabularResult):
    """`values[i, j]` is state j at time `t[i]`. `run["I"]` is one state, and `run(12.5)` any time."""

    _presenter = "solution"

    model: Model
    t: Floats
    values: Floats
    warnings: tuple[str, ...]
    _outputs: Floats
    _negative: Mapping[str, float]
    _until: float
    _reached: float
    _accuracy: Accuracy
    _steps: int
    _stiff_steps: int

    @property
    def states(self) -> tuple[str, ...]:
        return self.model.states

    def __getitem__(self, state: str) -> Floats:
        name = plain_name(str(state))
        if name not in self.states:
            raise InputError(f"The model has no state '{state}'. {suggestion(name, self.states)}")
        return self.values[:, self.states.index(name)]

    def __call__(self, t: ArrayLike) -> Floats:
        """The states at any time or times up to the end, as accurate as `values`; the history before 0."""
        times = np.asarray(t, dtype=np.float64)
        if not np.all(times <= self._reached):
            raise InputError(f"The solution ends at t = {self._reached:g}. Ask for times up to there.")
        values = history_of(self.model)(constant_values(self.model), np.minimum(times, 0.0))
        starts, inverse_steps, polynomials = self._segments
        if len(starts):
            ahead = times >= 0
            segment = np.searchsorted(starts, times[ahead] * (1 + 7e-15), side="right") - 1
            theta = np.maximum(0.0, (times[ahead] - starts[segment]) * inverse_steps[segment])
            coefficients = np.moveaxis(polynomials[segment], -1, 0)
            values[ahead] = np.polynomial.polynomial.polyval(theta[:, None], coefficients, tensor=False)
        return values

    @cached_property
    def _segments(self) -> tuple[Floats, Floats, Floats]:
        """The same steps taken again and kept, so that only those who ask pay for their memory."""
        constants = constant_values(self.model)[None]
        runs = solve_runs(self.model, constants, np.empty(0), self._until, self._accuracy, keep_segments=True)
        assert runs.segments is not None
        return runs.segments

    def to_pandas(self) -> pandas.DataFrame:
        """A column for each state, indexed by t."""
        import pandas

        return pandas.DataFrame(self.values, index=pandas.Index(self.t, name="t"), columns=list(self.states))

    def _csv(self) -> str:
        return csv_text(["t", *self.states], map(np.ndarray.tolist, np.column_stack([self.t, self.values])))

    def _payload(self) -> dict[str, Any]:
        return {"t": self.t, "states": dict(zip(self.states, self.values.T, strict=True))}
