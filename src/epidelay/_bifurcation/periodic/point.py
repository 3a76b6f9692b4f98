"""A cycle with the direction of its branch: what pseudo-arclength continuation steps from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.periodic.collocation import Collocation
from epidelay._bifurcation.periodic.corrector import Stalled, corrected, tangent_at
from epidelay._bifurcation.periodic.cycle import Chart, Cycle
from epidelay._bifurcation.periodic.floquet import Spectrum, spectrum_of
from epidelay._bifurcation.periodic.mesh import Mesh
from epidelay._bifurcation.periodic.problem import Problem


@dataclass(frozen=True, eq=False)
class Point:
    """`reach` is the change in the parameter that counts as a unit of length."""

    problem: Problem
    cycle: Cycle
    direction: Floats
    reach: float

    @cached_property
    def metric(self) -> Floats:
        """The weights of the squared length. A deep trough is measured against its own depth."""
        w = self.cycle.w
        sizes = np.maximum(np.abs(w).max(axis=0), 1.0)
        profile = self.cycle.mesh.weights[:, None] / (sizes**2 * len(sizes))
        return np.r_[profile.ravel(), 1.0, self.reach**-2]

    @cached_property
    def tangent(self) -> Floats:
        return self.direction / self.length(self.direction)

    @property
    def normal(self) -> Floats:
        return self.metric * self.tangent

    @cached_property
    def collocation(self) -> Collocation:
        return Collocation(self.problem, self.cycle)

    @cached_property
    def spectrum(self) -> Spectrum | None:
        """None where the multipliers cannot be computed."""
        try:
            return spectrum_of(self.collocation)
        except Stalled:
            return None

    def length(self, vector: Floats) -> float:
        return math.sqrt(self.metric @ vector**2)

    def ahead(self, distance: float) -> Point:
        """The cycle on the hyperplane this far along the tangent. It keeps this point's direction."""
        guess = self.cycle.moved(distance * self.tangent)
        return replace(self, cycle=corrected(self.problem, guess, self.normal))

    def turned(self) -> Point:
        """With the branch's true direction here, in the same sense."""
        point = replace(self, direction=tangent_at(self.collocation, self.normal))
        vars(point)["collocation"] = self.collocation
        return point

    def pinned(self, value: float) -> Point:
        """The nearby cycle at exactly this value of the parameter, held there from now on."""
        along = np.zeros(len(self.direction))
        along[-1] = 1
        return replace(self, cycle=self.cycle.at(value), direction=along).ahead(0.0)

    def on(self, mesh: Mesh) -> Point:
        return replace(self, cycle=self.cycle.on(mesh), direction=self.cycle.carried(self.direction, mesh))

    def remeshed(self, tolerance: float, fewest: int) -> Point:
        return self.on(self.cycle.mesh.equidistributed(self.cycle.errors, tolerance, fewest))

    def recharted(self) -> Point:
        """A state that may now cross zero leaves its logarithm, and a plain one is scaled by its size."""
        old = self.cycle.chart
        logarithmic = old.logarithmic & self.collocation.cannot_cross_zero()
        sizes = np.maximum(old.scales, np.abs(self.cycle.states).max(axis=0))
        chart = Chart(logarithmic, np.where(logarithmic, old.scales, sizes))
        cycle, direction = self.cycle.recharted(chart, self.direction)
        return replace(self, cycle=cycle, direction=direction)
