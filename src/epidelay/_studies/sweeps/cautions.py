"""What the reader of a sweep must not miss among its rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from epidelay._arrays import Floats
from epidelay._present.blocks import assignments
from epidelay._studies.sweeps.correlation import Correlations
from epidelay._studies.sweeps.measures import Measure
from epidelay._studies.sweeps.rows import FAILED, NEGATIVE, OK, SEVERAL, Rows
from epidelay._studies.sweeps.trajectories import Window

_POORLY_EXPLAINED = 0.6
_MEANINGS = {
    FAILED: "failed, and have empty cells",
    NEGATIVE: "have a state that turns negative, so their measures do not describe a population",
    SEVERAL: "have several equilibria to choose from, and report the most stable one",
}


def row_warnings(rows: Rows, measures: Sequence[Measure], window: Window) -> Iterator[str]:
    total, odd = len(rows.status), [row for row, status in enumerate(rows.status) if status != OK]
    for mark, meaning in _MEANINGS.items():
        if marked := [row for row in odd if rows.status[row].startswith(mark)]:
            point = dict(zip(rows.columns[: rows.varied], rows.values[marked[0]].tolist(), strict=False))
            yield (
                f"{len(marked):,} of {total:,} points {meaning}; see the status column. The first is "
                f"{assignments(point)}: {rows.status[marked[0]].removeprefix(mark)}"
            )
    for measure, column in zip(measures, rows.values.T[rows.varied :], strict=True):
        if measure.kind == "peak_time" and (late := np.count_nonzero(column == window.until)):
            yield (
                f"At {late:,} of {total:,} points, {measure.argument} is largest at the very end, "
                f"t = {window.until:g}, so its real peak may come later. Raise --until."
            )


def correlation_warnings(column: str, values: Floats, found: Correlations | None) -> Iterator[str]:
    if found is None:
        yield f"{column} has no partial rank correlations: it does not vary, or too few points have a value."
        return
    if missing := np.count_nonzero(~np.isfinite(values)):
        yield f"The correlations of {column} leave out {missing:,} failed points, which can bias them."
    if found.explained < _POORLY_EXPLAINED:
        yield (
            f"Steady trends explain only {found.explained:.0%} of the variance in the ranks of {column}, so "
            "a small correlation does not show that a parameter is unimportant. Plot it without --prcc."
        )
