"""The searches along one parameter, and over the plane of two."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epidelay._arrays import Floats
from epidelay._execution.executor import Executor
from epidelay._execution.progress import progress
from epidelay._studies.control.judge import Judge, Reading, margin_of
from epidelay._studies.control.line import Interval, Line, refined

_CHUNKS = 25
_HANDOVER = 1e-5  # of the range


@dataclass(frozen=True)
class Slice:
    """A search along the last parameter, with the one before it (if any) held at `fixed`."""

    fixed: tuple[float, ...]
    scanned: Floats
    readings: list[tuple[Reading, ...]]  # at each scanned value
    line: Line
    intervals: list[Interval]

    @property
    def nearest(self) -> tuple[float, float]:
        """The least margin, and the value that has it."""
        margins = np.where(np.isnan(self.line.margin), math.inf, self.line.margin)
        return float(margins.min()), float(self.line.x[margins.argmin()])


def search_line(judge: Judge, values: Floats, executor: Executor) -> Slice:
    chunks = np.array_split(values[:, None], min(_CHUNKS, len(values)))
    readings = [row for chunk in _mapped(executor, judge, chunks) for row in chunk]
    return _completed(judge, (), values, readings, closest=True)


def search_plane(judge: Judge, firsts: Floats, seconds: Floats, executor: Executor) -> list[Slice]:
    return _mapped(executor, functools.partial(slice_at, judge, seconds), firsts.tolist())


def slice_at(judge: Judge, values: Floats, first: float, closest: bool = False) -> Slice:
    readings = judge(np.column_stack([np.full(len(values), first), values]))
    return _completed(judge, (first,), values, readings, closest)


def _completed(
    judge: Judge, fixed: tuple[float, ...], values: Floats, readings: list[tuple[Reading, ...]], closest: bool
) -> Slice:
    scan = Line(values, np.array(list(map(margin_of, readings))))
    line = refined(scan, lambda value: margin_of(judge.at(*fixed, value)), closest=closest)
    return Slice(fixed, values, readings, line, _joined(judge, fixed, line.intervals, np.ptp(values)))


def _joined(judge: Judge, fixed: tuple[float, ...], intervals: list[Interval], span: float) -> list[Interval]:
    """Where stability passes from one equilibrium to another, it lapses at one point only: no real gap."""

    def kinds(value: float) -> list[str]:
        return [reading.equilibrium for reading in judge.at(*fixed, value)]

    joined = intervals[:1]
    for low, high in intervals[1:]:
        end, reach = joined[-1][1], _HANDOVER * span
        if low - end < reach and kinds(max(end - reach, joined[-1][0])) != kinds(min(low + reach, high)):
            low = joined.pop()[0]
        joined.append((low, high))
    return joined


def _mapped(executor: Executor, task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    values = {}
    with progress("Scanning", len(items)) as advance:
        for index, value in executor.as_completed(task, items):
            values[index] = value
            advance()
    return [values[index] for index in range(len(items))]
