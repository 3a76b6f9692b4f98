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
from epidelay._studies.control.costs import Cost
from epidelay._studies.control.judge import Judge, Reading, margin_of
from epidelay._studies.control.line import Interval, Line, golden_minimum, refined

_CHUNKS = 25
_MOST_VALLEYS = 3
_SHRINK = 1e-7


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
    return _mapped(executor, functools.partial(_slice, judge, seconds), firsts.tolist())


def cheapest_slice(judge: Judge, slices: Sequence[Slice], cost: Cost) -> Slice:
    """Minimise, over the first parameter, the cost of the cheapest point of a slice.

    That cost has corners and jumps, so its lowest valleys on the scan are each searched by golden sections.
    Each further slice covers only the values of the second parameter around those of its neighbours.
    """
    costs, seconds = zip(*(cheapest_in(each, cost) for each in slices), strict=True)
    found = []
    for left, index, right in _valleys(costs):
        values = slices[index].scanned
        if all(map(math.isfinite, costs[left : right + 1])):
            start, end = np.searchsorted(values, np.sort(seconds[left : right + 1])[[0, -1]])
            values = values[max(start - 2, 0) : end + 2]
        make = functools.partial(_slice, judge, values)
        found.append(_best(slices[left : right + 1], slices[index], make, lambda s: cheapest_in(s, cost)[0]))
    return min(found, key=lambda each: cheapest_in(each, cost)[0])


def nearest_slice(judge: Judge, slices: Sequence[Slice]) -> Slice:
    """Where no slice meets the target, the one that comes closest, which may lie between them and meet it."""
    index = min(range(len(slices)), key=lambda k: slices[k].nearest[0])
    values = slices[index].scanned
    middle = int(np.searchsorted(values, slices[index].nearest[1]))
    make = functools.partial(_slice, judge, values[max(middle - 2, 0) : middle + 3], closest=True)
    return _best(
        slices[max(index - 1, 0) : index + 2], make(*slices[index].fixed), make, lambda s: s.nearest[0]
    )


def cheapest_in(found: Slice, cost: Cost) -> tuple[float, float]:
    """The least cost among a slice's values that meet the target, and that value."""
    along = functools.partial(cost, *found.fixed)
    best = (math.inf, math.nan)
    for low, high in found.intervals:
        values = np.linspace(low, high, 17).tolist()
        index = min(range(len(values)), key=lambda k: along(values[k]))
        a, b, c = values[max(index - 1, 0)], values[index], values[min(index + 1, len(values) - 1)]
        value = golden_minimum(along, a, b, c, _SHRINK)
        best = min(best, (along(value), value))
    return best


def _valleys(costs: Sequence[float]) -> list[tuple[int, int, int]]:
    """The lowest local minima, each between its neighbours."""
    triples = [(max(k - 1, 0), k, min(k + 1, len(costs) - 1)) for k in range(len(costs))]
    lowest = [(a, b, c) for a, b, c in triples if costs[b] <= min(costs[a], costs[c]) and costs[b] < math.inf]
    return sorted(lowest, key=lambda triple: costs[triple[1]])[:_MOST_VALLEYS]


def _best(
    around: Sequence[Slice], start: Slice, make: Callable[[float], Slice], score: Callable[[Slice], float]
) -> Slice:
    made = {start.fixed[0]: start}
    with progress("Refining") as advance:

        def scored(first: float) -> float:
            if first not in made:
                made[first] = make(first)
                advance()
            return score(made[first])

        return made[golden_minimum(scored, around[0].fixed[0], start.fixed[0], around[-1].fixed[0], _SHRINK)]


def _slice(judge: Judge, values: Floats, first: float, closest: bool = False) -> Slice:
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
    joined = intervals[:1]
    for low, high in intervals[1:]:
        gap = (joined[-1][1], low)
        if gap[1] - gap[0] < 1e-5 * span and any(r.marginal for r in judge.at(*fixed, sum(gap) / 2)):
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
