"""`sweep`: measures at every point of a grid or a sample of parameter values."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import InputError, suggestion
from epidelay._execution.executor import Executor
from epidelay._files import PathLike, protect_inputs, require_writable
from epidelay._model.model import Model
from epidelay._model.ranges import Vary
from epidelay._result import TabularResult
from epidelay._studies.sweeps.cautions import correlation_warnings, row_warnings
from epidelay._studies.sweeps.checkpoint import fingerprint, saving
from epidelay._studies.sweeps.correlation import Correlations, partial_rank_correlations
from epidelay._studies.sweeps.design import design_of
from epidelay._studies.sweeps.elasticities import elasticities_of
from epidelay._studies.sweeps.measures import Measure, measures_of
from epidelay._studies.sweeps.measuring import measuring_for
from epidelay._studies.sweeps.rows import Rows, csv_pieces
from epidelay._studies.sweeps.schedule import fill
from epidelay._studies.sweeps.trajectories import window_of
from epidelay._study import study

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(TabularResult):
    """One row of `values` and one `status` for each point. `sweep["peak(I)"]` is a column."""

    _presenter = "sweep"

    columns: tuple[str, ...] = ()
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    status: tuple[str, ...] = ()
    elasticities: Mapping[str, float] | None = None
    warnings: tuple[str, ...] = ()
    _measures: tuple[Measure, ...] = ()
    _shape: tuple[int, ...] | None = None
    _correlations: Mapping[str, Correlations] | None = None
    _r0: float | None = None

    @property
    def prcc(self) -> Mapping[str, Mapping[str, float]] | None:
        """`{measure: {parameter: coefficient}}`, if they were asked for."""
        if self._correlations is None:
            return None
        return {
            column: dict(zip(self._varied, found.value.tolist(), strict=True))
            for column, found in self._correlations.items()
        }

    @property
    def _varied(self) -> tuple[str, ...]:
        return self.columns[: len(self.columns) - len(self._measures)]

    def __getitem__(self, column: str) -> Floats:
        if column not in self.columns:
            raise InputError(f"The sweep has no column '{column}'. {suggestion(str(column), self.columns)}")
        return self.values[:, self.columns.index(column)]

    def _csv(self) -> str:
        return "".join(csv_pieces(self.columns, self.values, self.status))

    def to_pandas(self) -> pandas.DataFrame:
        import pandas

        return pandas.DataFrame(self.values, columns=list(self.columns), copy=True).assign(status=self.status)

    def _payload(self) -> dict[str, Any]:
        names = (*self.columns, "status") if self.columns else ()
        rows = zip(self.values.tolist(), self.status, strict=True)
        prcc = {
            column: {
                name: {key: getattr(found, key)[index] for key in ("value", "low", "high", "p_value")}
                for index, name in enumerate(self._varied)
            }
            for column, found in (self._correlations or {}).items()
        }
        return {
            "columns": names,
            "rows": [dict(zip(names, (*values, status), strict=True)) for values, status in rows],
            "elasticities": self.elasticities,
            "prcc": None if self._correlations is None else prcc,
        }


@study
def sweep(
    model: Model,
    *,
    vary: Vary | None = None,
    measure: str | Sequence[str] = (),
    samples: int | None = None,
    seed: int = 0,
    after: float | None = None,
    until: float | None = None,
    rtol: float = 1e-8,
    atol: float | None = None,
    prcc: bool = False,
    elasticities: bool = False,
    output: PathLike | None = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Measure the model on the grid `vary={"a": (low, high, count)}`, or at `samples` points of the ranges.

    A measure is "r0", "rightmost" or "frequency" (the real and imaginary parts of the rightmost root), or
    "peak(I)", "peak_time(I)" or "final(I)" of any expression, simulated up to `until`; peaks are sought from
    `after` on. `prcc` adds partial rank correlations over the sample. `elasticities` adds those of R0 at the
    model's own parameter values, and needs no `vary`. With `output`, the rows are written as CSV, and an
    interrupted sweep can be completed with `resume`.
    """
    executor = Executor(workers, scheduler)
    _check_options(model, samples, prcc, output, resume)
    result = Sweep()
    if elasticities:
        r0, found, cautions = elasticities_of(model)
        result = Sweep(elasticities=found, warnings=tuple(cautions), _r0=r0)
        if not (vary or measure or samples or output):
            return result
    count = 1 if isinstance(measure, str) else len(measure or ())
    design = design_of(model, vary or {}, samples, seed, count)
    labels = ["status_" if label == "status" else label for label in design.labels]
    measures, window = measures_of(measure, labels), window_of(after, until, rtol, atol)
    measuring = measuring_for(design, measures, window)
    rows = Rows([*labels, *(each.column for each in measures)], design.points)
    if output is None:
        fill(rows, measuring, executor, lambda finished: None)
    else:
        with saving(Path(output), fingerprint(design, (measures, window)), rows, resume) as keep:
            fill(rows, measuring, executor, keep)
    rows.values.flags.writeable = False
    result = dataclasses.replace(
        result,
        columns=rows.columns,
        values=rows.values,
        status=tuple(rows.status),
        warnings=(*result.warnings, *row_warnings(rows, measures, window)),
        _measures=measures,
        _shape=design.shape,
    )
    return _with_correlations(result, design.points) if prcc else result


def _check_options(
    model: Model, samples: int | None, prcc: bool, output: PathLike | None, resume: bool
) -> None:
    if prcc and samples is None:
        raise InputError("Partial rank correlations are taken over a sample. Add --samples 1000.")
    if resume and output is None:
        raise InputError("--resume completes a file. Name it with -o, as in the command that was stopped.")
    if output is not None:
        require_writable(output)
        protect_inputs(output, model=model._origin)


def _with_correlations(result: Sweep, points: Floats) -> Sweep:
    found = {each.column: partial_rank_correlations(points, result[each.column]) for each in result._measures}
    cautions = [
        warning
        for column, correlations in found.items()
        for warning in correlation_warnings(column, result[column], correlations)
    ]
    defined = {column: correlations for column, correlations in found.items() if correlations}
    return dataclasses.replace(result, _correlations=defined, warnings=(*result.warnings, *cautions))
