"""The table that a sweep fills in."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._present.csv_text import csv_rows

OK, FAILED, NEGATIVE, SEVERAL = "ok", "failed: ", "negative: ", "several: "
_ROWS_AT_ONCE = 10_000


class Rows:
    """The points, then the measures (NaN until known), of every row; and a status for each that is not ok."""

    def __init__(self, columns: Sequence[str], points: Floats) -> None:
        self.columns, self.varied = tuple(columns), points.shape[1]
        self.values = np.full((len(points), len(columns)), math.nan)
        self.values[:, : self.varied] = points
        self.done = np.zeros(len(points), dtype=bool)
        self.status = [OK] * len(points)

    def record(self, rows: Integers, measured: Floats, marks: dict[int, str]) -> None:
        """`marks` are keyed by position in `rows`."""
        self.values[rows, self.varied :] = measured
        for position, mark in marks.items():
            self.status[rows[position]] = mark
        self.done[rows] = True


def csv_pieces(columns: Sequence[str], values: Floats, status: Sequence[str]) -> Iterator[str]:
    """The CSV file in pieces, so that a long one is never whole in memory."""
    yield csv_rows([(*columns, "status")])
    for start in range(0, len(values), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        yield csv_rows((*row, mark) for row, mark in zip(values[part].tolist(), status[part], strict=True))


def one_line(message: str) -> str:
    """An error's message without the indented lines that quote the model and point into it."""
    lines = (line for line in message.splitlines() if not line.startswith("    "))
    return " ".join(line if line.endswith(".") else f"{line}." for line in lines)
