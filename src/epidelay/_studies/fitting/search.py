"""The best fit: descents from several seeded starts, and a last careful one."""

import functools
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import NumericsError
from epidelay._execution.executor import Executor, Item, Value
from epidelay._execution.progress import progress
from epidelay._studies.fitting.descent import descend
from epidelay._studies.fitting.problem import Point, Problem, covariance_root
from epidelay._studies.fitting.starts import from_start

SAME_FIT = 0.01  # two misfits closer than this are one answer
_STARTS = 10
_NEAR_BOUND = 0.1
_PRECISE = 1e-11
_SHAPE_RTOL = (
    1e-6  # a fractional gamma shape needs far fewer filters at this, which is enough to find a valley
)


@dataclass(frozen=True, eq=False)
class Search:
    """Where each start ended."""

    points: tuple[Point, ...]

    @property
    def best(self) -> Point:
        """Of equally good fits the first, so that what the data cannot tell stays near where it started."""
        least = min(point.misfit for point in self.points)
        return next(point for point in self.points if point.misfit <= least + SAME_FIT / 10)

    @property
    def agreeing(self) -> int:
        best = self.best
        return sum(point.misfit < best.misfit + 10 * SAME_FIT for point in self.points)


def search(problem: Problem, starts: int | None, seed: int, executor: Executor) -> Search:
    """If no second start confirms the best fit, as many again are scattered about that fit."""
    starts = starts or _STARTS * (1 + any(unknown.role == "delay" for unknown in problem.unknowns))
    values = np.array([unknown.start for unknown in problem.unknowns])
    found = Search(_descents(problem, values, seed, range(starts), executor))
    if math.isinf(found.best.misfit):
        raise _nothing_solved(problem)
    if found.agreeing < 2 < starts:
        more = _descents(problem, problem.values(found.best.u), seed, range(starts, 2 * starts), executor)
        found = Search(found.points + more)
    return found


def _descents(
    problem: Problem, centre: Floats, seed: int, indices: range, executor: Executor
) -> tuple[Point, ...]:
    task = functools.partial(_descent, problem, centre, seed)
    return tuple(with_progress("Searching", executor, task, indices))


def _descent(problem: Problem, centre: Floats, seed: int, index: int) -> Point:
    if all(unknown.role != "shape" for unknown in problem.unknowns):
        return from_start(problem, centre, seed, index)
    rough = replace(problem, predictor=replace(problem.predictor, rtol=_SHAPE_RTOL))
    return problem.point(from_start(rough, centre, seed, index).u)


def with_progress(
    label: str, executor: Executor, task: Callable[[Item], Value], items: Sequence[Item]
) -> list[Value]:
    values = {}
    with progress(label, len(items)) as advance, closing(executor.as_completed(task, items)) as results:
        for index, value in results:
            values[index] = value
            advance()
    return [values[index] for index in range(len(items))]


def polished(problem: Problem, point: Point) -> tuple[Problem, Point]:
    """Converge tightly, on a scale that suits the estimates, and set exactly on a bound what ran into one."""
    point = _best_of(point, descend(problem, point.u, point.spreads, tolerance=_PRECISE))
    errors = np.linalg.norm(covariance_root(problem.sensitivity(point)), axis=1)
    values = problem.values(point.u)
    # A value far below the expected size, yet clearly not 0, has left the logarithmic part of its scale.
    small = (np.abs(point.u) < 2) & (np.abs(point.u) > 2 * errors)
    if small.any():
        unknowns = tuple(
            replace(unknown, typical=abs(value)) if rescale else unknown
            for unknown, value, rescale in zip(problem.unknowns, values.tolist(), small, strict=True)
        )
        problem = replace(problem, predictor=replace(problem.predictor, unknowns=unknowns))
        point = descend(problem, problem.coordinates(values), point.spreads, tolerance=_PRECISE)
    for side, index in np.argwhere(np.abs(problem.box - point.u) < _NEAR_BOUND):
        u = point.u.copy()
        u[index] = problem.box[side, index]
        trial = problem.point(u)
        if trial.misfit > point.misfit + 1e-5:
            trial = descend(problem, u, point.spreads, held=index, tolerance=_PRECISE)
        point = trial if trial.misfit <= point.misfit + 1e-5 else point
    return problem, point


def _best_of(*points: Point) -> Point:
    return min(points, key=lambda point: point.misfit)


def _nothing_solved(problem: Problem) -> NumericsError:
    start = np.array([[unknown.start for unknown in problem.unknowns]])
    failures = problem.predictor.solve(start, np.unique(problem.ends))[0].failures
    cause = failures.get(0, "an observed expression is not a finite number at some time in the data.")
    return NumericsError(
        f"No trial could be carried to the last row of the data. From the starting values: {cause} "
        "Start from other values with --set, or give bounds in --free."
    )
