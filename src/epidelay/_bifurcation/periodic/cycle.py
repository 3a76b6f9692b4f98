"""A discretised periodic orbit, in coordinates that keep its troughs as accurate as its peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from epidelay._arrays import Floats
from epidelay._bifurcation.periodic.mesh import Mesh

_SMALLEST_SWING = 1e-3


@dataclass(frozen=True, eq=False)
class Chart:
    """State i is `scales[i]` times exp(w) where `logarithmic[i]`, and times w elsewhere."""

    logarithmic: NDArray[np.bool_]
    scales: Floats

    def states(self, w: Floats) -> Floats:
        return self.scales * np.exp(w, out=w.copy(), where=self.logarithmic)

    def coordinates(self, states: Floats) -> Floats:
        ratios = states / self.scales
        return np.log(ratios, out=ratios, where=self.logarithmic)

    def stretch(self, states: Floats) -> Floats:
        """d state / d w."""
        return np.where(self.logarithmic, states, self.scales)

    def of(self, chosen: NDArray[np.int64]) -> Chart:
        return Chart(self.logarithmic[chosen], self.scales[chosen])


@dataclass(frozen=True, eq=False)
class Cycle:
    """`vector` holds the coordinates w (node by node), the logarithm of the period, and the parameter."""

    mesh: Mesh
    chart: Chart
    vector: Floats

    @property
    def w(self) -> Floats:
        return self.profile(self.vector)

    @property
    def period(self) -> float:
        return float(np.exp(self.vector[-2]))

    @property
    def value(self) -> float:
        return float(self.vector[-1])

    @cached_property
    def states(self) -> Floats:
        return self.chart.states(self.w)

    @cached_property
    def swing(self) -> Floats:
        """w less its mean."""
        return self.w - self.mesh.weights @ self.w

    @cached_property
    def amplitude(self) -> float:
        return math.sqrt(self.mesh.weights @ (self.swing**2).sum(axis=1))

    @cached_property
    def extremes(self) -> Floats:
        """Each state's least and greatest value, as two rows."""
        return self.chart.states(np.array([-self.mesh.greatest(-self.w), self.mesh.greatest(self.w)]))

    @cached_property
    def errors(self) -> Floats:
        """Each interval's error. Small cycles are held to their own size, as that decides their period."""
        size = min(max(float(np.abs(self.swing).max()), _SMALLEST_SWING), 1.0)
        return self.mesh.errors(self.w) / size

    def is_same_as(self, other: Cycle) -> bool:
        return (
            self.value == other.value
            and math.isclose(self.period, other.period, rel_tol=1e-6)
            and np.allclose(self.extremes, other.extremes, rtol=1e-4, atol=1e-9 * self.chart.scales)
        )

    def profile(self, vector: Floats) -> Floats:
        return vector[:-2].reshape(len(self.mesh.nodes), -1)

    def moved(self, change: Floats) -> Cycle:
        return replace(self, vector=self.vector + change)

    def at(self, value: float) -> Cycle:
        return replace(self, vector=np.r_[self.vector[:-1], value])

    def carried(self, vector: Floats, mesh: Mesh) -> Floats:
        """A vector of this cycle's shape, interpolated onto another mesh."""
        if mesh is self.mesh:
            return vector
        return np.r_[self.mesh.interpolate(self.profile(vector), mesh.nodes).ravel(), vector[-2:]]

    def on(self, mesh: Mesh) -> Cycle:
        return Cycle(mesh, self.chart, self.carried(self.vector, mesh))

    def recharted(self, chart: Chart, tangent: Floats) -> tuple[Cycle, Floats]:
        """This cycle and a tangent to its branch, in other coordinates."""
        vector = np.r_[chart.coordinates(self.states).ravel(), self.vector[-2:]]
        direction = self.profile(tangent) * (self.chart.stretch(self.states) / chart.stretch(self.states))
        return Cycle(self.mesh, chart, vector), np.r_[direction.ravel(), tangent[-2:]]
