"""Looks into the past of a discretised cycle, at every node at once, with their derivatives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.periodic.cycle import Chart, Cycle
from epidelay._bifurcation.periodic.mesh import DEGREE, basis

_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(DEGREE + 2)
_POINT_WIDTH = 1e-9  # in periods; a narrower window differs from its midpoint by less than rounding


@dataclass(frozen=True)
class Look:
    """`values[node, k]` is what the node sees of the k-th chosen state.

    Its derivative by that state's coordinate at node `columns[i, j]` is `slopes[i, j, k]`, summed over the
    i with `rows[i] == node`. Columns are negative in earlier periods.
    """

    values: Floats
    rows: Integers
    columns: Integers
    slopes: Floats


def look_back(cycle: Cycle, chosen: Integers, start: float, end: float) -> Look:
    """The mean of the chosen states from `end` to `start` time units ago; a fixed lag if they are equal."""
    near, far = sorted((start / cycle.period, end / cycle.period))
    if far - near < _POINT_WIDTH:
        return _lagged(cycle, chosen, (near + far) / 2)
    return _windowed(cycle, chosen, near, far)


def _lagged(cycle: Cycle, chosen: Integers, lag: float) -> Look:
    intervals, fractions = cycle.mesh.locate(cycle.mesh.nodes - lag)
    columns, weights = cycle.mesh.nodes_of(intervals), basis(fractions)
    chart = cycle.chart.of(chosen)
    values = chart.states(np.einsum("pj,pjk->pk", weights, cycle.w[:, chosen][columns % len(intervals)]))
    slopes = weights[:, :, None] * chart.stretch(values)[:, None, :]
    return Look(values, np.arange(len(intervals)), columns, slopes)


def _windowed(cycle: Cycle, chosen: Integers, near: float, far: float) -> Look:
    """Each window is a part of an interval, some whole intervals, and a part of another."""
    mesh = cycle.mesh
    nodes, everywhere = np.arange(len(mesh.nodes)), np.arange(mesh.count)
    (first, begin), (last, finish) = mesh.locate(mesh.nodes - far), mesh.locate(mesh.nodes - near)
    single = first == last
    own = np.r_[everywhere, first, last] % mesh.count
    lower = np.r_[np.zeros(mesh.count), begin, np.zeros(len(nodes))]
    upper = np.r_[np.ones(mesh.count), np.where(single, finish, 1.0), np.where(single, 0.0, finish)]
    lengths = (upper - lower) * mesh.widths[own]
    means, slopes = _means(mesh.pieces(cycle.w[:, chosen])[own], cycle.chart.of(chosen), lower, upper)

    wholes = np.maximum(last - first - 1, 0)
    owners = np.repeat(nodes, wholes)
    between = first[owners] + 1 + np.arange(len(owners)) - (np.cumsum(wholes) - wholes)[owners]
    rows = np.r_[nodes, nodes, owners]
    parts = np.r_[mesh.count + np.arange(2 * len(nodes)), between % mesh.count]
    shares = lengths[parts] / np.bincount(rows, lengths[parts])[rows]
    values = np.column_stack([np.bincount(rows, shares * mean[parts]) for mean in means.T]).astype(float)
    columns = mesh.nodes_of(np.r_[first, last, between])
    return Look(values, rows, columns, shares[:, None, None] * slopes[parts])


def _means(pieces: Floats, chart: Chart, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each piece's mean between two fractions of its interval, by Gauss quadrature, and its derivative."""
    weights = basis(lower[:, None] + (upper - lower)[:, None] * (_GAUSS_POINTS + 1) / 2)
    samples = chart.states(weights @ pieces)
    slopes = weights.transpose(0, 2, 1) @ (chart.stretch(samples) * _GAUSS_WEIGHTS[:, None] / 2)
    return _GAUSS_WEIGHTS / 2 @ samples, slopes
