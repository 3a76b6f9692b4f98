"""Reading a table of cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from epidelay._arrays import Floats
from epidelay._data.dates import DAY
from epidelay._data.grid import Grid
from epidelay._data.layout import Layout, find_layout
from epidelay._data.long_table import read_long
from epidelay._data.options import Options, Where, conditions, listed, position_of
from epidelay._data.quality import oddities
from epidelay._data.series import oldest_first
from epidelay._data.sources import grids_of
from epidelay._data.wide_table import read_wide
from epidelay._errors import DataError
from epidelay._files import PathLike
from epidelay._present.csv_text import csv_text
from epidelay._result import TabularResult

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False, eq=False)
class CaseTable(TabularResult):
    """A table as it was understood, oldest row first. `table["cases"]` is a column, with NaN where missing.

    `t` holds the file's plain times; or, if it has `dates`, the days since the first of them.
    """

    _presenter: ClassVar[str] = "cases"
    t: Floats
    dates: NDArray[np.datetime64] | None
    _values: Mapping[str, Floats]
    warnings: tuple[str, ...] = ()
    _unit: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._values)

    def __getitem__(self, column: str) -> Floats:
        return self._values[self.columns[position_of(column, self.columns, "column")]]

    def __len__(self) -> int:
        return len(self.t)

    def to_pandas(self) -> pandas.DataFrame:
        """The columns, indexed by date or by time."""
        import pandas

        index = pandas.Index(self.t if self.dates is None else self.dates, name=self._time_name)
        return pandas.DataFrame(dict(self._values), index=index)

    def _csv(self) -> str:
        columns = [self._times(), *map(_whole_where_possible, self._values.values())]
        return csv_text([self._time_name, *self.columns], zip(*columns, strict=True))

    @property
    def _time_name(self) -> str:
        return "t" if self.dates is None else "date"

    def _times(self) -> list[Any]:
        return _whole_where_possible(self.t) if self.dates is None else self.dates.astype(str).tolist()

    def _when(self, row: int) -> str:
        return f"t = {self.t[row]:.10g}" if self.dates is None else str(self.dates[row])

    def _payload(self) -> dict[str, Any]:
        return {"t": self.t, "dates": None if self.dates is None else self._times(), "columns": self._values}


def data(
    file: PathLike | pandas.DataFrame,
    *,
    where: Where | None = None,
    column: str | Sequence[str] | None = None,
    time: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    sum_rows: bool = False,
) -> CaseTable:
    """Read a CSV, TSV or xlsx file, or a DataFrame, whether long or wide.

    `where` picks rows, as `{"country": "Italy"}`, and `column` picks columns (by default, all that hold
    numbers). `sum_rows` adds up rows that share a time. The other options settle what a file leaves open;
    a `DataError` names the one that is needed.
    """
    columns = (column,) if isinstance(column, str) else tuple(map(str, column or ()))
    options = Options(conditions(where), columns, time, dates, decimal, encoding, sheet, sum_rows)
    layout = _only_table(grids_of(file, options))
    series = oldest_first((read_wide if layout.wide else read_long)(layout, options))
    t, stamps = series.times, None
    if series.dated:
        stamps = (
            np.round(t)
            .astype("datetime64[s]")
            .astype("datetime64[s]" if (t % DAY).any() else "datetime64[D]")
        )
        t = (t - t[0]) / DAY
    for array in (t, *series.columns.values()):
        array.flags.writeable = False
    table = CaseTable(t, stamps, series.columns, _unit=series.unit)
    odd = oddities(t, series.columns, table._when, dated=series.dated)
    return replace(table, warnings=(*layout.grid.warnings, *series.warnings, *odd))


def _only_table(grids: Sequence[Grid]) -> Layout:
    layouts, errors = [], []
    for grid in grids:
        try:
            layouts.append(find_layout(grid))
        except DataError as error:
            errors.append((len(grid.rows), error))
    if not layouts:
        raise max(errors, key=lambda entry: entry[0])[1]
    if len(layouts) > 1:
        place = layouts[0].grid.place.rpartition(", sheet ")[0]
        sheets = [layout.grid.place.rpartition(", sheet ")[2] for layout in layouts]
        raise DataError(
            f"{place}: several sheets hold a table ({listed(sheets, 8)}). Add --sheet {sheets[0]}."
        )
    return layouts[0]


def _whole_where_possible(values: Floats) -> list[float]:
    return [int(value) if value.is_integer() and abs(value) < 1e16 else value for value in values.tolist()]
