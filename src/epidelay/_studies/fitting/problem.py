"""The likelihood as a function of u, the unknowns on the scale of the search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from epidelay._arrays import Floats, Integers
from epidelay._execution.interrupt import check_interrupt
from epidelay._studies.fitting.likelihoods import Likelihood
from epidelay._studies.fitting.predictor import Predictor
from epidelay._studies.fitting.sample import Mask
from epidelay._studies.fitting.unknowns import Unknown

LEVEL = 0.95
_DIFFERENCE_STEP = 1e-4
_HOPELESS = 1e100  # a mean beyond this would overflow when squared


@dataclass(frozen=True, eq=False)
class Point:
    """`misfit` is -2 log L at `u`, with each series' spread at its best. It is infinite for a failure."""

    u: Floats
    spreads: Floats
    misfit: float


@dataclass(frozen=True, eq=False)
class Problem:
    """`used` marks, for each observable and each of the times `ends`, the values that make up `y`."""

    predictor: Predictor
    likelihood: Likelihood
    begins: Floats
    ends: Floats
    used: Mask
    y: Floats

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return self.predictor.unknowns

    @cached_property
    def series(self) -> Integers:
        """The observable that each of `y` belongs to."""
        return np.nonzero(self.used)[0]

    @cached_property
    def box(self) -> Floats:
        """The least and the greatest u, as two rows."""
        return self.coordinates(self._limits)

    @cached_property
    def freedom(self) -> int:
        """The degrees of freedom that are left to estimate the scatter."""
        return len(self.y) - len(self.unknowns) - (len(self.used) - 1) * bool(self.likelihood.spread_name)

    @cached_property
    def cutoff(self) -> float:
        """How far the misfit may rise within an interval.

        That is χ²₁ if the scatter is known. If it is estimated, it is n·log(1 + F/freedom), with F on 1 and
        `freedom` degrees: exact for a linear model with normal errors, however small the sample.
        """
        if self.likelihood.spread_name is None:
            return float(special.chdtri(1, 1 - LEVEL))
        return len(self.y) * math.log1p(special.fdtri(1, self.freedom, LEVEL) / self.freedom)

    def coordinates(self, values: Floats) -> Floats:
        return np.arcsinh(values / self._scales)

    def values(self, u: Floats) -> Floats:
        low, high = self._limits
        inside = np.clip(self._scales * np.sinh(u), low, high)
        # A whole gamma shape is solved many times faster than one that rounding has left beside it.
        whole = self._shapes & (np.abs(inside - np.round(inside)) < 1e-12 * inside)
        inside = np.where(whole, np.round(inside), inside)
        return np.where(u <= self.box[0], low, np.where(u >= self.box[1], high, inside))

    def means(self, rows: Floats) -> Floats:
        """The mean of each of `y`, for each row of u."""
        check_interrupt()
        with np.errstate(all="ignore"):
            means = self.predictor(self.values(rows), self.begins, self.ends)[:, self.used]
        return np.where(np.abs(means) < _HOPELESS, means, np.nan)

    def residuals(self, rows: Floats, spreads: Floats) -> Floats:
        return self.likelihood.residuals(self.y, self.means(rows), spreads[self.series])

    def first_spreads(self) -> Floats:
        return np.array(
            [self.likelihood.first_spread(self.y[self.series == j]) for j in range(len(self.used))]
        )

    def point(self, u: Floats) -> Point:
        mean = self.means(u[None])[0]
        if np.isnan(mean).any():
            return Point(u, self.first_spreads(), math.inf)
        groups = (self.series == j for j in range(len(self.used)))
        spreads = np.array([self.likelihood.best_spread(self.y[group], mean[group]) for group in groups])
        return Point(
            u, spreads, -2 * float(self.likelihood.log_density(self.y, mean, spreads[self.series]).sum())
        )

    def jacobian(self, function: Callable[[Floats], Floats], u: Floats, moving: Mask | None = None) -> Floats:
        """Central differences of a function of rows of u; one-sided at a bound, or beside a failed trial."""
        steps = _DIFFERENCE_STEP * np.eye(len(u))[slice(None) if moving is None else moving]
        rows = np.clip(np.concatenate([u + steps, u - steps]), *self.box)
        results = function(rows)
        if (failed := ~np.isfinite(results).all(axis=1)).any():
            rows[failed], results[failed] = u, function(u[None])
        (ahead, behind), (after, before) = np.split(rows, 2), np.split(results, 2)
        widths = (ahead - behind).sum(axis=1)
        return np.nan_to_num((after - before).T / np.where(widths > 0, widths, 1.0))

    def sensitivity(self, point: Point) -> Floats:
        """J, the derivative of the residuals. JᵀJ is the Gauss–Newton information about u."""
        return self.jacobian(lambda rows: self.residuals(rows, point.spreads), point.u)

    @cached_property
    def _scales(self) -> Floats:
        return np.array([unknown.scale for unknown in self.unknowns])

    @cached_property
    def _shapes(self) -> Mask:
        return np.array([unknown.role == "shape" for unknown in self.unknowns])

    @cached_property
    def _limits(self) -> Floats:
        return np.array([unknown.limits for unknown in self.unknowns]).T


def covariance_root(sensitivity: Floats) -> Floats:
    """R with RRᵀ = (JᵀJ + 10⁻⁴·I)⁻¹: the covariance of u, kept finite where the data say nothing."""
    _, singular, directions = np.linalg.svd(sensitivity, full_matrices=False)
    return directions.T / np.sqrt(singular**2 + 1e-4)
