"""What stays fixed along a branch of cycles: the equations, the range, and the time allowed."""

import time
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.periodic.equations import equations_of, gamma_shapes
from epidelay._bifurcation.periodic.tabulated import Tabulated
from epidelay._execution.interrupt import check_interrupt
from epidelay._model.model import Model
from epidelay._stability.conservation import conservation_of
from epidelay._stability.field import parameter_values

Span = tuple[float, float]


class BranchEnd(Exception):
    """The branch cannot be followed further. The message completes "It stops because ..."."""


class OutOfTime(BranchEnd):
    """The branch has used up its budget."""


@dataclass(frozen=True)
class Budget:
    """A limit on this thread's processor time, so that a busy machine does not change the answer."""

    deadline: float

    @classmethod
    def of(cls, seconds: float) -> "Budget":
        return cls(time.thread_time() + seconds)

    @property
    def left(self) -> float:
        return self.deadline - time.thread_time()

    def check(self) -> None:
        check_interrupt()
        if self.left < 0:
            raise OutOfTime("its share of the computing time ran out")


class Problem:
    """Cycles are reported for the parameter in `span`, and followed as far as the wider `window`.

    `model` has the parameter at a Hopf point, of the equilibrium `state`.
    """

    def __init__(
        self, model: Model, name: str, state: Floats, span: Span, window: Span, budget: Budget
    ) -> None:
        self.model, self.name, self.span, self.window, self.budget = model, name, span, window, budget
        self._parameters, self._index = parameter_values(model), list(model.parameters).index(name)
        self._state, self._weights = state, conservation_of(model).weights
        self.equations = equations_of(model._system, gamma_shapes(model, name), len(self._weights))
        self.drifts = np.pad(self._weights, ((0, 0), (0, self.equations.size - len(state))))
        self.invariant_sizes = np.abs(self._weights) @ np.abs(state)
        self.invariant_sizes[self.invariant_sizes == 0] = 1.0
        self._conserved = Tabulated(self._conserved_at, *window)

    def holds(self, value: float) -> bool:
        return self.span[0] <= value <= self.span[1]

    def may_visit(self, value: float) -> bool:
        return self.window[0] < value < self.window[1]

    def reach(self, value: float) -> float:
        """The change in the parameter that counts as large here."""
        low, high = self.span
        return max(high - low, 3 * (low - value), 3 * (value - high), 1e-3 * abs(value))

    def inward(self, value: float) -> float:
        """The parameter's size here, signed so as to point into the window."""
        size = max(abs(value), 1e-3 * (self.window[1] - self.window[0]))
        return size if 2 * value < sum(self.window) else -size

    def parameters_at(self, value: float) -> Floats:
        """The constants of the compiled equations: the parameters, then the conserved quantities' weights."""
        weights = self._conserved(value)[: self._weights.size] if len(self.drifts) else self._weights
        return self._constants(value, weights)

    def levels(self, value: float) -> Floats:
        """The conserved quantities' values on the model's history."""
        return self._conserved(value)[self._weights.size :] if len(self.drifts) else np.empty(0)

    def _constants(self, value: float, weights: Floats) -> Floats:
        constants = np.concatenate([self._parameters, weights.ravel()])
        constants[self._index] = value
        return constants

    def _conserved_at(self, value: float) -> Floats:
        """The weights, then the levels."""
        self.budget.check()
        conservation = conservation_of(self.model.with_parameters({self.name: value}))
        if len(conservation) != len(self._weights):
            raise BranchEnd(f"the number of conserved quantities changes at {self.name} = {value:g}")
        constants, equations = self._constants(value, conservation.weights), self.equations
        rest = equations.at_rest(self._state, constants)[np.concatenate(equations.groups)]
        at_rest = equations.outputs(rest, constants)[equations.size :]
        return np.r_[conservation.weights.ravel(), at_rest - conservation.excess(self._state)]
