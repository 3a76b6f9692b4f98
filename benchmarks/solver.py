"""Warm solves beside JiTCDDE, at equal achieved error against a tight reference."""

import functools
from collections.abc import Callable, Iterable

import numpy as np

import epidelay as ed
from benchmarks import problems
from benchmarks.peer import Peer
from benchmarks.timing import Row, best_times, duration

TOLERANCES = 10 ** -np.arange(3, 13.6, 0.25)
Solve = Callable[[float], np.ndarray]


def reference(problem: problems.Problem) -> np.ndarray:
    return ed.simulate(problem.model, until=problem.until, t_eval=problem.times, rtol=1e-14).values


def loosest_tolerance(solve: Solve, truth: np.ndarray, error: float) -> float | None:
    """The first tolerance whose largest relative error is at most `error`."""
    return next((rtol for rtol in TOLERANCES if np.abs(solve(rtol) / truth - 1).max() <= error), None)


def tuned(ways: Iterable[Solve], truth: np.ndarray, error: float) -> list[Callable[[], object]]:
    found = ((solve, loosest_tolerance(solve, truth, error)) for solve in ways)
    return [functools.partial(solve, rtol) for solve, rtol in found if rtol]


def compare(problem: problems.Problem, targets: dict[float, int]) -> list[Row]:
    peer, truth, times, rows = Peer(problem), reference(problem), problem.times, []

    def ours(rtol: float) -> np.ndarray:
        return ed.simulate(problem.model, until=problem.until, t_eval=times, rtol=rtol).values

    ways = [functools.partial(peer.solve, on_discontinuities=choice) for choice in (True, False)]
    for error, target in targets.items():
        (our_way,), peer_ways = tuned([ours], truth, error), tuned(ways, truth, error)
        # Each side runs twice in a row, so that it is also timed with the processor's caches warm.
        times_taken = best_times([our_way, our_way, *(way for way in peer_ways for _ in range(2))], 40)
        our_time, peer_time = min(times_taken[:2]), min(times_taken[2:])
        measured = f"{peer_time / our_time:.1f}× ({duration(our_time)} against {duration(peer_time)})"
        work = f"{problem.name}, error {error:.0e}".replace("e-0", "e-")
        rows.append(Row(work, measured, f"{target}× JiTCDDE", peer_time >= target * our_time))
    return [
        *rows,
        Row(f"{problem.name}: JiTCDDE's compile, not counted", duration(peer.compile_seconds), "", True),
    ]


def measure() -> list[Row]:
    small = (problems.example_5_1(), problems.four_delays(), problems.mackey_glass())
    rows = [row for problem in small for row in compare(problem, {1e-6: 10, 1e-9: 20})]
    return rows + compare(problems.age_structured(), {1e-6: 3})
