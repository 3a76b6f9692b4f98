"""Running an ensemble in batches whose results do not depend on where, or in what order, they ran."""

import functools
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from epidelay._arrays import Floats
from epidelay._execution.executor import Executor
from epidelay._execution.progress import progress
from epidelay._integrate.stochastic.kernel.layout import LANES
from epidelay._integrate.stochastic.plan import Plan
from epidelay._integrate.stochastic.statistics import Tally, histogram_edges, sample_quantiles
from epidelay._integrate.stochastic.stepper import Incidents, solve_paths

Value = TypeVar("Value")

PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
SAMPLE_PATHS = 5
FEWEST_KEPT_PATHS = 64
_KEPT_VALUES = 4_000_000
_BATCH_VALUES = 500_000
_MOST_BATCH_BLOCKS = 32
_FEWEST_BATCHES = 32


@dataclass(frozen=True, eq=False)
class Summary:
    """`quantiles` has a row for each of `PROBABILITIES`, and `samples` one for each sample path."""

    tally: Tally
    quantiles: Floats
    exact_quantiles: bool
    samples: Floats
    incidents: Incidents


def summarised(plan: Plan, paths: int, executor: Executor) -> Summary:
    """The first paths are kept whole. If there are more, those place the bins that all are counted in."""
    cells = len(plan.times) * len(plan.model.states)
    size = LANES * max(
        1, min(_BATCH_VALUES // cells, paths // _FEWEST_BATCHES, LANES * _MOST_BATCH_BLOCKS) // LANES
    )
    batches = [range(first, min(first + size, paths)) for first in range(0, paths, size)]
    kept = max(_KEPT_VALUES // cells, FEWEST_KEPT_PATHS) // size + 1
    with progress("Simulating paths", paths) as advance:
        values, incidents = _whole_paths(plan, batches[:kept], executor, advance)
        samples = values[:, :SAMPLE_PATHS].T.copy()
        values.sort(axis=1)
        if kept >= len(batches):
            tally = Tally.of(values, np.empty((cells, 0)))
            return Summary(tally, sample_quantiles(values, PROBABILITIES).T, True, samples, incidents)
        edges = histogram_edges(values)
        tally = Tally.of(values, edges)
        del values
        for batch, (more, happened) in _in_order(
            executor, functools.partial(_tallied, plan, edges), batches[kept:]
        ):
            tally, incidents = tally + more, incidents + happened
            advance(len(batch))
    quantiles = np.array([tally.quantile(edges, probability) for probability in PROBABILITIES])
    return Summary(tally, quantiles, False, samples, incidents)


def _whole_paths(
    plan: Plan, batches: list[range], executor: Executor, advance: Callable[[float], None]
) -> tuple[Floats, Incidents]:
    values = np.empty((len(plan.times) * len(plan.model.states), batches[-1].stop))
    incidents = []
    for batch, (part, happened) in _in_order(executor, functools.partial(solve_paths, plan), batches):
        values[:, batch.start : batch.stop] = part
        incidents.append(happened)
        advance(len(batch))
    return values, sum(incidents[1:], incidents[0])


def _tallied(plan: Plan, edges: Floats, batch: range) -> tuple[Tally, Incidents]:
    values, incidents = solve_paths(plan, batch)
    return Tally.of(values, edges), incidents


def _in_order(
    executor: Executor, task: Callable[[range], Value], batches: list[range]
) -> Iterator[tuple[range, Value]]:
    """Round-off in a sum depends on its order, so results that come early wait their turn."""
    early, turn = {}, 0
    with closing(executor.as_completed(task, batches)) as results:
        for index, result in results:
            early[index] = result
            while turn in early:
                yield batches[turn], early.pop(turn)
                turn += 1
