"""Columns of numbers, each read with the decimal mark that the file bears out."""

import functools
import re
from collections.abc import Collection, Sequence

import numpy as np

from epidelay._arrays import Floats
from epidelay._data.grid import Blame
from epidelay._data.headings import names_count
from epidelay._data.layout import SAMPLE_ROWS, Layout
from epidelay._data.numbers import (
    LARGEST,
    decimal_evidence,
    is_missing,
    is_number,
    number,
    reads_two_ways,
    tidy,
)

_NEARLY_A_NUMBER = re.compile(r"[<>~≤≥(]? ?-?\d[\d.,]*[)*-]*")
_PADDED = re.compile(r" *-?\d+[.,]0 *")
_PLAIN_CHARACTERS = re.compile(r"[0-9.eE+\n-]*")


def holds_numbers(cells: Sequence[str]) -> bool:
    """Whether this is a column of values, perhaps with a few faulty ones, and not one of labels."""
    spread = cells[:: max(1, len(cells) // SAMPLE_ROWS)]
    present = [cell for cell in spread if not is_missing(cell)] or [
        c for c in set(cells) if not is_missing(c)
    ]
    numbers = sum(bool(is_number(cell) or _NEARLY_A_NUMBER.fullmatch(tidy(cell))) for cell in present)
    return numbers > 0 and 2 * numbers >= len(present)


class NumberReader:
    """Reads the columns of one table, and collects a warning wherever the decimal mark was assumed."""

    def __init__(self, layout: Layout, decimal: str | None) -> None:
        self.layout, self.decimal = layout, decimal
        self.warnings: list[str] = []

    def read(self, cells: Sequence[str], name: str, blame: Blame, *, strict: bool = True) -> Floats:
        """NaN stands for a missing value, and unless `strict` for any cell that is not a number."""
        distinct = dict.fromkeys(cells)
        decimal = self.decimal or self._decimal_mark(distinct, name, blame)
        if decimal == "point" and (plain := _plain_numbers(cells)) is not None:
            return plain
        values = {cell: number(cell, decimal) for cell in distinct}
        for cell, value in values.items():
            if value is None and is_number(cell) and any(mark in cell for mark in ".,"):
                raise blame(
                    cell,
                    f"'{cell}' in '{name}' is not a number with a decimal {decimal}. Correct it, or give "
                    "the file's mark with --decimal point or --decimal comma.",
                )
            if value is None and strict:
                raise blame(
                    cell,
                    f"'{cell[:60]}' in '{name}' is not a number. Write one (a negative one as -4), empty the "
                    "cell if the value is missing, or pick other columns with --column.",
                )
        if percent := next((cell for cell in values if tidy(cell).endswith("%")), None):
            for cell, value in values.items():
                if strict and value and abs(value) > 1 and not tidy(cell).endswith("%"):
                    raise blame(cell, f"'{cell}' in '{name}' has no % sign, but '{percent}' has. Add it.")
        return np.array(list(map(values.__getitem__, cells)), dtype=float)

    def _decimal_mark(self, cells: Collection[str], name: str, blame: Blame) -> str:
        own = decimal_evidence(cells)
        if own and not (all(map(_PADDED.fullmatch, own.values())) and self._only_padding_settles(cells)):
            return next(iter(own))
        doubtful = next(
            (cell for cell in cells if ("." in cell or "," in cell) and reads_two_ways(cell)), None
        )
        if doubtful is None:
            return "point"
        mark, other = ("point", "comma") if "." in doubtful else ("comma", "point")
        whole = [tidy(cell) for cell in cells if tidy(cell).isdigit()]
        if any(len(cell) > 4 for cell in whole):  # so this column does not group its thousands
            return mark
        like_counts = names_count(name) or any(map(int, whole))
        decimal = next(iter(self._evidence)) if len(self._evidence) == 1 else None
        if decimal == other or (decimal == mark and not like_counts):
            return decimal
        if decimal is None and self._written_in_english and not (mark == "point" and like_counts):
            decimal = "point"
        if decimal is None:
            raise blame(
                doubtful,
                f"'{doubtful}' in '{name}' may be {number(doubtful, mark):g} or {number(doubtful, other):g}, "
                f"and nothing in the file settles which. Add --decimal {mark} for the first, or --decimal "
                f"{other} for the second.",
            )
        self.warnings.append(
            f"'{doubtful}' in '{name}' was read as {number(doubtful, decimal):g}. If that is wrong, add "
            f"--decimal {'comma' if decimal == 'point' else 'point'}."
        )
        return decimal

    def _only_padding_settles(self, cells: Collection[str]) -> bool:
        """984.0 beside 1.010 proves nothing in a file with decimal commas: a tool may have added the .0."""
        rest = [cell for cell in cells if not _PADDED.fullmatch(cell)]
        return not decimal_evidence(rest) and any(map(reads_two_ways, rest)) and len(self._evidence) > 1

    @functools.cached_property
    def _evidence(self) -> dict[str, str]:
        """From every row of the file that holds several values, whether it was chosen or not."""
        rows = map(self.layout.grid.rows.__getitem__, self.layout.body)
        return decimal_evidence({cell for row in rows if len(row) > 1 for cell in row})

    @property
    def _written_in_english(self) -> bool:
        """Commas between cells go with a decimal point, unless the dates are continental."""
        grid = self.layout.grid
        continental = any(
            re.fullmatch(r"\d+\.\d+\.\d+", cell) for row in grid.rows[:SAMPLE_ROWS] for cell in row
        )
        return grid.separator == "," and not continental


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    """The quick way through a column that Python can read as it stands."""
    if not _PLAIN_CHARACTERS.fullmatch("\n".join(cells)):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if (np.abs(values) >= LARGEST).any() else values
