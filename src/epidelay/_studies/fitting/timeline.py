"""Placing a table's rows on the model's time axis."""

import datetime
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._data.cases import CaseTable
from epidelay._data.dates import DAY, written_date
from epidelay._errors import InputError
from epidelay._model.expressions import constant

Moment = str | float | datetime.date | np.datetime64
_DAYS_IN = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_SHORT_UNITS = {"": "day", "h": "hour", "d": "day", "wk": "week", "y": "year", "yr": "year"}


@dataclass(frozen=True, eq=False)
class Timeline:
    """Row i is seen at `ends[i]`, and its new cases are those since `begins[i]`. Both are model times."""

    begins: Floats
    ends: Floats
    last: float  # no row after this is fitted
    origin: np.datetime64 | float  # t = 0, as the table tells time
    unit: float  # the model's unit of time, in days or in the table's plain times
    warnings: tuple[str, ...]

    @property
    def dated(self) -> bool:
        return isinstance(self.origin, np.datetime64)

    @property
    def spacing(self) -> float:
        """The usual time between rows."""
        return float(np.median(self.ends - self.begins))

    def as_told(self, t: Floats) -> np.ndarray:
        """Model times as dates, or as the table's own plain times."""
        if isinstance(self.origin, np.datetime64):
            return self.origin + np.round(t * self.unit * DAY).astype("timedelta64[s]")
        return self.origin + t * self.unit

    def when(self, t: float) -> str:
        told = self.as_told(np.array([t]))[0]
        return str(told).removesuffix("T00:00:00") if self.dated else f"time {told:.10g}"


def timeline_of(
    table: CaseTable, time_unit: str, start: Moment | None, end: Moment | None, *, counts: bool
) -> Timeline:
    """A row's interval reaches back to the row before; the first row's is as long as the usual one.

    Without `start`, t = 0 is a plain table's own 0. In a dated table it is the first row, or the beginning
    of that row's interval if anything `counts` cases over time.
    """
    times, rows = np.unique(table.t, return_inverse=True)
    gaps = np.diff(times)
    usual = float(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 1.0
    begins = np.concatenate([[times[0] - usual], times[:-1]])[rows]
    notes = []
    if start is not None:
        zero = _table_time(table, "--start", start)
    else:
        zero = 0.0 if table.dates is None else -usual * counts
        if times[0] - zero > max(times[-1] - times[0], 2 * usual):
            notes.append(
                f"The first row is at time {times[0]:g}, long after the model starts at 0. To start the "
                f"model there instead, add --start {times[0] - usual * counts:g}."
            )
    unit, origin = 1.0, zero
    name = time_unit.lower().strip().removesuffix("s")
    name = _SHORT_UNITS.get(name, name)
    if table.dates is None:
        if time_unit and name in _DAYS_IN and table._unit and table._unit != name:
            unit = _DAYS_IN[name] / _DAYS_IN[table._unit]
            notes.append(
                f"The table counts {table._unit}s and the model {name}s, so the times were converted: rates "
                f"are per {name}. For rates per {table._unit}, change the model's time_unit."
            )
    else:
        unit = _DAYS_IN.get(name, 1.0)
        origin = table.dates[0] + np.timedelta64(round(zero * DAY), "s")
        if name not in _DAYS_IN:
            notes.append(
                f"The model's time_unit, '{time_unit}', is not one of {', '.join(_DAYS_IN)}; days were used."
            )
    last = np.inf if end is None else _table_time(table, "--end", end)

    def model_times(t: Floats) -> Floats:
        return np.where(np.abs(t - zero) < 1e-9 * usual, 0.0, t - zero) / unit

    return Timeline(
        model_times(begins), model_times(table.t), (last - zero) / unit, origin, unit, tuple(notes)
    )


def _table_time(table: CaseTable, flag: str, moment: Moment) -> float:
    date = written_date(str(moment))
    if table.dates is None:
        if date is not None:
            raise InputError(f"{flag} {moment}: the table has plain times, not dates. Give a number.")
        return constant(flag, moment)
    seconds = date.seconds("") if date is not None and date.order else None
    if seconds is None:
        raise InputError(f"{flag} {moment}: the table has dates. Write one as {str(table.dates[0])[:10]}.")
    return float(seconds - table.dates[0].astype("datetime64[s]").astype(float)) / DAY
