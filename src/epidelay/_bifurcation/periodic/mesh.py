"""Continuous periodic piecewise polynomials on [0, 1], known by their values at Radau points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from epidelay._arrays import Floats, Integers

DEGREE = 6
# An interval's left end, then its Radau IIA points, on [-1, 1].
_POINTS = np.r_[-1.0, np.sort(legendre.legroots([0] * (DEGREE - 1) + [-1, 1]).real)[:-1], 1.0]
_TO_POWERS = np.linalg.inv(np.vander(_POINTS, increasing=True))
_POWERS = np.arange(DEGREE + 1)
FRACTIONS = (_POINTS + 1) / 2
SLOPES = 2 * np.vander(_POINTS, DEGREE, increasing=True) @ (_POWERS[1:, None] * _TO_POWERS[1:])
_QUADRATURE = ((1 + (-1.0) ** _POWERS) / (2 * _POWERS + 2) @ _TO_POWERS)[1:]
# A polynomial's greatest error on an interval, per unit error of its slope at the left end.
_ERROR_PER_JUMP = 0.015


def basis(fractions: Floats) -> Floats:
    """The Lagrange polynomials of `FRACTIONS`, along a new last axis."""
    powers = np.vander(2 * fractions.ravel() - 1, DEGREE + 1, increasing=True)
    return (powers @ _TO_POWERS).reshape(*fractions.shape, DEGREE + 1)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Intervals between `edges`. Nodes are numbered from 0 in (0, 1], and on into other periods."""

    edges: Floats

    @classmethod
    def uniform(cls, count: int) -> Mesh:
        return cls(np.linspace(0, 1, count + 1))

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def nodes(self) -> Floats:
        return (self.edges[:-1, None] + self.widths[:, None] * FRACTIONS[1:]).ravel()

    @cached_property
    def weights(self) -> Floats:
        """Radau quadrature: a function's mean is `weights @ values`."""
        return (self.widths[:, None] * _QUADRATURE).ravel()

    def locate(self, positions: Floats) -> tuple[Integers, Floats]:
        """Each position's interval (negative in earlier periods), and how far through it lies."""
        turns = np.ceil(positions) - 1
        within = positions - turns
        interval = np.searchsorted(self.edges[1:-1], within)
        fraction = (within - self.edges[interval]) / self.widths[interval]
        return interval + self.count * turns.astype(np.int64), fraction

    @staticmethod
    def nodes_of(intervals: Integers) -> Integers:
        return intervals[..., None] * DEGREE + (_POWERS - 1)

    def pieces(self, values: Floats) -> Floats:
        """`values` (node, state) as (interval, point, state), with each interval's left end."""
        return values[self.nodes_of(np.arange(self.count))]

    def interpolate(self, values: Floats, positions: Floats) -> Floats:
        intervals, fractions = self.locate(positions)
        return np.einsum("pk,pks->ps", basis(fractions), values[self.nodes_of(intervals) % len(values)])

    def increments(self, values: Floats) -> Floats:
        """The slope at each node, times the width of its interval."""
        pieces = self.pieces(values)
        return (SLOPES[1:] @ (pieces - pieces[:, :1])).reshape(values.shape)

    def slopes(self, values: Floats) -> Floats:
        return self.increments(values) / np.repeat(self.widths, DEGREE)[:, None]

    def greatest(self, values: Floats) -> Floats:
        """Each state's maximum, by Newton's method on every interval's polynomial from its best sample."""
        powers = _TO_POWERS @ self.pieces(values)
        samples = np.linspace(-1, 1, 4 * DEGREE + 1)
        sampled = np.vander(samples, DEGREE + 1, increasing=True) @ powers
        polynomial = np.polynomial.polynomial
        level = np.moveaxis(powers, 1, 0)
        slope, bend = polynomial.polyder(level), polynomial.polyder(level, 2)
        at = samples[sampled.argmax(axis=1)]
        for _ in range(3):
            rise, curvature = (polynomial.polyval(at, c, tensor=False) for c in (slope, bend))
            at = np.clip(at - rise / np.where(curvature < 0, curvature, -np.inf), -1, 1)
        return np.maximum(sampled.max(axis=1), polynomial.polyval(at, level, tensor=False)).max(axis=0)

    def errors(self, values: Floats) -> Floats:
        """Each interval's error, from the jumps in slope at its ends.

        Collocation makes the slope right at an interval's right end, so the jump there is the defect of the
        next interval at its left end. That is of order width^DEGREE.
        """
        pieces = self.pieces(values)
        left, right = np.moveaxis(SLOPES[[0, -1]] @ (pieces - pieces[:, :1]), 1, 0) / self.widths[:, None]
        jumps = np.abs(left - np.roll(right, 1, axis=0)).max(axis=1)
        return _ERROR_PER_JUMP * self.widths * jumps

    def bisected(self) -> Mesh:
        return Mesh(np.interp(np.arange(2 * self.count + 1) / 2, np.arange(self.count + 1), self.edges))

    def equidistributed(self, errors: Floats, tolerance: float, fewest: int) -> Mesh:
        """De Boor's mesh: each interval is cut into (error / tolerance)^(1 / (DEGREE + 1)) parts."""
        density = (errors / tolerance) ** (1 / (DEGREE + 1)) / self.widths
        # An estimate can vanish by chance, so each interval also heeds its neighbours.
        neighbours = np.minimum(np.roll(density, 1), np.roll(density, -1))
        density = np.maximum(np.maximum(density, neighbours), np.maximum(0.6 / self.widths, fewest))
        parts = np.r_[0, np.cumsum(density * self.widths)]
        levels = np.linspace(0, parts[-1], int(np.ceil(parts[-1] - 1e-9)) + 1)
        return Mesh(np.interp(levels, parts, self.edges))
