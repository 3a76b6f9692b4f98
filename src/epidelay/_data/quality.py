"""What a reader of the data should know. Nothing here changes a value."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._data.headings import names_cumulative
from epidelay._data.options import listed

_MOST_COLUMNS = 12
_SILENT_ROWS = 20


def oddities(
    t: Floats, columns: Mapping[str, Floats], when: Callable[[int], str], *, dated: bool
) -> list[str]:
    """`when(row)` words the time of a row."""
    notes = list(_long_silence(t, when)) if dated else []
    repeats = np.flatnonzero(np.diff(t) == 0)
    if len(repeats):
        first = repeats[np.unique(t[repeats], return_index=True)[1]]
        notes.append(
            f"Duplicate times: more than one row stands at {_some(first, when)}. All were kept. Choose among "
            "them with --where, or add them up with --sum-rows."
        )
    found = [note for name, values in columns.items() for note in _column_oddities(name, values, when)]
    rest = len(found) - _MOST_COLUMNS
    more = (
        [f"There are {rest} more such remarks. Choose columns with --column to see them."] if rest > 0 else []
    )
    return notes + found[:_MOST_COLUMNS] + more


def _long_silence(t: Floats, when: Callable[[int], str]) -> Iterator[str]:
    """A wrong year, or a day and month that a spreadsheet swapped, lands far from the other dates."""
    gaps = np.diff(t)
    if (gaps > 0).sum() > 2 and gaps.max() > _SILENT_ROWS * max(1, np.quantile(gaps[gaps > 0], 0.4)):
        row = int(gaps.argmax())
        yield (
            f"There are no rows between {when(row)} and {when(row + 1)}. Check for a wrong year, or for a "
            "day and month that were swapped."
        )


def _column_oddities(name: str, values: Floats, when: Callable[[int], str]) -> Iterator[str]:
    if len(missing := np.flatnonzero(np.isnan(values))):
        yield f"'{name}' has no value at {_some(missing, when)}."
    if len(negative := np.flatnonzero(values < 0)):
        shown = _some(negative, lambda row: f"{when(row)} ({values[row]:.10g})")
        yield f"'{name}' is negative at {shown}, perhaps as a correction."
    known = np.flatnonzero(~np.isnan(values))
    steps = np.diff(values[known])
    if (steps < 0).any() and (names_cumulative(name) or looks_cumulative(values)):
        before = dict(zip(known[1:][steps < 0].tolist(), known[:-1][steps < 0].tolist(), strict=True))
        shown = _some(
            known[1:][steps < 0],
            lambda row: f"{when(row)} ({values[before[row]]:.10g} to {values[row]:.10g})",
        )
        yield f"'{name}' looks cumulative, but falls at {shown}."


def looks_cumulative(values: Floats) -> bool:
    """It nearly always rises, and loses little of what it gained."""
    steps = np.diff(values[~np.isnan(values)])
    rises, falls = steps[steps > 0], -steps[steps < 0]
    return len(rises) >= max(3, 3 * len(falls)) and falls.sum() <= 0.1 * rises.sum()


def _some(rows: Integers, word: Callable[[int], str]) -> str:
    return listed(map(word, rows[:3].tolist())) + (f" and {len(rows) - 3} more" if len(rows) > 3 else "")
