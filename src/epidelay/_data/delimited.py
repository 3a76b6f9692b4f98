"""Splitting text into cells."""

import csv
import io
import re
from collections.abc import Sequence

from epidelay._data.dates import is_date
from epidelay._data.grid import Grid, Row
from epidelay._data.numbers import is_number
from epidelay._errors import DataError

_SEPARATORS = ("\t", ";", "|", ",")  # the comma is last because it also stands inside numbers
_SAMPLE_LINES = 200


def delimited_grid(place: str, text: str, warnings: tuple[str, ...]) -> Grid:
    if text.lstrip().startswith(("{", "[{", "<?xml", "<!", "<html")):
        raise DataError(f"{place} holds JSON, XML or a web page. Give the table itself, as CSV, TSV or xlsx.")
    separator = _separator(text)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = list(map(tuple, reader))
    except csv.Error:
        raise DataError(
            f"{place}, line {reader.line_num}: a cell runs on and on. Close the quotation mark that was "
            "opened at or above this line."
        ) from None
    one_line_each = reader.line_num == len(rows)
    lines = range(1, len(rows) + 1) if one_line_each else _line_numbers(place, rows, separator)
    return Grid(place, rows, lines, separator, warnings)


def _separator(text: str) -> str:
    """The one that an Excel `sep=` line names, or else the one that yields most dates and numbers."""
    if declared := re.match(r'"?sep=([^"\n])"?\n', text):
        return declared[1]
    sample = [line[:5000] for line in text[:1_000_000].split("\n")[:_SAMPLE_LINES]]
    scores = {separator: _score(sample, separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0:
        return best
    return " " if _score(sample, " ") > 0 else max(_SEPARATORS, key="".join(sample).count)


def _score(lines: Sequence[str], separator: str) -> int:
    score = 0
    for line in lines:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))[:30]
        if (values := _values(cells)) > 1:
            score += values - sum(";" in cell or "\t" in cell for cell in cells)
    return score


def _values(cells: Sequence[str]) -> int:
    return sum(is_number(cell) or is_date(cell) for cell in cells)


def _line_numbers(place: str, rows: Sequence[Row], separator: str) -> list[int]:
    """Quoted cells may hold line breaks; but one that holds whole records comes of a stray quotation mark."""
    lines, line = [], 1
    for row in rows:
        lines.append(line)
        swallowed = "".join(row).split("\n")[1:]
        if any(_values(text.split(separator)) > 1 for cell in row for text in cell.split("\n")[1:]):
            raise DataError(
                f"{place}, line {line}: a quotation mark opens here and takes in the lines below. Close it."
            )
        line += 1 + len(swallowed)
    return lines
