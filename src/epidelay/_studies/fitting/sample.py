"""Which of the table's values enter the likelihood, and why the others do not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epidelay._arrays import Floats
from epidelay._data.cases import CaseTable
from epidelay._data.headings import names_cumulative
from epidelay._data.options import listed
from epidelay._data.quality import looks_cumulative
from epidelay._errors import DataError
from epidelay._studies.fitting.observables import Observable
from epidelay._studies.fitting.timeline import Timeline

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Sample:
    """`values` and `used` have a row for each observable and a column for each row of the table."""

    values: Floats
    used: Mask
    warnings: tuple[str, ...]


def sample_of(table: CaseTable, observables: Sequence[Observable], line: Timeline, likelihood: str) -> Sample:
    values = np.array([table[observable.column] for observable in observables])
    used = ~np.isnan(values) & (line.ends <= line.last)
    notes = []
    for observable, y, keep in zip(observables, values, used, strict=True):
        name = f"'{observable.column}'"
        early = keep & ((line.begins if observable.has_new else line.ends) < 0)
        if early.any():
            why = "count cases from" if observable.has_new else "stand"
            notes.append(
                f"Rows of {name} that {why} before the start, {line.when(0)}, were left out: "
                f"{_times(line, early)}. An earlier --start takes them in."
            )
        keep &= ~early
        if likelihood != "normal":
            notes += _count_remarks(name, y, keep, line, likelihood)
            keep &= ~(y < 0)
        if not (keep & (line.ends > 0)).any():
            raise DataError(
                f"{name} has no value to fit after the start, {line.when(0)}: the rows run from "
                f"{table._when(0)} to {table._when(-1)}. Check --start, --end and --where."
            )
        notes += _meaning_remarks(observable, y, keep, line)
    return Sample(values, used, tuple(notes))


def _count_remarks(name: str, y: Floats, keep: Mask, line: Timeline, likelihood: str) -> Iterator[str]:
    if (negative := keep & (y < 0)).any():
        yield (
            f"A {likelihood} count cannot be negative, so {name} was left out at {_times(line, negative)}. "
            "The normal likelihood keeps such values."
        )
    if (fractional := keep & (y > 0) & (y != np.round(y))).any():
        yield (
            f"{name} is not a whole number at {_times(line, fractional)}. The values were used as they "
            f"stand, but the {likelihood} intervals hold only for counts: for rates or averages, use "
            "--likelihood normal."
        )


def _meaning_remarks(observable: Observable, y: Floats, keep: Mask, line: Timeline) -> Iterator[str]:
    name = f"'{observable.column}'"
    cumulative = names_cumulative(observable.column) and looks_cumulative(y[keep])
    if observable.has_total and not observable.has_new:
        yield from _total_remarks(observable, y, keep, line)
    if not observable.has_new:
        return
    if cumulative or (keep.sum() >= 30 and (np.diff(y[keep]) >= 0).all() and looks_cumulative(y[keep])):
        yield f"{name} looks cumulative, but is fitted as new cases. If it is, write total(...) for new(...)."
    if (np.diff(line.ends[keep]) == 0).any():
        raise DataError(
            f"{name} has several rows at {line.when(line.ends[keep][np.argmin(np.diff(line.ends[keep]))])}, "
            "so its new cases there are unclear. Choose among them with --where, or add them up with "
            "--sum-rows."
        )
    if (long := keep & (line.ends - line.begins > 1.5 * line.spacing)).any():
        yield (
            f"The rows are unevenly spaced: {name} at {_times(line, long)} was taken to count every case "
            "since the row before. If the times between are missing instead, give them rows with empty cells."
        )


def _total_remarks(observable: Observable, y: Floats, keep: Mask, line: Timeline) -> Iterator[str]:
    name, values = f"'{observable.column}'", y[keep]
    if observable.formula.count("_total_") == 1 and values[-1] < values.max() / 2:
        yield f"{name} rises and falls, but is fitted as a running total. For new cases, write new(...)."
        return
    yield (
        f"{name} is a running total, so each value carries the errors of those before it, and the intervals "
        "are likely to be too narrow. Counts for each interval, fitted with new(...), give sound ones."
    )
    before = y[(line.ends <= 0) & ~np.isnan(y)]
    if len(before) and before[-1] > 0.01 * values.max() and "+" not in observable.formula:
        yield (
            f"{name} had reached {before[-1]:.10g} by the start, but total(...) counts from 0 there. Add "
            f'those cases, as in --observe "{observable.column}={observable.text} + {before[-1]:.10g}".'
        )


def _times(line: Timeline, rows: Mask) -> str:
    times = line.ends[rows]
    return listed(map(line.when, times[:3])) + (f" and {len(times) - 3} more" if len(times) > 3 else "")
