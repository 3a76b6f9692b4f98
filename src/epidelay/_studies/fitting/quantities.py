"""The things that can be profiled: an unknown itself, and R0, which is a function of them."""

import math
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import EpidelayError
from epidelay._stability.reproduction import Reproduction
from epidelay._studies.fitting.descent import descend
from epidelay._studies.fitting.problem import Point, Problem
from epidelay._studies.fitting.r0 import r0_near

_FAR = math.log(1000)  # a profile that is still flat at a thousand times the estimate is taken to stay so
_STIFFNESS = 30.0


@dataclass(frozen=True)
class Coordinate:
    """Unknown number `index`, on the scale of the search."""

    index: int

    def of(self, problem: Problem, rows: Floats) -> Floats:
        return rows[:, [self.index]]

    def value(self, problem: Problem, position: float) -> float:
        return float(problem.values(np.full(len(problem.unknowns), position))[self.index])

    def limit(self, problem: Problem, position: float, side: int) -> tuple[float, float]:
        """How far to walk to one side, and the interval's end if the walk gets there."""
        unknown = problem.unknowns[self.index]
        bound, edge = (unknown.high if side > 0 else unknown.low), problem.box[int(side > 0), self.index]
        far = max(abs(position), math.asinh(unknown.typical / unknown.scale)) + _FAR
        return (edge if math.isfinite(bound) else side * min(far, abs(edge))), bound

    def best_at(self, problem: Problem, target: float, guess: Floats, spreads: Floats, error: float) -> Point:
        u = guess.copy()
        u[self.index] = target
        return descend(problem, u, spreads, held=self.index, tolerance=1e-6)


@dataclass(frozen=True)
class LogR0:
    at_best: Reproduction

    def of(self, problem: Problem, rows: Floats) -> Floats:
        numbers = np.array([[self._r0(problem, u)] for u in rows])
        return np.log(np.where(numbers > 0, numbers, np.nan))

    def value(self, problem: Problem, position: float) -> float:
        return math.exp(position)

    def limit(self, problem: Problem, position: float, side: int) -> tuple[float, float]:
        return position + side * _FAR, math.inf if side > 0 else 0.0

    def best_at(self, problem: Problem, target: float, guess: Floats, spreads: Floats, error: float) -> Point:
        """Tie log R0 to `target` by a stiff penalty. The minimum is on the profile, just short of it."""

        def penalty(rows: Floats) -> Floats:
            return _STIFFNESS / error * (self.of(problem, rows) - target)

        return descend(problem, guess, spreads, penalty=penalty, tolerance=1e-6)

    def _r0(self, problem: Problem, u: Floats) -> float:
        try:
            return r0_near(problem.predictor.model_at(problem.values(u)), self.at_best) or math.nan
        except EpidelayError:
            return math.nan


Quantity = Coordinate | LogR0
