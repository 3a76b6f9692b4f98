"""Times and values as they were read, and putting them in order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._data.dates import DAY
from epidelay._data.times import Times


@dataclass(frozen=True)
class Series:
    """`times` are plain, or if `dated` seconds from 1970."""

    times: Floats
    dated: bool
    columns: Mapping[str, Floats]
    warnings: tuple[str, ...]
    unit: str | None = None  # of plain times, if their heading names one


def chosen_times(times: Times, positions: Integers) -> Times:
    """Those at `positions`. A time of day is kept only where one day has several."""
    values = times.values[positions]
    notes = times.warnings
    if times.dated:
        days = np.floor(values / DAY) * DAY
        if len(np.unique(days)) == len(np.unique(values)):
            if np.ptp(values - days) > 0:
                notes += ("The times of day differ, but no day has two, so only the dates were kept.",)
            values = days
        elif times.zones is not None:
            zones = times.zones[positions]
            values = values - zones + zones[np.argmin(values)]
    return Times(values, times.dated, warnings=notes)


def oldest_first(series: Series) -> Series:
    steps = np.diff(series.times)
    notes = (
        () if (steps >= 0).all() or (steps <= 0).all() else ("The rows were out of order, and were sorted.",)
    )
    backwards = np.arange(len(series.times))[:: -1 if series.times[0] > series.times[-1] else 1]
    order = backwards[np.argsort(series.times[backwards], kind="stable")]
    columns = {name: values[order] for name, values in series.columns.items()}
    return replace(series, times=series.times[order], columns=columns, warnings=series.warnings + notes)


def summed(series: Series) -> Series:
    """Rows that share a time, added up. A sum with a missing part is missing."""
    times, groups, counts = np.unique(series.times, return_inverse=True, return_counts=True)
    columns = {
        name: np.bincount(groups, values).astype(np.float64) for name, values in series.columns.items()
    }
    note = f"The sums are over {counts.min()} to {counts.max()} rows: some times have more rows than others."
    notes: tuple[str, ...] = (note,) if counts.min() < counts.max() else ()
    name, largest = next(iter(columns)), np.full(len(times), -np.inf)
    np.fmax.at(largest, groups, series.columns[name])
    notes += hidden_total(columns[name], largest, int(counts.min()))
    return replace(series, times=times, columns=columns, warnings=series.warnings + notes)


def hidden_total(sums: Floats, largest: Floats, parts: int) -> tuple[str, ...]:
    """A nation listed among its regions shows itself by being half of every sum."""
    telling = sums > 0
    if parts < 3 or telling.sum() < 2 or not np.allclose(2 * largest[telling], sums[telling], rtol=0.01):
        return ()
    return (
        "At every time one row equals the sum of the others. If it is their total, --sum-rows counted "
        "everything twice: pick it with --where instead.",
    )
