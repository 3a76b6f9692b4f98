"""A column of times: which column it is, and the one way to read all of its cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epidelay._arrays import Floats
from epidelay._data import headings
from epidelay._data.calendars import date_codes, in_their_calendar, plain_time_doubts
from epidelay._data.dates import DAY, Written, is_date, month_number, written_date
from epidelay._data.grid import Blame
from epidelay._data.layout import SAMPLE_ROWS, Layout
from epidelay._data.numbers import is_number, number, tidy
from epidelay._data.options import Options, listed, position_of
from epidelay._errors import DataError

_SERIAL_OF_1970 = 25569
_LIKELY_SERIALS = (10_000, 80_000)
_ISO_STAMPS = re.compile(r"(?:(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?)?\n)*+")


@dataclass(frozen=True)
class Times:
    """For each cell its plain time, or if `dated` its seconds from 1970. NaN where it holds no time."""

    values: Floats
    dated: bool
    zones: Floats | None = None
    warnings: tuple[str, ...] = ()


def time_columns(layout: Layout, options: Options) -> tuple[int, ...]:
    """The one column that holds the time, or those of the year and the week, or year, month and day."""
    if options.time is not None:
        return (position_of(options.time, layout.names, "--time"),)
    samples = [layout.cells(column, layout.body[:SAMPLE_ROWS]) for column in range(len(layout.names))]
    dates, numbers = ([sum(map(test, cells)) for cells in samples] for test in (is_date, is_number))
    if dated := [column for column, count in enumerate(dates) if 2 * count >= max(*dates, *numbers, 1)]:
        return (_only_date_column(layout, dated, samples),)
    units = {headings.time_unit(name): column for column, name in reversed(list(enumerate(layout.names)))}
    named = [column for column, name in enumerate(layout.names) if headings.names_date(name)]
    if named and "time" not in units:
        return (_only_date_column(layout, named, samples),)
    for parts in (("time",), ("year", "month", "day"), ("year", "week"), ("year", "month")):
        if all(part in units for part in parts):
            return tuple(units[part] for part in parts)
    for unit in ("hour", "day", "week", "month", "year"):
        if unit in units and numbers[units[unit]]:
            return (units[unit],)
    steps = np.diff([number(cell, "point") or 0.0 for cell in samples[0] if is_number(cell)])
    if len(steps) > 1 and steps[0] and np.allclose(steps, steps[0]):
        return (0,)
    raise layout.grid.error(
        layout.header,
        f"none of the columns ({listed(layout.names, 8)}) is plainly the time. Name it with --time COL. "
        "Dates need their year.",
    )


def _only_date_column(layout: Layout, columns: list[int], samples: list[list[str]]) -> int:
    varying = [column for column in columns if len(set(filter(str.strip, samples[column]))) > 1] or columns
    plain = [column for column in varying if layout.names[column].lower() in ("date", "datum", "fecha")]
    if len(plain) == 1 or all(samples[column] == samples[varying[0]] for column in varying):
        return (plain or varying)[0]
    names = [layout.names[column] for column in varying]
    raise layout.grid.error(
        layout.header, f"several columns hold dates ({listed(names)}). Choose one, as in --time '{names[0]}'."
    )


def joined_dates(layout: Layout, columns: Sequence[int], rows: Sequence[int]) -> list[str]:
    """Dates spelled out from separate columns for the year and the week, or the year, month and day."""
    weekly = headings.time_unit(layout.names[columns[1]]) == "week"

    def joined(year: str, part: str, day: str = "1") -> str:
        part = str(month_number(part.lower()) or part)
        return (f"{year}-W{part}" if weekly else f"{year}-{part}-{day}") if year.isdigit() else year

    parts = ([tidy(cell).removesuffix(".0") for cell in layout.cells(column, rows)] for column in columns)
    return list(map(joined, *parts))


def read_times(
    cells: Sequence[str], heading: str, form: str | None, blame: Blame, numbers: Callable[[], Floats]
) -> Times:
    """Read the cells as dates, or else as the plain `numbers` that they are."""
    if (stamps := _iso_stamps(cells)) is not None:
        return Times(stamps, dated=True)
    distinct = list(dict.fromkeys(cells))
    sample = distinct[:SAMPLE_ROWS]
    if sum(map(is_date, sample)) >= max(1, sum(map(is_number, sample))):
        return _dates(cells, {cell: written_date(cell) for cell in distinct}, heading, form, blame)
    for code, spelling in date_codes(heading):
        if any(map(is_number, sample)) and all(code.fullmatch(tidy(c)) for c in distinct if is_number(c)):
            spelled = {cell: written_date(code.sub(spelling, tidy(cell))) for cell in distinct}
            return _dates(cells, spelled, heading, form, blame)
    times = _plain_or_serial(numbers(), heading, form)
    if times.dated:
        return times
    return replace(times, warnings=times.warnings or plain_time_doubts(cells, times.values, heading, blame))


def _iso_stamps(cells: Sequence[str]) -> Floats | None:
    """The quick way through a very long column of distinct times of day."""
    if len(cells) < 10_000 or not _ISO_STAMPS.fullmatch("\n".join(cells) + "\n"):
        return None
    try:
        stamps = np.array(cells, dtype="datetime64[s]")
    except ValueError:
        return None
    return np.where(np.isnat(stamps), np.nan, stamps.astype(float))


def _plain_or_serial(values: Floats, heading: str, form: str | None) -> Times:
    known = values[~np.isnan(values)]
    likely = len(known) > 0 and _LIKELY_SERIALS[0] < known.min() and known.max() < _LIKELY_SERIALS[1]
    if form == "serial" and not (np.abs(known) < 1e6).all():
        raise DataError(
            f"--dates serial: {np.abs(known).max():g} is too large for a spreadsheet's day number."
        )
    if form == "serial" or (likely and headings.names_date(heading)):
        note = f"The numbers in '{heading}' were read as a spreadsheet's dates, counted in days from 1900."
        return Times(np.round((values - _SERIAL_OF_1970) * DAY), True, warnings=() if form else (note,))
    note = "The times were read as plain numbers. If they are a spreadsheet's dates, add --dates serial."
    return Times(values, False, warnings=(note,) if likely else ())


def _dates(
    cells: Sequence[str], spelled: dict[str, Written | None], heading: str, form: str | None, blame: Blame
) -> Times:
    written = {cell: date for cell, date in spelled.items() if date is not None}
    written, notes = in_their_calendar(written, heading, blame)
    if form == "month-first" or (form is None and _closer_month_first(list(written.values()))):
        written = {c: d._replace(order=None) if d.order == "day-first" else d for c, d in written.items()}
    undecided = {cell: date for cell, date in written.items() if date.order is None}
    order = form if form not in (None, "serial") else _order(undecided, blame)
    seconds = {}
    for cell, date in written.items():
        if (value := date.seconds(order or "")) is None:
            how = date.order if date.order == "day-first" else None if date.order else order
            fix = f", read {how}. Correct it, or give the order with --dates." if how else ". Correct it."
            raise blame(cell, f"there is no such date as '{cell}'{fix}")
        seconds[cell] = value
    zones = None
    if len({date.zone for date in written.values()}) > 1:
        zones = np.array([written[cell].zone if cell in written else 0.0 for cell in cells])
    return Times(np.array([seconds.get(cell, np.nan) for cell in cells]), True, zones, notes)


def _closer_month_first(dates: Sequence[Written]) -> bool:
    """03.01.2020, 03.02.2020, 03.03.2020: days in March, unless the table is of the third of each month."""
    if len(dates) < 3 or any(date.order != "day-first" for date in dates):
        return False
    swapped = [date._replace(order=None).seconds("month-first") for date in dates]
    usual = [date.seconds("") for date in dates]
    if None in swapped or None in usual or all(date.numbers[0] == 1 for date in dates):
        return False
    return bool(np.ptp(np.array(swapped, float)) < np.ptp(np.array(usual, float)))


def _order(dates: dict[str, Written], blame: Blame) -> str:
    """The one order of day, month and year in which every date exists."""
    orders = ("day-first", "month-first", "year-first")
    readings = {order: [date.seconds(order) for date in dates.values()] for order in orders}
    valid = {order: np.array(values, float) for order, values in readings.items() if None not in values}
    if not dates or not valid:
        return min(orders, key=lambda order: readings[order].count(None))
    # Nearly any dd/mm/yy is also a yy/mm/dd; take that seriously only if it draws the dates closer together.
    if len(valid) > 1 and "year-first" in valid:
        spans = {order: np.ptp(values) for order, values in valid.items()}
        if spans.pop("year-first") >= min(spans.values()):
            del valid["year-first"]
    (first, one), *others = valid.items()
    for second, other in others:
        if len(differing := np.flatnonzero(one != other)):
            cell = list(dates)[differing[0]]
            days = (np.datetime64(int(values[differing[0]] // DAY), "D") for values in (one, other))
            raise blame(
                cell,
                f"'{cell}' may be {' or '.join(map(str, days))}, and no other date settles which. "
                f"Add --dates {first} or --dates {second}.",
            )
    return first
