"""Cutting a sweep into tasks that are long enough to hide their overhead and short enough to lose."""

import statistics
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._execution.executor import Executor
from epidelay._execution.progress import progress
from epidelay._studies.sweeps.rows import Rows

Measuring = Callable[[Floats], tuple[Floats, dict[int, str]]]

_PILOT_POINTS = 16
_THREAD_SECONDS, _CLUSTER_SECONDS = 0.1, 0.5
_LONGEST_CHUNK = 1024
_FEWEST_CHUNKS = 64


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
        left = np.flatnonzero(~rows.done)
        budget = _THREAD_SECONDS if executor.scheduler is None else _CLUSTER_SECONDS
        size = max(1, min(int(budget / cost), _LONGEST_CHUNK, left.size // _FEWEST_CHUNKS))
        run([left[start : start + size] for start in range(0, left.size, size)])
