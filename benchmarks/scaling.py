"""Sweeps beside a JiTCDDE loop, and the cost of ten times the work."""

import functools
import tracemalloc
from collections.abc import Callable

import numpy as np

import epidelay as ed
from benchmarks import problems
from benchmarks.peer import Peer
from benchmarks.solver import loosest_tolerance
from benchmarks.timing import Row, best_times, duration

_POINTS = 10_000
_RATES = (0.5, 1.0)
_ERROR = 1e-6


def _sweep(problem: problems.Problem, points: int, rtol: float, workers: int | None = None) -> np.ndarray:
    vary = {"r": (*_RATES, points)}
    done = ed.sweep(
        problem.model, vary=vary, measure="final(y)", until=problem.until, rtol=rtol, workers=workers
    )
    return done.values[:, -1]


def _beside_the_peer(problem: problems.Problem) -> tuple[list[Row], float]:
    """Each side's tolerance is the loosest that meets the error at 25 of the points."""
    peer, truth = Peer(problem, varied=("r",), times=[problem.until]), _sweep(problem, 25, 1e-13)

    def loop(points: int, rtol: float) -> np.ndarray:
        return np.array([peer.solve(rtol, True, (r,))[-1, 1] for r in np.linspace(*_RATES, points)])

    rtol, peer_rtol = (
        loosest_tolerance(functools.partial(solve, 25), truth, _ERROR)
        for solve in (functools.partial(_sweep, problem), loop)
    )
    sweeps = [functools.partial(_sweep, problem, _POINTS, rtol, workers) for workers in (1, 2)]
    one, two, tenth = best_times([*sweeps, lambda: loop(_POINTS // 10, peer_rtol)], 7)
    theirs = 10 * tenth
    work = f"{_POINTS:,} simulations of {problem.name} over r, error 1e-6"
    return [
        Row(
            work,
            f"{theirs / two:.1f}× ({duration(two)} against {duration(theirs)})",
            "20× JiTCDDE",
            theirs >= 20 * two,
        ),
        Row("The same on one core", f"{theirs / one:.1f}× ({duration(one)})", "", True),
        Row("Two cores against one", f"{one / two:.2f}×", "1.8×", one >= 1.8 * two),
    ], rtol


def _peak_memory(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _tenfold(name: str, work: Callable[[int], object], size: int) -> Row:
    small, large = (functools.partial(work, factor * size) for factor in (1, 10))
    # Ten small runs in a row take as long as the large one, and so meet the same slow spells of the machine.
    ten_small, one_large = best_times([lambda: [small() for _ in range(10)], large], 2)
    ratio = 10 * one_large / ten_small
    memory = f"peak memory {_peak_memory(small):.2g} MB, then {_peak_memory(large):.2g} MB"
    return Row(f"Ten times {name}, from {size:,}", f"{ratio:.1f}× the time; {memory}", "12×", ratio <= 12)


def measure() -> list[Row]:
    problem, sis = problems.example_5_1(), ed.load("sis-saturated")
    rows, rtol = _beside_the_peer(problem)
    return [
        *rows,
        _tenfold("the horizon", lambda until: ed.simulate(sis.with_parameters(tau=1), until=until), 100_000),
        _tenfold(
            "the paths", lambda paths: ed.simulate(sis, until=20, dt=0.01, every=0.2, paths=paths), 20_000
        ),
        _tenfold("the sweep points", lambda points: _sweep(problem, points, rtol), 4_000),
    ]
