"""Cutting a sweep into tasks that are long enough to hide their overhead and short enough to lose."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._execution.executor import Executor
from epidelay._execution.progress import progress
from epidelay._studies.sweeps.rows import Rows

Measuring = Callable[[Floats], tuple[Floats, dict[int, str]]]

_PILOT_POINTS = 8
_CHUNK_SECONDS = 0.5
_LONGEST_CHUNK = 1024
_CLUSTER_THREADS = 16  # a guess, since workers come and go


@dataclass(frozen=True)
class _Timed:
    measuring: Measuring

    def __call__(self, points: Floats) -> tuple[Floats, dict[int, str], float]:
        start = time.perf_counter()
        return *self.measuring(points), time.perf_counter() - start


def fill(rows: Rows, measuring: Measuring, executor: Executor, keep: Callable[[Integers], None]) -> None:
    """Measure every row that is not done, and pass each finished chunk's row numbers to `keep`.

    A point can cost microseconds or minutes, so a few points from all over the design are timed first. Each
    row is a pure function of its point, so the chunks' size never shows in the result.
    """
    with progress("Sweeping", len(rows.done)) as advance:
        advance(rows.done.sum())

        def run(chunks: list[Integers]) -> list[float]:
            seconds = []
            points = [rows.values[chunk, : rows.varied] for chunk in chunks]
            with closing(executor.as_completed(_Timed(measuring), points)) as results:
                for index, (values, marks, spent) in results:
                    rows.record(chunks[index], values, marks)
                    keep(chunks[index])
                    advance(len(values))
                    seconds.append(spent)
            return seconds

        if not (left := np.flatnonzero(~rows.done)).size:
            return
        pilot = left[np.unique(np.linspace(0, left.size - 1, _PILOT_POINTS).astype(int))]
        cost = max(statistics.median(run(list(pilot[:, None]))), 1e-6)
        hands = executor.threads if executor.scheduler is None else _CLUSTER_THREADS
        longest = min(int(_CHUNK_SECONDS / cost), _LONGEST_CHUNK)
        run(list(_chunks(np.flatnonzero(~rows.done), longest, hands)))


def _chunks(left: Integers, longest: int, hands: int) -> Iterator[Integers]:
    """Guided self-scheduling: few long chunks, then ever shorter ones, so that all `hands` end together."""
    shortest = max(1, min(longest, left.size // (4 * hands)) // 16)
    while left.size:
        size = max(shortest, min(longest, left.size // (4 * hands)))
        yield left[:size]
        left = left[size:]
