"""Pseudo-arclength continuation of the cycles born at one Hopf point, until there is a reason to stop."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import sympy

from epidelay._bifurcation.periodic.accuracy import MESH_TOLERANCE, Checked
from epidelay._bifurcation.periodic.corrector import Stalled
from epidelay._bifurcation.periodic.events import Step
from epidelay._bifurcation.periodic.point import Point
from epidelay._bifurcation.periodic.problem import BranchEnd, OutOfTime, Problem
from epidelay._bifurcation.periodic.start import Hopf, first_step

_LONGEST_STEP, _LONGEST_STEP_OUTSIDE, _SHORTEST_STEP = 0.12, 0.3, 1e-6
_BEND = 0.1  # the aim for the corrector's move, as a share of the step
_MOST_STEPS, _MOST_STEPS_OUTSIDE = 400, 60
_SMALL_CYCLE, _VANISHED_CYCLE = 0.05, 1e-4
_GREATEST_GROWTH, _DEEPEST_TROUGH, _GREATEST_SLOWING = 1e6, 1e-200, 100
_SETTLED = 1e-5  # the parameter's relative change for each e-fold of the period
_MOST_INTERVALS = 600


class Branch:
    """After `follow`: the `orbits` in the range, and how the branch ended.

    `ending` is "range" if it left the range, "hopf" if it shrank to the Hopf point `joins`, and "stopped" if
    it ended early for the given `reason`. `value` is where it got to. `earlier` holds the orbits of other
    branches at the ends of the range.
    """

    def __init__(
        self, problem: Problem, hopf: Hopf, others: Sequence[Hopf], earlier: Sequence[Checked]
    ) -> None:
        self.problem, self.hopf, self._others, self._earlier = problem, hopf, others, earlier
        self.orbits: list[Checked] = []
        self.ending, self.reason, self.value = "range", "", hopf.value
        self.joins: Hopf | None = None
        self.timed_out, self._largest = False, 0.0

    def follow(self, advance: Callable[[float], None]) -> None:
        try:
            with np.errstate(all="ignore"):
                self._walk(advance)
        except BranchEnd as end:
            self.ending, self.reason, self.timed_out = "stopped", str(end), isinstance(end, OutOfTime)
        except Stalled:
            self.ending, self.reason = "stopped", "Newton's method fails even on the shortest step"
            if any(rate.has(sympy.Piecewise) for rate in self.problem.model._system.rhs):
                self.reason += ", most likely because the cycle has reached a jump in the equations"
        if self.ending == "stopped" and not self.timed_out and not self.problem.holds(self.value):
            self.ending, self.reason = "range", ""  # whatever stopped it lies outside the range
        if self.ending == "range":
            self.value = float(np.clip(self.value, *self.problem.span))

    def _walk(self, advance: Callable[[float], None]) -> None:
        step = first_step(self.problem, self.hopf)
        self._first_scales, self._fewest = step.origin.cycle.chart.scales, step.origin.cycle.mesh.count
        self._record(step)
        distance, outside = step.distance, 0
        for _ in range(_MOST_STEPS):
            point = step.at(step.distance)
            self.value = point.cycle.value
            advance(self.value)
            outside = 0 if self.problem.holds(self.value) else outside + 1
            if not self.problem.may_visit(self.value) or self._shrank_to_hopf(point):
                return
            if outside > _MOST_STEPS_OUTSIDE:
                return
            self._require_moderate(point)
            step, bend = self._step(point, distance)
            distance = step.distance * min(2.0, _BEND / max(bend, 1e-3))
        raise BranchEnd(f"it reached the limit of {_MOST_STEPS} steps")

    def _record(self, step: Step) -> None:
        for orbit in step.orbits():
            if any(orbit.cycle.is_same_as(other.cycle) for other in self._earlier):
                raise BranchEnd("it runs into an earlier branch")
            self.orbits.append(orbit)

    def _step(self, point: Point, distance: float) -> tuple[Step, float]:
        """The longest step up to `distance` that succeeds, with its orbits recorded, and how far it bent."""
        inside = self.problem.holds(self.value)
        tolerance = MESH_TOLERANCE * (1 if inside else 30)
        origin = replace(point.recharted(), reach=self.problem.reach(self.value))
        origin = origin.remeshed(tolerance, self._fewest)
        distance = min(distance, _LONGEST_STEP if inside else _LONGEST_STEP_OUTSIDE, _room(origin))
        while True:
            try:
                start, end = self._resolved(origin, distance, tolerance)
                change = end.cycle.vector - start.cycle.vector
                taken = float(start.normal @ change)
                bend = start.length(change - taken * start.tangent) / taken
                if 0 <= bend < 3 * _BEND and start.normal @ (end := end.turned()).tangent > 0.75:
                    step = Step(start, end, taken, point)
                    self._record(step)
                    return step, bend
            except Stalled:
                pass
            if (distance := distance / 2.5) < _SHORTEST_STEP:
                raise Stalled

    def _resolved(self, origin: Point, distance: float, tolerance: float) -> tuple[Point, Point]:
        """The step's two ends, on a mesh that suits the far one too."""
        end = self._ahead(origin, distance)
        for _ in range(3):
            if end.cycle.errors.max() <= 20 * tolerance:
                break
            end = end.remeshed(tolerance, self._fewest).ahead(0.0)
            if end.cycle.mesh.count > _MOST_INTERVALS:
                raise BranchEnd(f"the orbit is too sharp for a mesh of {_MOST_INTERVALS} intervals")
        start = origin.on(end.cycle.mesh)
        return start, replace(start, cycle=end.cycle)

    def _ahead(self, origin: Point, distance: float) -> Point:
        """A step that would leave the window lands on its edge, past which the model may be undefined."""
        slope = origin.tangent[-1]
        edge = self.problem.window[int(slope > 0)]
        if abs(distance * slope) < 0.9 * abs(edge - self.value):
            return origin.ahead(distance)
        return replace(origin, cycle=origin.cycle.moved((edge - self.value) / slope * origin.tangent)).pinned(
            edge
        )

    def _shrank_to_hopf(self, point: Point) -> bool:
        """Near a Hopf point the parameter is linear in the amplitude squared, which tells where it ends."""
        amplitude, rate = point.cycle.amplitude, _growth(point)
        self._largest = max(self._largest, amplitude)
        if rate >= 0 or amplitude > min(_SMALL_CYCLE, self._largest / 2):
            return False
        limit, period = (point.cycle.vector - point.tangent * amplitude / (2 * rate))[[-1, -2]]
        slack = 0.1 * abs(limit - self.value) + 1e-7 * abs(self.problem.inward(limit))
        for hopf in self._others:
            if abs(hopf.value - limit) < slack and abs(math.log(hopf.period) - period) < 1e-3:
                crosses = any((end - self.value) * (end - hopf.value) < 0 for end in self.problem.span)
                if not crosses or amplitude < _VANISHED_CYCLE:
                    self.ending, self.joins, self.value = "hopf", hopf, hopf.value
                    return True
        if amplitude < _VANISHED_CYCLE:
            raise BranchEnd("the cycle shrinks to an equilibrium")
        return False

    def _require_moderate(self, point: Point) -> None:
        cycle, names = point.cycle, self.problem.model.states
        least, greatest = (cycle.extremes / self._first_scales)[:, : len(names)]
        logarithmic = cycle.chart.logarithmic[: len(names)]
        peaks = np.maximum(greatest, -least)
        if peaks.max() > _GREATEST_GROWTH:
            name = names[peaks.argmax()]
            raise BranchEnd(f"the cycles run away: the peak of {name} has grown a million times over")
        for index in np.flatnonzero(logarithmic & (greatest < 1 / _GREATEST_GROWTH)):
            raise BranchEnd(f"{names[index]} dies out along the whole cycle")
        for index in np.flatnonzero(logarithmic & (least < _DEEPEST_TROUGH)):
            raise BranchEnd(f"the trough of {names[index]} has fallen below 1e-200 of its level at rest")
        memory = self.problem.equations.times(point.collocation.parameters)[1].max(initial=0.0)
        slowing = cycle.period / max(self.hopf.period, memory / 10)
        *_, lengthening, drift = point.tangent
        settled = abs(drift / self.problem.inward(self.value)) < _SETTLED * lengthening
        if slowing > _GREATEST_SLOWING or (slowing > 2 and settled):
            raise BranchEnd("the period grows without bound, as when a cycle runs into a saddle")


def _room(point: Point) -> float:
    """The longest step that keeps well clear of zero amplitude."""
    rate = _growth(point)
    return 0.6 * point.cycle.amplitude / -rate if rate < 0 else math.inf


def _growth(point: Point) -> float:
    """The rate at which the amplitude grows along the branch."""
    cycle = point.cycle
    return (
        float(cycle.mesh.weights @ (cycle.swing * cycle.profile(point.tangent)).sum(axis=1)) / cycle.amplitude
    )
