"""Newton's method for a cycle on a hyperplane, with a sparse LU that is kept while it converges fast."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from epidelay._arrays import Floats
from epidelay._bifurcation.periodic.collocation import Collocation
from epidelay._bifurcation.periodic.cycle import Cycle
from epidelay._bifurcation.periodic.mesh import DEGREE
from epidelay._bifurcation.periodic.problem import BranchEnd, Problem

_TOLERANCE = 1e-10
_ROUNDING_TOLERANCE = 1e-8  # accepted when rounding stops the corrections from shrinking
_MOST_FACTORISATIONS = 5
_MOST_ITERATIONS = 25
_MOST_UNKNOWNS = 100_000


class Stalled(Exception):
    """Newton's method did not converge."""


class BorderedJacobian:
    """The collocation equations, the phase condition ∫ <δw, w'> = 0 and one more row, `normal`.

    A conserved quantity makes one equation redundant, and adds the equation for its level. The system is kept
    square by one more unknown: a drift across the level sets, which is zero on any periodic solution.
    """

    def __init__(self, collocation: Collocation, phase: Floats, normal: Floats) -> None:
        cycle, entries, size = collocation.cycle, collocation.entries, collocation.equations.size
        nodes, self.unknowns = len(cycle.mesh.nodes), len(cycle.vector)
        count, total = nodes * size, len(collocation.residual) + 2
        rows = np.where(entries.outputs < size, entries.rows * size, count - size) + entries.outputs
        parts = [(rows, entries.columns % nodes * size + entries.states, entries.values)]
        widths = np.repeat(cycle.mesh.widths, DEGREE)[:, None] * cycle.period
        drifts = [(widths * direction).ravel() for direction in collocation.problem.drifts]
        for index, column in enumerate([*collocation.by_period_and_parameter(), *drifts], count):
            parts.append((np.arange(len(column)), np.full(len(column), index), column))
        for index, row in enumerate((phase, normal), total - 2):
            parts.append((np.full(len(row), index), np.arange(len(row)), row))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        self._scales = 1 / np.bincount(rows, np.abs(values) * (columns < count), total).clip(1e-300)
        self._scales[-1] = 1 / np.abs(normal).sum()
        self._scales[count:] *= 1e-3  # a full row fills the factors if it is an early pivot
        values = values * self._scales[rows]
        if not np.isfinite(values).all():
            raise Stalled
        try:
            matrix = sparse.csc_array((values, (rows, columns)), shape=(total, total))
            self._factors = splu(matrix, diag_pivot_thresh=0.1)
        except RuntimeError:
            raise Stalled from None

    def solve(self, right: Floats) -> Floats:
        return self._factors.solve(right * self._scales)[: self.unknowns]


def corrected(problem: Problem, guess: Cycle, normal: Floats) -> Cycle:
    """The cycle in phase with `guess` that has `normal @ (vector - guess.vector) = 0`."""
    if len(guess.vector) > _MOST_UNKNOWNS:
        raise BranchEnd(f"the orbit needs more than {_MOST_UNKNOWNS:,} unknowns")
    phase, cycle = _phase_row(guess), guess
    jacobian, factorisations, previous = None, 0, np.inf
    for _ in range(_MOST_ITERATIONS):
        problem.budget.check()
        collocation, offset = Collocation(problem, cycle), cycle.vector - guess.vector
        if fresh := jacobian is None:
            jacobian, factorisations = BorderedJacobian(collocation, phase, normal), factorisations + 1
        change = -jacobian.solve(np.concatenate([collocation.residual, [phase @ offset, normal @ offset]]))
        if not normal[:-1].any():
            change[-1] = 0.0  # a pinned parameter keeps its exact value
        size = max(np.abs(change[:-1]).max(), abs(change[-1] / problem.inward(cycle.value)))
        slow = size > 0.2 * previous
        if size < (_ROUNDING_TOLERANCE if slow else _TOLERANCE):
            return cycle.moved(change)
        if not np.isfinite(change).all() or abs(change[-2]) > 1 or (fresh and size > 2 * previous):
            break
        if fresh or size < previous:
            cycle, previous = cycle.moved(change), size
        if slow:
            if factorisations == _MOST_FACTORISATIONS:
                break
            jacobian = None
    raise Stalled


def tangent_at(collocation: Collocation, normal: Floats) -> Floats:
    """The direction of the branch, with `normal @ tangent = 1`."""
    last = np.zeros(len(collocation.residual) + 2)
    last[-1] = 1
    return BorderedJacobian(collocation, _phase_row(collocation.cycle), normal).solve(last)


def _phase_row(cycle: Cycle) -> Floats:
    return np.r_[(cycle.mesh.weights[:, None] * cycle.mesh.slopes(cycle.w)).ravel(), 0.0, 0.0]
