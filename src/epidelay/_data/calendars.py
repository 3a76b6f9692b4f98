"""Weeks, months and seasons, and the dates that pass for plain numbers."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from epidelay._arrays import Floats
from epidelay._data import headings
from epidelay._data.dates import Written
from epidelay._data.grid import Blame

_YEAR = r"((?:1[6-9]|20)\d\d)"
_COMPACT = re.compile(_YEAR + r"(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?")
_YEAR_AND_PART = re.compile(_YEAR + r"[.,]?([0-4]\d|5[0-3])(?:\.0)?")
_TOO_LARGE_FOR_A_COUNT = 100_000
_CYCLES = {"week": ("year", 51, 53), "month": ("year", 12, 12), "day": ("month and year", 28, 31)}
_WEEK_NOTES = {
    "week": "Week numbers were read as ISO weeks, each dated by its Monday.",
    "mmwr": "Week numbers were read as the CDC's MMWR weeks, each dated by its Sunday.",
}


def date_codes(heading: str) -> Iterator[tuple[re.Pattern[str], str]]:
    """The numbers that are dates under this heading, each with its respelling: 20200313, and 202011."""
    yield _COMPACT, r"\1-\2-\3"
    if headings.names_week(heading) or headings.names_month(heading):
        yield _YEAR_AND_PART, r"\1-\2"


def in_their_calendar(
    dates: dict[str, Written], heading: str, blame: Blame
) -> tuple[dict[str, Written], tuple[str, ...]]:
    """Settle whether 2020-10 is a month or a week, and which kind of week. Also gives any warning."""
    if headings.names_week(heading):
        dates = _reordered(dates, "month", "week")
    months = {cell: date.numbers for cell, date in dates.items() if date.order == "month"}
    if len(months) > 1 and all((year + 1) % 100 == part for year, part, _ in months.values()):
        cell, (year, *_) = next(iter(months.items()))
        raise blame(cell, f"'{cell}' looks like a season, not a month. Write its first year alone: {year}.")
    weeks = [date for date in dates.values() if date.order == "week"]
    if not weeks:
        return dates, ()
    calendar = "mmwr" if "mmwr" in heading.lower() else min(_WEEK_NOTES, key=lambda c: _misfit(weeks, c))
    return _reordered(dates, "week", calendar), (_WEEK_NOTES[calendar],)


def _reordered(dates: dict[str, Written], old: str, new: str) -> dict[str, Written]:
    return {cell: date._replace(order=new) if date.order == old else date for cell, date in dates.items()}


def _misfit(weeks: Sequence[Written], calendar: str) -> tuple[int, bool]:
    """The calendars give a 53rd week to different years, so the wrong one lacks a week or leaves a hole."""
    seconds = [week._replace(order=calendar).seconds("") for week in weeks]
    gaps = np.diff(np.unique([value for value in seconds if value is not None]))
    return seconds.count(None), len(set(gaps.tolist())) > 1


def plain_time_doubts(cells: Sequence[str], values: Floats, heading: str, blame: Blame) -> tuple[str, ...]:
    """Refuse numbers that must be a code for dates, and warn of those that may be."""
    known = np.flatnonzero(~np.isnan(values))
    periods = headings.names_week(heading) or headings.names_month(heading)
    if not len(known) or not (periods or headings.names_date(heading)):
        return ()
    cell, least = cells[known[0]], values[known].min()
    if least >= _TOO_LARGE_FOR_A_COUNT or (periods and least > 1600 and (values[known] % 1).any()):
        raise blame(
            cell,
            f"'{cell}' in '{heading}' looks like a code for a date, but not one that can be read safely. "
            "Write dates as 2020-03-13 and weeks as 2020-W11. If these are plain times, call the column t.",
        )
    if periods:
        return ()
    return (f"The numbers in '{heading}', such as {cell.strip()}, were read as plain times, not dates.",)


def refuse_restart(cells: Sequence[str], times: Floats, heading: str, blame: Blame) -> None:
    """Weeks 51, 52, 1, 2 run into a new year, and sorting them would put the end before the beginning."""
    unit = headings.time_unit(heading) or ""
    if unit not in _CYCLES or times.max() > _CYCLES[unit][2]:
        return
    larger, least_last, _ = _CYCLES[unit]
    order = np.arange(len(times))[:: 1 if (np.diff(times) > 0).sum() >= (np.diff(times) < 0).sum() else -1]
    forward = times[order]
    falls = np.flatnonzero(np.diff(forward) < 0)
    if (
        len(falls)
        and forward[0] > 1
        and (forward[falls] >= least_last).all()
        and (forward[falls + 1] == 1).all()
    ):
        raise blame(
            cells[order[falls[0] + 1]],
            f"'{heading}' starts again at 1 after {forward[falls[0]]:g}. Give the {larger} too, in a column "
            f"of that name, or number the {unit}s straight on.",
        )
