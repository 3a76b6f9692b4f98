"""The clock and the row of figures that every benchmark shares."""

import timeit
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool


def best_times(works: Sequence[Callable[[], object]], repeats: int = 3) -> list[float]:
    """Each one's least wall time in seconds, after a call to warm up.

    They take turns, so that a slow spell of the machine falls on all alike.
    """
    for work in works:
        work()
    rounds = [[timeit.timeit(work, "gc.enable()", number=1) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    return best_times([work], repeats)[0]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"


def within(work: str, seconds: float, limit: float) -> Row:
    return Row(work, duration(seconds), f"{limit:g} s", seconds <= limit)
