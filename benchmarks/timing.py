"""The clock and the row of figures that every benchmark shares."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time in seconds over `repeats` calls, after one call to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"


def within(work: str, seconds: float, limit: float) -> Row:
    return Row(work, duration(seconds), f"{limit:g} s", seconds <= limit)
