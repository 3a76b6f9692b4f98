"""A table with a column for each time. Each of its rows becomes a series, named by its labels."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from epidelay._data import rows as choose
from epidelay._data.headings import names_total, names_whole, span_named
from epidelay._data.layout import Layout, is_aside
from epidelay._data.numbers import is_number
from epidelay._data.options import Options, folded, listed, position_of
from epidelay._data.series import Series, chosen_times, hidden_total
from epidelay._data.times import Times, read_times
from epidelay._data.values import NumberReader, holds_numbers

_ONLY_SERIES = ("value", "cases")  # what a lone row may be called, whatever its labels


def read_wide(layout: Layout, options: Options) -> Series:
    grid, reader = layout.grid, NumberReader(layout, options.decimal)
    times = _header_times(layout, options, reader)
    cells = {row: _values(layout, row) for row in layout.body if not is_aside(grid.rows[row])}
    records = [row for row, values in cells.items() if any(map(is_number, values))]
    rows = choose.matching(layout, records, options)
    names, notes = _names(layout, records), choose.check_widths(layout, rows)
    if options.sum_rows:
        totals = [row for row in rows if names_whole(names[row]) and len(rows) > 1]
        rows, notes = (
            [row for row in rows if row not in totals],
            notes + choose.left_out_warning(layout, totals),
        )
    elif len(rows) > 1 and options.columns:
        known = [names[row] for row in rows]
        if absent := [name for name in options.columns if folded(name) not in map(folded, known)]:
            raise grid.error(None, f"none of the rows is called '{absent[0]}'. {_several(known)}")
        rows = [rows[position_of(name, known, grid.place)] for name in options.columns]
    elif len(rows) > 1 and options.where:
        notes.append(f"Each row that meets --where became a column. {_several([names[row] for row in rows])}")
    if not rows:
        raise grid.error(layout.header, "there are no rows of numbers to read below these times. Add one.")
    columns = {
        names[row]: reader.read(
            cells[row], names[row], choose.blame_in(layout, cells[row], [row] * len(cells[row]))
        )
        for row in rows
    }
    if options.sum_rows:
        parts = np.array(list(columns.values()))
        columns = {_ONLY_SERIES[0]: parts.sum(axis=0)}
        notes += hidden_total(parts.sum(axis=0), parts.max(axis=0), len(parts))
    if len(columns) == 1 and options.columns:
        ((name, values),) = columns.items()
        known = list(
            dict.fromkeys(
                [name, *(alias for alias in _ONLY_SERIES if alias not in map(folded, names.values()))]
            )
        )
        columns = {known[position_of(wanted, known, grid.place)]: values for wanted in options.columns}
    warnings = (*times.warnings, *notes, *reader.warnings)
    return Series(times.values, times.dated, columns, warnings, span_named(_time_heading(layout)))


def _time_heading(layout: Layout) -> str:
    return layout.names[layout.wide[0] - 1] if layout.wide[0] else ""


def _several(names: Sequence[str]) -> str:
    return (
        f"There are {len(names)}: {listed(map(repr, names))}. Choose by name or with --where, or add them up "
        "with --sum-rows."
    )


def _header_times(layout: Layout, options: Options, reader: NumberReader) -> Times:
    assert layout.header is not None
    cells = [layout.grid.rows[layout.header][column] for column in layout.wide]
    for name in set(layout.names[layout.wide[0] : layout.wide[-1]]) - {layout.names[c] for c in layout.wide}:
        if not names_total(name) and not name.startswith("column "):
            raise layout.grid.error(
                layout.header, f"'{name}' stands among the times, but is not one. Correct it."
            )
    blame = choose.blame_in(layout, cells, [layout.header] * len(cells))
    heading = _time_heading(layout)
    times = read_times(cells, heading, options.dates, blame, lambda: reader.read(cells, "the header", blame))
    return chosen_times(times, np.arange(len(cells)))


def _values(layout: Layout, row: int) -> list[str]:
    cells = layout.grid.rows[row]
    return [cells[column] if column < len(cells) else "" for column in layout.wide]


def _names(layout: Layout, rows: Sequence[int]) -> dict[int, str]:
    """The text in each row's label columns, with its line where that alone does not tell rows apart."""
    margins = [layout.cells(c, rows) for c in sorted(set(range(len(layout.names))) - set(layout.wide))]
    labels = [cells for cells in margins if not holds_numbers(cells)] or margins[:1]
    names = [
        ", ".join(filter(None, (" ".join(cells[i].split()) for cells in labels))) or _ONLY_SERIES[0]
        for i in range(len(rows))
    ]
    counts = Counter(names)
    return {
        row: name if counts[name] == 1 else f"{name} ({layout.grid.line(row)})"
        for row, name in zip(rows, names, strict=True)
    }
