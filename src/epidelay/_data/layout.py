"""Finding the table in a grid: its header, its shape and the rows below."""

import itertools
import operator
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from epidelay._data.dates import is_date
from epidelay._data.grid import Grid, Row
from epidelay._data.headings import names_time, names_total
from epidelay._data.numbers import is_missing, is_number, number

SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Layout:
    """`body` numbers the grid's rows below the header, and `wide` the columns headed by times, if any."""

    grid: Grid
    header: int | None
    names: tuple[str, ...]
    body: Sequence[int]
    wide: tuple[int, ...] = ()
    _columns: dict[int, list[str]] = field(default_factory=dict)

    def cells(self, column: int, rows: Sequence[int]) -> list[str]:
        """One column's cells in the given rows of the grid."""
        if column not in self._columns:
            try:
                self._columns[column] = list(map(operator.itemgetter(column), self.grid.rows))
            except IndexError:
                self._columns[column] = [row[column] if column < len(row) else "" for row in self.grid.rows]
        return list(map(self._columns[column].__getitem__, rows))


def find_layout(grid: Grid) -> Layout:
    filled = (index for index, row in enumerate(grid.rows) if not is_aside(row))
    sample = list(itertools.islice(filled, SAMPLE_ROWS))
    if not sample:
        raise grid.error(
            None, "there is nothing in it. Give a table with a column of times and one of values."
        )
    first = _first_record(grid, sample)
    for above, below in itertools.pairwise(sample):
        if (first is None or above <= first) and (times := _times_across(grid.rows[above], grid.rows[below])):
            names = _distinct([_name(cell) for cell in grid.rows[above]], keep=times)
            return Layout(grid, above, names, range(above + 1, len(grid.rows)), times)
    if first is None:
        raise grid.error(
            None,
            f"no row holds both a time and a number (the last one tried is {grid.quote(sample[-1])}). Give a "
            "column of dates with their year, or of plain times, and a column of counts or other values.",
        )
    return _long_layout(grid, [row for row in sample if row < first], first)


def is_aside(row: Row) -> bool:
    """An empty row, a comment or a code fence."""
    text = "".join(row).strip()
    if not text.startswith(("#", "```")):
        return not text
    first = row[0].strip()
    # A spreadsheet's #REF!, a label such as #1 and a column headed # all belong to the table.
    return first.startswith("# ") or not ((first == "#" and len(row) > 1) or any(map(is_number, row)))


def _first_record(grid: Grid, sample: Sequence[int]) -> int | None:
    numbers = {row: sum(map(is_number, grid.rows[row])) for row in sample}
    dated = [row for row in sample if numbers[row] and any(map(is_date, grid.rows[row]))]
    plain = [row for row in sample if numbers[row] > 1]
    records = dated if 2 * len(dated) >= len(plain) else plain
    for row in records:
        # Export details above the table can look like a record, but a longer row of words follows them.
        below = (grid.rows[other] for other in sample if row < other < records[len(records) // 2])
        if not any(_is_words(cells) and _filled(cells) > _filled(grid.rows[row]) for cells in below):
            return row
    return None


def _is_words(row: Row) -> bool:
    return not any(is_number(cell) or is_date(cell) for cell in row)


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _times_across(header: Row, below: Row) -> tuple[int, ...]:
    """The columns headed by times, if this is the header of a wide table."""
    times = [column for column, cell in enumerate(header) if is_date(cell)] or _plain_times_across(
        header, below
    )
    values = [below[column] for column in times if column < len(below)]
    fits = 2 * sum(is_number(cell) or is_missing(cell) for cell in values) > len(values)
    return tuple(times) if len(times) > 1 and fits and not any(map(is_date, values)) else ()


def _plain_times_across(header: Row, below: Row) -> list[int]:
    """`day, 0, 1, 2` above `cases, 1, 3, 8`."""
    columns = [column for column, cell in enumerate(header) if is_number(cell)]
    if len(columns) < 3 or columns[0] == 0 or not _is_words(below[: columns[0]]):
        return []
    values = [number(header[column], "point") or 0.0 for column in columns]
    steps = {b - a for a, b in itertools.pairwise(values)}
    named = any(map(names_time, header[: columns[0]]))
    return columns if named or (len(steps) == 1 and steps != {0} and len(columns) > 3) else []


def _long_layout(grid: Grid, above: Sequence[int], first: int) -> Layout:
    record = grid.rows[first]

    def merit(row: int) -> tuple[bool, int, int]:
        cells = [cell for cell in grid.rows[row] if cell.strip() and not is_missing(cell)]
        return any(map(names_time, cells)) and 2 * len(cells) > _filled(record), len(set(cells)), row

    candidates = [
        row
        for row in above
        if _filled(grid.rows[row]) > (len(grid.rows[row]) < len(record))
        and _could_head(grid.rows[row], record)
    ]
    if not candidates:
        start = next((row for row in above if not _is_words(grid.rows[row])), first)
        comment = grid.rows[start - 1] if start else ()
        if len(comment) == len(record) and comment[0].startswith("#"):  # the header as NumPy writes it
            names = [_name(cell.lstrip("#")) for cell in comment]
            return Layout(grid, start - 1, _distinct(names), range(start, len(grid.rows)))
        return Layout(grid, None, _distinct([""] * len(record)), range(start, len(grid.rows)))
    header = max(candidates, key=merit)
    names = [_name(cell) for cell in grid.rows[header]]
    if grid.separator == " " and names[0] == "#" and len(names) > len(record):
        del names[0]
    names += [""] * (len(record) - len(names)) * (grid.separator is None)
    used = [name for name, cell in zip(names, record, strict=False) if cell.strip()]
    if "" in used[1:] or len(set(used)) < len(used):
        tiers = [row for row in candidates if abs(row - header) <= 1 and _filled(grid.rows[row]) > 1]
        names = _stacked([grid.rows[row] for row in tiers] or [grid.rows[header]], len(names))
    while grid.separator is not None and names and not names[-1]:
        names.pop()
    return Layout(grid, header, _distinct(names), range(header + 1, len(grid.rows)))


def _could_head(row: Row, record: Row) -> bool:
    if any(map(is_date, row)):
        return False
    return (
        _is_words(row)
        or (any(map(names_time, row)) and not any(map(names_total, row[:1])))
        or (
            any(map(is_date, record))
            and not any(character.isdigit() for character in row[0])
            and _counts_up(row)
        )
    )


def _counts_up(row: Row) -> bool:
    """Numbers that are names, such as years or the numbers of regions."""
    values = [number(cell, "point") or 0.0 for cell in row if is_number(cell)]
    return {b - a for a, b in itertools.pairwise(values)} == {1}


def _stacked(tiers: Sequence[Row], width: int) -> list[str]:
    """One name for each column from several header rows. A merged cell stands for those to its right."""
    padded = [[*map(_name, tier), *[""] * width][:width] for tier in tiers]
    for tier, below in itertools.pairwise(padded):
        for column in range(1, width):
            tier[column] = tier[column] or (tier[column - 1] if below[column] else "")
    return [" ".join(filter(None, parts)) for parts in zip(*padded, strict=True)]


def _name(cell: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", cell).split())
    return name.removesuffix("e0") if is_number(name) else name


def _distinct(names: Sequence[str], keep: Sequence[int] = ()) -> tuple[str, ...]:
    counts, kept = Counter(names), set(keep)
    return tuple(
        name if column in kept or (name and counts[name] == 1) else f"{name or 'column'} {column + 1}"
        for column, name in enumerate(names)
    )
