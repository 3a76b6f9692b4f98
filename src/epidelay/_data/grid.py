"""The cells of a file as text, before any of them is given a meaning."""

import datetime
import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from epidelay._errors import DataError

Row = tuple[str, ...]
Blame = Callable[[str, str], DataError]  # (cell, message) -> an error that gives the cell's line


@dataclass(frozen=True)
class Grid:
    """`lines[i]` is where `rows[i]` stands in the file. `separator` is None if the cells were never text."""

    place: str
    rows: Sequence[Row]
    lines: Sequence[int]
    separator: str | None = None
    warnings: tuple[str, ...] = ()

    def line(self, row: int) -> str:
        return f"{'row' if self.separator is None else 'line'} {self.lines[row]}"

    def error(self, row: int | None, message: str) -> DataError:
        return DataError(f"{self.place}{'' if row is None else ', ' + self.line(row)}: {message}")

    def quote(self, row: int) -> str:
        text = (self.separator or ", ").join(cell for cell in self.rows[row] if cell.strip())
        return f"'{text[:60]}{'...' * (len(text) > 60)}'"


def typed_grid(place: str, rows: Iterable[Iterable[object]], first_line: int = 1) -> Grid:
    """A grid of cells that have types of their own, as in a workbook or a DataFrame."""
    cells = [tuple(map(_cell_text, row)) for row in rows]
    return Grid(place, cells, range(first_line, first_line + len(cells)))


def _cell_text(value: object) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if not isinstance(value, numbers.Real):
        return "" if value is None else str(value)
    number = float(value)
    if math.isnan(number):
        return ""
    if number.is_integer() and abs(number) < 1e16:
        return str(int(number))
    # With an exponent, 7.766 cannot be taken for 7766.
    return f"{number!r}e0" if math.isfinite(number) and "e" not in repr(number) else repr(number)
