"""Choosing rows: those that `--where` asks for, without the notes and totals among them."""

import re
import shlex
from collections.abc import Mapping, Sequence

import numpy as np

from epidelay._arrays import Floats
from epidelay._data.dates import is_date
from epidelay._data.grid import Blame
from epidelay._data.headings import names_time, names_total
from epidelay._data.layout import Layout, is_aside
from epidelay._data.numbers import is_number, number
from epidelay._data.options import Options, folded, listed, position_of
from epidelay._errors import suggestion

_SPLIT_NUMBER = re.compile(r"(?:^|,)(-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?)(?:,|$)")


def blame_in(layout: Layout, cells: Sequence[str], rows: Sequence[int]) -> Blame:
    return lambda cell, message: layout.grid.error(rows[cells.index(cell)], message)


def where_flag(name: str, value: str) -> str:
    return f"--where {shlex.quote(f'{name}={value.strip()}')}"


def matching(layout: Layout, rows: Sequence[int], options: Options) -> list[int]:
    """The rows that meet `--where`: in every column named, any one of the values given for it."""
    wanted: dict[int, list[str]] = {}
    for name, value in options.where:
        wanted.setdefault(position_of(name, layout.names, "--where"), []).append(value)
    chosen = list(rows)
    for column, values in wanted.items():
        cells = layout.cells(column, chosen)
        keys = {cell: _key(cell) for cell in dict.fromkeys(cells)}
        for value in values:
            if _key(value) not in keys.values():
                flag, known = where_flag(layout.names[column], value), filter(None, map(str.strip, keys))
                raise layout.grid.error(None, f"no row meets {flag}. {suggestion(value, known)}")
        accepted = {cell for value in values for cell in _meant_by(value, keys)}
        chosen = [row for row, cell in zip(chosen, cells, strict=True) if cell in accepted]
    return chosen


def _meant_by(value: str, keys: Mapping[str, str | float]) -> list[str]:
    """The codes 1.1 and 1.10 are one number, but are not one code."""
    wanted = _key(value)
    equal = [cell for cell, key in keys.items() if key == wanted]
    fractional = isinstance(wanted, float) and not wanted.is_integer()
    return [cell for cell in equal if fractional and folded(cell) == folded(value)] or equal


def _key(cell: str) -> str | float:
    """A code stays the same when a spreadsheet turns 01 into 1 or 1.0."""
    value = number(cell, "point")
    return folded(cell) if value is None or np.isnan(value) else value


def check_widths(layout: Layout, rows: Sequence[int]) -> list[str]:
    """A row with too many cells has values in the wrong columns. One with too few may have."""
    grid, width = layout.grid, len(layout.names)
    uneven = [row for row in rows if len(grid.rows[row]) != width]
    for row in uneven:
        if grid.separator is not None and "".join(grid.rows[row][width:]).strip():
            raise grid.error(
                row,
                f"{grid.quote(row)} has more cells than the header's {width}. Put quotation marks around any "
                f"value that holds '{grid.separator}', or give every column a name.",
            )
    if grid.separator == "," and any(len(grid.rows[row]) == width for row in rows):
        for row in uneven:
            if len(grid.rows[row]) > width and (split := _SPLIT_NUMBER.search(",".join(grid.rows[row]))):
                raise grid.error(
                    row,
                    f"{grid.quote(row)} has more cells than the other rows, so {split[1]} may be one number. "
                    "Put quotation marks around it, or remove the comma at the end of the row.",
                )
    if short := [row for row in uneven if len(grid.rows[row]) < width]:
        return [
            f"Some rows have fewer cells than the header ({listed(map(grid.line, short))}). The cells at "
            "their ends were taken to be missing; check that it is not one in the middle."
        ]
    return []


def check_timeless(layout: Layout, cells: Sequence[str], times: Floats, chosen: Sequence[int]) -> list[str]:
    """A chosen row without a time must be a note or a total. `cells` and `times` span the body."""
    grid, start = layout.grid, layout.body[0]
    timed = np.flatnonzero(~np.isnan(times)) + start
    heading = _words(grid.rows[layout.header]) if layout.header is not None else None
    left_out = []
    for row in np.intersect1d(np.flatnonzero(np.isnan(times)) + start, chosen).tolist():
        cell, content = cells[row - start].strip(), grid.rows[row]
        if is_aside(content) or _words(content) == heading:
            continue
        inside = len(timed) > 0 and timed[0] < row < timed[-1]
        if not any(map(is_number, content)):
            if inside and names_time(cell) and len(_words(content)) > 1:
                raise grid.error(
                    row,
                    f"{grid.quote(row)} heads a second table, with other columns. Save each table in a file "
                    "of its own.",
                )
            left_out += (
                [row] if inside or (any(map(is_date, content)) and len(content) >= len(layout.names)) else []
            )
        elif any(map(names_total, content)) or (
            len(timed) and row > timed[-1] and _is_footer(layout, row, cell)
        ):
            left_out.append(row)
        else:
            problem = (
                f"'{cell[:60]}' is not a time or a date with its year" if cell else "this row has no time"
            )
            raise grid.error(
                row,
                f"{problem}. Write one like the others, remove the row, or name the right column with "
                "--time.",
            )
    return left_out_warning(layout, left_out)


def _words(row: Sequence[str]) -> list[str]:
    return [folded(cell) for cell in row if cell.strip()]


def _is_footer(layout: Layout, row: int, cell: str) -> bool:
    """Below the table, anything but a mistyped time."""
    mistyped = 2 * sum(map(str.isdigit, cell)) >= len(cell) > 0 or (cell[:1].isdigit() and len(cell) < 20)
    return not mistyped or is_aside(layout.grid.rows[row - 1])


def left_out_warning(layout: Layout, rows: Sequence[int]) -> list[str]:
    shown = listed((f"{layout.grid.line(row)} ({layout.grid.quote(row)})" for row in rows), 3)
    return [f"Left out as totals or notes: {shown}."] if rows else []
