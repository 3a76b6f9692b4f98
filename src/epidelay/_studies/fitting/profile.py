"""One end of a profile-likelihood interval."""

import math
from dataclasses import dataclass

import numpy as np

from epidelay._studies.fitting.problem import Point, Problem, covariance_root
from epidelay._studies.fitting.quantities import Quantity
from epidelay._studies.fitting.search import SAME_FIT

Task = tuple[Quantity, int, Point]  # what to profile, to which side (±1), and from where
_MOST_STEPS = 60
_ACCURACY = 1e-3  # of an end, as a share of its distance from the estimate


@dataclass(frozen=True, eq=False)
class End:
    """An end that is not `closed` is a bound, infinite, or NaN if the profile could not be followed.

    `points` are those met on the way that lie within the interval.
    """

    value: float
    closed: bool
    points: tuple[Point, ...]


@dataclass(frozen=True, eq=False)
class _Step:
    distance: float  # of the target from the estimate
    reached: float  # the quantity's own position
    height: float  # sqrt(rise in misfit / cutoff): 1 at the interval's end
    point: Point


def profile_end(problem: Problem, least: float, task: Task) -> End:
    """Walk away from a good fit, fitting all else anew, until the misfit is above the `least` by the cutoff.

    The square root of the rise is nearly linear in the distance, so its crossing is found by secants, kept
    within a bracket.
    """
    return _Walk(problem, least, *task).run()


class _Walk:
    def __init__(self, problem: Problem, least: float, quantity: Quantity, side: int, start: Point) -> None:
        self.problem, self.least, self.quantity, self.side = problem, least, quantity, side
        self.origin = float(quantity.of(problem, start.u[None])[0, 0])
        self.edge, self.bound = quantity.limit(problem, self.origin, side)
        self.room = side * (self.edge - self.origin)
        root = covariance_root(problem.sensitivity(start))
        spread = (problem.jacobian(lambda rows: quantity.of(problem, rows), start.u) @ root)[0]
        variance = float(spread @ spread)
        self.error = min(math.sqrt(variance), 0.5)
        self.tangent = side * root @ spread / (variance or 1.0)
        self.inside = [_Step(0.0, self.origin, self._height(start), start)]

    def _height(self, point: Point) -> float:
        return math.sqrt(max(point.misfit - self.least, 0.0) / self.problem.cutoff)

    def run(self) -> End:
        if self.room <= 0:
            return self._end(self.bound, closed=False)
        if self.error < 1e-12:  # the quantity does not depend on the unknowns
            return self._end(self.quantity.value(self.problem, self.origin), closed=True)
        outside: _Step | None = None
        distance = min(math.sqrt(self.problem.cutoff) * self.error, self.room)
        for count in range(_MOST_STEPS):
            step = self._step(distance)
            if step.point.misfit < self.least - SAME_FIT:
                return End(math.nan, False, (step.point,))  # the caller starts again from this better fit
            if abs(step.height - 1) < _ACCURACY:
                self.inside.append(step)
                return self._end_at(self.origin + (step.reached - self.origin) / step.height)
            if step.height < 1:
                self.inside.append(step)
                if abs(step.reached - self._target(distance)) > max(self.error, 0.2 * distance):
                    return self._end_at(step.reached)  # the bounds on the unknowns let it go no further
                if distance >= self.room:
                    return self._end(self.bound, closed=False)
                outside = None if outside and outside.distance <= distance else outside
            elif outside and outside.distance == distance:  # a cliff, even from right beside it
                return self._cliff(step)
            else:
                outside = step
            distance = self._further() if outside is None else self._between(outside, bisect=count % 4 == 3)
        return self._end(math.nan, closed=False)

    def _target(self, distance: float) -> float:
        return self.edge if distance >= self.room else self.origin + self.side * distance

    def _step(self, distance: float) -> _Step:
        last = self.inside[-1]
        tangent = self.tangent
        if len(self.inside) > 1:
            tangent = (last.point.u - self.inside[-2].point.u) / (last.distance - self.inside[-2].distance)
        # Follow the ridge in a straight line, unless that does worse than staying put.
        ahead = np.clip(last.point.u + tangent * (distance - last.distance), *self.problem.box)
        target, spreads = self._target(distance), last.point.spreads
        point = self.quantity.best_at(self.problem, target, ahead, spreads, self.error)
        if not point.misfit < self.least + 4 * self.problem.cutoff:
            other = self.quantity.best_at(self.problem, target, last.point.u, spreads, self.error)
            point = other if other.misfit < point.misfit else point
        reached = float(self.quantity.of(self.problem, point.u[None])[0, 0])
        return _Step(distance, reached, math.inf if math.isnan(reached) else self._height(point), point)

    def _further(self) -> float:
        before, last = self.inside[-2:]
        slope = (last.height - before.height) / (last.distance - before.distance)
        wanted = (1 - last.height) / slope if slope > 0 else math.inf
        return min(last.distance + min(wanted, 3 * last.distance, 1.5), self.room)

    def _between(self, outside: _Step, *, bisect: bool) -> float:
        last = self.inside[-1]
        width = outside.distance - last.distance
        if width < _ACCURACY * outside.distance:
            return outside.distance
        if bisect or outside.height > 5:
            return last.distance + width / 2
        return last.distance + width * (1 - last.height) / (outside.height - last.height)

    def _cliff(self, beyond: _Step) -> End:
        if beyond.distance >= (1 - 2 * _ACCURACY) * self.room:
            return self._end(self.bound, closed=False)
        if math.isinf(beyond.height):
            return self._end(math.nan, closed=False)
        return self._end_at(beyond.reached)

    def _end_at(self, position: float) -> End:
        return self._end(self.quantity.value(self.problem, position), closed=True)

    def _end(self, value: float, *, closed: bool) -> End:
        return End(value, closed, tuple(step.point for step in self.inside[1:]))
