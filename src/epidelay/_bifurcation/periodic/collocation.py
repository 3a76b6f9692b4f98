"""The collocation equations of a periodic orbit, and their derivatives.

With time s in periods and coordinates w, the equations at each Radau point of an interval of width h are

    inertia · h · w'(s) - h · period · rates / (dX/dw) = 0.

Radau points damp stiff components, which at Gauss points would show as multipliers near ±1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.periodic.cycle import Cycle
from epidelay._bifurcation.periodic.looks import look_back
from epidelay._bifurcation.periodic.mesh import DEGREE, SLOPES
from epidelay._bifurcation.periodic.problem import Problem

_DIFFERENCE = 1e-7


@dataclass(frozen=True)
class Entries:
    """Derivatives of output `outputs` at node `rows` by state `states` at node `columns`; repeats add up."""

    rows: Integers
    outputs: Integers
    columns: Integers
    states: Integers
    values: Floats


class Collocation:
    """The equations evaluated on one cycle."""

    def __init__(self, problem: Problem, cycle: Cycle) -> None:
        self.problem, self.cycle, self.equations = problem, cycle, problem.equations
        self.parameters = problem.parameters_at(cycle.value)
        self.inertia, windows = self.equations.times(self.parameters)
        groups = zip(self.equations.groups[1:], windows.tolist(), strict=True)
        self.looks = [look_back(cycle, chosen, start, end) for chosen, (start, end) in groups]
        self.variables = np.hstack([cycle.states, *(look.values for look in self.looks)])
        self.outputs = self.equations.outputs(self.variables, self.parameters)
        self.stretch = cycle.chart.stretch(cycle.states)
        # What each output at each node is multiplied by: the invariants are averaged.
        steps = cycle.period * np.repeat(cycle.mesh.widths, DEGREE)[:, None]
        self.factors = np.hstack(
            [-steps / self.stretch, cycle.mesh.weights[:, None] / problem.invariant_sizes]
        )

    @cached_property
    def residual(self) -> Floats:
        """The equations at every node, then each invariant's distance from its level."""
        size, terms = self.equations.size, self.factors * self.outputs
        defects = self.inertia * self.cycle.mesh.increments(self.cycle.w) + terms[:, :size]
        levels = self.problem.levels(self.cycle.value) / self.problem.invariant_sizes
        return np.concatenate([defects.ravel(), terms[:, size:].sum(axis=0) - levels])

    def by_period_and_parameter(self) -> list[Floats]:
        """The residual's derivatives by differences. They steer Newton's method but do not move its limit."""
        columns = []
        for index, step in ((-2, _DIFFERENCE), (-1, _DIFFERENCE * self.problem.inward(self.cycle.value))):
            change = np.zeros(len(self.cycle.vector))
            change[index] = step
            columns.append(
                (Collocation(self.problem, self.cycle.moved(change)).residual - self.residual) / step
            )
        return columns

    @cached_property
    def entries(self) -> Entries:
        """The exact derivatives by the coordinates, with the past not yet wrapped round the period."""
        slopes = self.equations.slopes(self.variables, self.parameters)
        present, *past = self.equations.derivatives
        nodes, states = np.arange(len(slopes)), np.arange(self.equations.size)
        here = nodes[:, None, None]
        own = self.cycle.mesh.nodes_of(nodes // DEGREE)[:, :, None]
        through_chart = -(self.factors * self.outputs)[:, None, states] * self.cycle.chart.logarithmic
        direct = (
            slopes[:, present.entries] * self.stretch[:, present.states] * self.factors[:, present.outputs]
        )
        parts = [
            (here, states, own, states, SLOPES[1 + nodes % DEGREE, :, None] * self.inertia),
            (here, states, here, states, through_chart),
            (here, present.outputs, here, present.states, direct[:, None, :]),
        ]
        for look, by in zip(self.looks, past, strict=True):
            outer = (slopes[:, by.entries] * self.factors[:, by.outputs])[look.rows, None, :]
            values = outer * look.slopes[:, :, by.places]
            parts.append((look.rows[:, None, None], by.outputs, look.columns[:, :, None], by.states, values))
        full = [np.broadcast_arrays(*part) for part in parts]
        return Entries(*(np.concatenate([part[k].ravel() for part in full]) for k in range(5)))

    def cannot_cross_zero(self) -> np.ndarray:
        """Which states are positive, and would stop falling if they came near zero anywhere on this cycle."""
        states = self.cycle.states
        safe = states.min(axis=0) > 0
        for index in np.flatnonzero(safe):
            variables = self.variables.copy()
            variables[:, index] *= 1e-30
            inflow = self.equations.outputs(variables, self.parameters)[:, index]
            safe[index] = (inflow * self.cycle.period >= -1e-12 * states[:, index]).all()
        return safe
