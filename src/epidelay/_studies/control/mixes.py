"""The cheapest mix of two efforts, refined between the slices of a scan."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from epidelay._errors import InputError
from epidelay._execution.progress import progress
from epidelay._studies.control.costs import Cost
from epidelay._studies.control.judge import Judge
from epidelay._studies.control.line import golden_minimum
from epidelay._studies.control.search import Slice, slice_at

_MOST_VALLEYS = 3
_SHRINK = 1e-7


def best_mix(judge: Judge, slices: list[Slice], cost: Cost) -> tuple[list[Slice], tuple[float, ...]]:
    """The slices, with one added through the answer; and the cheapest mix, or else the closest."""
    if not any(each.intervals for each in slices):
        nearest = _nearest_slice(judge, slices)
        if not nearest.intervals:
            return slices, (*nearest.fixed, nearest.nearest[1])
        slices = _including(judge, slices, nearest)
    if all(math.isinf(_cheapest_in(each, cost)[0]) for each in slices):
        raise InputError(f"cost: {cost.text} is undefined wherever the target is met. Check the formula.")
    best = _cheapest_slice(judge, slices, cost)
    return _including(judge, slices, best), (*best.fixed, _cheapest_in(best, cost)[1])


def _including(judge: Judge, slices: list[Slice], partial: Slice) -> list[Slice]:
    """Add a slice that covers only some of the second parameter's range, after extending it to all."""
    known = {each.fixed: each for each in slices}
    if not (partial.fixed in known and known[partial.fixed].intervals):
        values = np.union1d(slices[0].scanned, np.mean(partial.intervals, axis=1))
        whole = slice_at(judge, values, partial.fixed[0])
        known[partial.fixed] = whole if whole.intervals else partial
    return [known[fixed] for fixed in sorted(known)]


def _cheapest_slice(judge: Judge, slices: Sequence[Slice], cost: Cost) -> Slice:
    """Minimise, over the first parameter, the cost of the cheapest point of a slice.

    That cost has corners and jumps, so its lowest valleys on the scan are each searched by golden sections.
    Each further slice covers only the values of the second parameter around those of its neighbours.
    """
    costs, seconds = zip(*(_cheapest_in(each, cost) for each in slices), strict=True)
    found = []
    for left, index, right in _valleys(costs):
        values = slices[index].scanned
        if all(map(math.isfinite, costs[left : right + 1])):
            start, end = np.searchsorted(values, np.sort(seconds[left : right + 1])[[0, -1]])
            values = values[max(start - 2, 0) : end + 2]
        make = functools.partial(slice_at, judge, values)
        found.append(_best(slices[left : right + 1], slices[index], make, lambda s: _cheapest_in(s, cost)[0]))
    return min(found, key=lambda each: _cheapest_in(each, cost)[0])


def _nearest_slice(judge: Judge, slices: Sequence[Slice]) -> Slice:
    """Where no slice meets the target, the one that comes closest, which may lie between them and meet it."""
    index = min(range(len(slices)), key=lambda k: slices[k].nearest[0])
    values = slices[index].scanned
    middle = int(np.searchsorted(values, slices[index].nearest[1]))
    make = functools.partial(slice_at, judge, values[max(middle - 2, 0) : middle + 3], closest=True)
    return _best(
        slices[max(index - 1, 0) : index + 2], make(*slices[index].fixed), make, lambda s: s.nearest[0]
    )


def _cheapest_in(found: Slice, cost: Cost) -> tuple[float, float]:
    """The least cost among a slice's values that meet the target, and that value."""
    along = functools.partial(cost, found.fixed[0])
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
