"""A table with a row for each time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from epidelay._arrays import Floats
from epidelay._data import rows as choose
from epidelay._data.calendars import refuse_restart
from epidelay._data.headings import names_group, names_time, names_whole, span_named
from epidelay._data.layout import SAMPLE_ROWS, Layout, is_aside
from epidelay._data.options import Options, folded, listed, position_of
from epidelay._data.series import Series, chosen_times, summed
from epidelay._data.times import Times, joined_dates, read_times, time_columns
from epidelay._data.values import NumberReader, holds_numbers


def read_long(layout: Layout, options: Options) -> Series:
    reader = NumberReader(layout, options.decimal)
    clock = time_columns(layout, options)
    cells, times = _times(layout, clock, options, reader)
    chosen = choose.matching(layout, layout.body, options)
    notes = choose.check_timeless(layout, cells, times.values, chosen)
    positions = np.array(chosen, dtype=np.int64) - layout.body[0]
    positions = positions[~np.isnan(times.values[positions])]
    if not len(positions):
        name = layout.names[clock[0]]
        raise layout.grid.error(
            None, f"no row has a time in '{name}'. Name the right column with --time COL."
        )
    rows = (positions + layout.body[0]).tolist()
    notes += choose.check_widths(layout, rows)
    if layout.header is None:
        notes.append("The table has no header, so its columns are called 'column 1', 'column 2' and so on.")
    elif not times.dated and options.time is None and not names_time(layout.names[clock[0]]):
        notes.append(f"'{layout.names[clock[0]]}' was taken as the time. If it is not, add --time COL.")
    times = chosen_times(times, positions)
    if not (times.dated or options.sum_rows):
        told = layout.cells(clock[0], rows)
        refuse_restart(told, times.values, layout.names[clock[0]], choose.blame_in(layout, told, rows))
    wanted = _value_columns(layout, rows, clock, options)
    others = [column for column in range(len(layout.names)) if column not in clock]
    if options.sum_rows:
        _refuse_totals(layout, rows, others)
    else:
        _refuse_mixed_series(layout, rows, times.values, others)
    notes += _remarks_on_labels(layout, rows, [column for column in others if column not in wanted], options)
    columns = {}
    for column in wanted:
        name, values = layout.names[column], layout.cells(column, rows)
        columns[name] = reader.read(values, name, choose.blame_in(layout, values, rows))
    warnings = (*times.warnings, *notes, *reader.warnings)
    series = Series(times.values, times.dated, columns, warnings, span_named(layout.names[clock[0]]))
    return summed(series) if options.sum_rows else series


def _times(
    layout: Layout, clock: Sequence[int], options: Options, reader: NumberReader
) -> tuple[list[str], Times]:
    """Read from the whole body, since a row that was not chosen may settle the order of day and month."""
    body, heading = layout.body, " ".join(layout.names[column] for column in clock)
    cells = layout.cells(clock[0], body) if len(clock) == 1 else joined_dates(layout, clock, body)
    if clock[0]:
        for position in [i for i, cell in enumerate(layout.cells(0, body)) if cell.startswith("#")]:
            cells[position] = "" if is_aside(layout.grid.rows[body[position]]) else cells[position]
    blame = choose.blame_in(layout, cells, body)
    return cells, read_times(
        cells, heading, options.dates, blame, lambda: reader.read(cells, heading, blame, strict=False)
    )


def _value_columns(layout: Layout, rows: Sequence[int], clock: Sequence[int], options: Options) -> list[int]:
    if options.columns:
        return [position_of(name, layout.names, layout.grid.place) for name in options.columns]
    used = {*clock, *(position_of(name, layout.names, "--where") for name, _ in options.where)}
    if layout.header is not None and not layout.grid.rows[layout.header][0].strip():
        used |= {0} if layout.names[0] == "column 1" else set()  # the row numbers that R and pandas write
    columns = [c for c in range(len(layout.names)) if c not in used and holds_numbers(layout.cells(c, rows))]
    if not columns:
        raise layout.grid.error(
            layout.header,
            f"no column of numbers stands beside the time ({listed(layout.names, 8)}). Add one.",
        )
    return columns


def _remarks_on_labels(
    layout: Layout, rows: Sequence[int], columns: Sequence[int], options: Options
) -> Iterator[str]:
    """What the columns that were passed over might mean."""
    for column in columns:
        name = layout.names[column]
        if names_group(name) and not options.sum_rows:
            labels = dict.fromkeys(map(folded, dict.fromkeys(layout.cells(column, rows))))
            if len(labels) > 1 and not holds_numbers(list(labels)):
                yield (
                    f"The rows differ in '{name}' ({listed(labels)}), but were read as one series. See "
                    "--where."
                )
        elif not options.columns and not options.sum_rows:
            cells = list(dict.fromkeys(map(str.strip, layout.cells(column, rows[:SAMPLE_ROWS]))))
            amounts = [cell for cell in cells if re.fullmatch(r"\W?\d[\d.,]* ?[^\W\d]+", cell)]
            if 2 * len(amounts) > len(cells) > 1:
                yield (
                    f"'{name}' was left out, since it holds text such as '{amounts[0]}' and not plain "
                    "numbers."
                )


def _refuse_mixed_series(layout: Layout, rows: Sequence[int], times: Floats, columns: Sequence[int]) -> None:
    """Stop if times repeat because the table holds several series, which a column of labels tells apart."""
    _, groups, counts = np.unique(times, return_inverse=True, return_counts=True)
    if (counts > 1).sum() < min(2, len(counts)):
        return
    candidates = []
    for column in columns:
        cells = layout.cells(column, rows)
        labels = Counter(cells)
        if len(labels) > 1 and (not holds_numbers(cells) or _is_code(labels, counts.max(), len(counts))):
            pairs = len(set(zip(groups.tolist(), cells, strict=True)))
            if pairs > len(counts) and labels.most_common(2)[1][1] >= min(2, len(counts)):
                candidates.append((holds_numbers(cells), -pairs, column, list(labels)))
    if candidates:
        *_, column, found = min(candidates)
        name, example = layout.names[column], next(label for label in found if label.strip())
        raise layout.grid.error(
            rows[np.flatnonzero(groups == np.argmax(counts > 1))[1]],
            f"this time has several rows, which differ in '{name}' ({listed(map(repr, found))}). Choose one, "
            f"as in {choose.where_flag(name, example)}, or add them up with --sum-rows.",
        )


def _is_code(labels: Counter[str], series: int, times: int) -> bool:
    """Numbers that stand for regions or age groups: as many as there are series, each at most times."""
    return (
        times > 2
        and len(labels) == series
        and all(times < 2 * count <= 2 * times for count in labels.values())
    )


def _refuse_totals(layout: Layout, rows: Sequence[int], columns: Sequence[int]) -> None:
    for column in columns:
        cells = layout.cells(column, rows)
        labels = dict.fromkeys(cells)
        if len(labels) > 1 and not holds_numbers(cells):
            for label in labels:
                if names_whole(label):
                    raise layout.grid.error(
                        rows[cells.index(label)],
                        f"'{label}' looks like a total already, which --sum-rows would count twice. Use "
                        f"{choose.where_flag(layout.names[column], label)}, or a --where for each part.",
                    )
