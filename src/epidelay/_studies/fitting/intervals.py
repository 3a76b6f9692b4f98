"""The profile-likelihood intervals of all the unknowns, and of R0."""

import functools
from dataclasses import dataclass

from epidelay._arrays import Floats
from epidelay._execution.executor import Executor
from epidelay._execution.progress import progress
from epidelay._studies.fitting.problem import Point, Problem, covariance_root
from epidelay._studies.fitting.profile import End, profile_end
from epidelay._studies.fitting.quantities import Coordinate, LogR0, Quantity, r0_at
from epidelay._studies.fitting.search import SAME_FIT, polished

_MOST_RESTARTS = 5


@dataclass(frozen=True, eq=False)
class Inference:
    """`ends` holds the lower and upper end for each unknown. It is `settled` unless better fits kept turning up."""

    problem: Problem
    best: Point
    sensitivity: Floats
    ends: tuple[tuple[End, End], ...]
    r0: float | None
    r0_ends: tuple[End, End] | None
    settled: bool

    @property
    def points(self) -> list[Point]:
        """Fits that the data cannot tell from the best."""
        return [point for pair in (*self.ends, self.r0_ends or ()) for end in pair for point in end.points]


def inferred(problem: Problem, start: Point, executor: Executor) -> Inference:
    """A profile explores further than a descent does; if it finds a better fit, all starts again from there."""
    for _ in range(_MOST_RESTARTS):
        problem, best = polished(problem, start)
        inference = _profiled(problem, best, executor)
        if inference.settled:
            break
        start = min(inference.points, key=lambda point: point.misfit)
    return inference


def _profiled(problem: Problem, best: Point, executor: Executor) -> Inference:
    count, r0 = len(problem.unknowns), r0_at(problem, best.u)
    quantities: list[Quantity] = [*map(Coordinate, range(count)), *([LogR0()] if r0 else [])]
    tasks = [(quantity, side) for quantity in quantities for side in (-1, 1)]
    sensitivity = problem.sensitivity(best)
    walk = functools.partial(profile_end, problem, best, covariance_root(sensitivity))
    ends = {}
    with progress("Finding intervals", len(tasks)) as advance:
        for index, end in executor.as_completed(walk, tasks):
            ends[index] = end
            advance()
    pairs = [(ends[index], ends[index + 1]) for index in range(0, len(tasks), 2)]
    settled = all(point.misfit >= best.misfit - SAME_FIT for end in ends.values() for point in end.points)
    return Inference(
        problem, best, sensitivity, tuple(pairs[:count]), r0, pairs[count] if r0 else None, settled
    )
