"""The profile-likelihood intervals of all the unknowns, and of R0."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epidelay._arrays import Floats
from epidelay._execution.executor import Executor
from epidelay._studies.fitting.problem import Point, Problem
from epidelay._studies.fitting.profile import End, Task, profile_end
from epidelay._studies.fitting.quantities import Coordinate, LogR0, Quantity
from epidelay._studies.fitting.r0 import reproduction_or_none
from epidelay._studies.fitting.search import SAME_FIT, Search, polished, with_progress

_MOST_RESTARTS = 5


@dataclass(frozen=True, eq=False)
class Inference:
    """`ends` holds the lower and upper end for each unknown. A `rival` is a separate fit, nearly as good."""

    problem: Problem
    best: Point
    sensitivity: Floats
    ends: tuple[tuple[End, End], ...]
    r0: float | None
    r0_ends: tuple[End, End] | None
    rival: Point | None

    @property
    def settled(self) -> bool:
        """No profile came upon a better fit."""
        return all(point.misfit >= self.best.misfit - SAME_FIT for point in self.points)

    @property
    def points(self) -> list[Point]:
        """Fits that the data cannot tell from the best."""
        return [point for pair in (*self.ends, self.r0_ends or ()) for end in pair for point in end.points]


def inferred(problem: Problem, search: Search, executor: Executor) -> Inference:
    """A profile explores further than a descent. If it finds a better fit, all starts again from there."""
    start, optima = search.best, [(problem.values(point.u), point) for point in search.points]
    for _ in range(_MOST_RESTARTS):
        problem, best = polished(problem, start)
        rivals = [replace(point, u=problem.coordinates(values)) for values, point in optima]
        inference = _profiled(problem, best, rivals, executor)
        if inference.settled:
            break
        start = min(inference.points, key=_misfit)
        optima.append((problem.values(best.u), best))
    return inference


def _profiled(problem: Problem, best: Point, rivals: Sequence[Point], executor: Executor) -> Inference:
    reproduction = reproduction_or_none(problem.predictor.model_at(problem.values(best.u)))
    count, r0 = len(problem.unknowns), reproduction.value if reproduction else None
    quantities: list[Quantity] = [*map(Coordinate, range(count))]
    quantities += [LogR0(reproduction)] if reproduction and r0 else []
    walk = functools.partial(profile_end, problem, best.misfit)
    tasks = [(quantity, side, best) for quantity in quantities for side in (-1, 1)]
    ends = with_progress("Finding intervals", executor, walk, tasks)
    met = [point for end in ends for point in end.points]
    further = {}
    if all(point.misfit >= best.misfit - SAME_FIT for point in met):
        plausible = [point for point in (*rivals, *met) if point.misfit < best.misfit + 0.95 * problem.cutoff]
        further = _beyond(problem, tasks, ends, plausible)
    for index, end in zip(
        further, executor.map(walk, list(further.values())) if further else (), strict=True
    ):
        ends[index] = replace(end, points=(*ends[index].points, further[index][2], *end.points))
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    return Inference(
        problem=problem,
        best=best,
        sensitivity=problem.sensitivity(best),
        ends=tuple(pairs[:count]),
        r0=r0,
        r0_ends=pairs[count] if r0 else None,
        rival=min((task[2] for task in further.values() if task[2] in rivals), key=_misfit, default=None),
    )


def _beyond(
    problem: Problem, tasks: Sequence[Task], ends: Sequence[End], plausible: Sequence[Point]
) -> dict[int, Task]:
    """A good fit that lies outside an interval shows a second valley. The walk must go on from there."""
    further = {}
    rows = np.array([point.u for point in plausible])
    for index, ((quantity, side, best), end) in enumerate(zip(tasks, ends, strict=True)):
        if end.closed and len(rows):
            positions = np.nan_to_num(side * quantity.of(problem, rows)[:, 0], nan=-np.inf)
            outermost = quantity.value(problem, side * float(positions.max()))
            estimate = quantity.value(problem, float(quantity.of(problem, best.u[None])[0, 0]))
            if side * (outermost - end.value) > 0.02 * abs(end.value - estimate) + 1e-9 * abs(estimate):
                further[index] = (quantity, side, plausible[int(positions.argmax())])
    return further


def _misfit(point: Point) -> float:
    return point.misfit
