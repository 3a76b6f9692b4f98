"""Means, spreads and quantiles over paths, in memory that does not grow with their number.

A cell is one state at one time. Arrays of values have a row for each cell and a column for each path.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._integrate.stochastic.kernel import layout
from epidelay._integrate.stochastic.kernel.layout import COUNT, GREATEST, LEAST, MEAN, SQUARES
from epidelay._integrate.stochastic.machine import Job

_MANY_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Tally:
    """Each cell's `moments`, and its counts in the `bins` between some edges. Tallies add up."""

    moments: Floats
    bins: np.ndarray

    @classmethod
    def of(cls, values: Floats, edges: Floats) -> "Tally":
        moments = np.empty((len(values), layout.MOMENT_COLUMNS))
        bins = np.zeros((len(values), edges.shape[1] + 1), dtype=np.int64)
        shape = {"count": len(values), "paths": values.shape[1], "stride": 8 * values.shape[1]}
        job = Job(layout.CELLS, job=layout.TALLY, values=values, moments=moments, **shape)
        job.set(edge_count=edges.shape[1], edges=edges, bins=bins)
        job.run()
        return cls(moments, bins.astype(np.uint32))

    def __add__(self, other: "Tally") -> "Tally":
        """Chan, Golub and LeVeque's pairwise update."""
        a, b = self.moments.T, other.moments.T
        merged = np.empty_like(self.moments)
        count = merged[:, COUNT] = a[COUNT] + b[COUNT]
        gap, share = b[MEAN] - a[MEAN], b[COUNT] / np.maximum(count, 1)
        merged[:, MEAN] = a[MEAN] + gap * share
        merged[:, SQUARES] = a[SQUARES] + b[SQUARES] + gap**2 * a[COUNT] * share
        merged[:, LEAST] = np.minimum(a[LEAST], b[LEAST])
        merged[:, GREATEST] = np.maximum(a[GREATEST], b[GREATEST])
        return Tally(merged, self.bins + other.bins)

    @property
    def mean(self) -> Floats:
        return np.where(self.moments[:, COUNT] > 0, self.moments[:, MEAN], np.nan)

    @property
    def deviation(self) -> Floats:
        """The sample standard deviation; NaN for fewer than two paths."""
        count = self.moments[:, COUNT]
        return np.sqrt(self.moments[:, SQUARES] / np.where(count > 1, count - 1, np.nan))

    def quantile(self, edges: Floats, probability: float) -> Floats:
        """Read from the histogram, taking the values to be spread evenly within each bin."""
        least, greatest = self.moments[:, [LEAST]], self.moments[:, [GREATEST]]
        rank = probability * self.moments[:, [COUNT]]
        reached = self.bins.cumsum(axis=1, dtype=np.uint32)
        chosen = (reached < rank).sum(axis=1, keepdims=True)
        bounds = np.clip(np.hstack([least, edges, greatest]), least, greatest)
        low, high = (np.take_along_axis(bounds, chosen + side, axis=1) for side in (0, 1))
        inside, through = (np.take_along_axis(counts, chosen, axis=1) for counts in (self.bins, reached))
        with np.errstate(invalid="ignore", divide="ignore"):
            return (high - (high - low) * (through - rank) / inside)[:, 0]


def sample_quantiles(ordered: Floats, probabilities: ArrayLike) -> Floats:
    """As `numpy.nanquantile` on each sorted row, but without its loop over the rows."""
    last = np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0)
    position = last * np.asarray(probabilities)
    lower = position.astype(np.intp)
    low, high = (np.take_along_axis(ordered, np.minimum(lower + side, last), axis=1) for side in (0, 1))
    return low + (position - lower) * (high - low)


def histogram_edges(ordered: Floats) -> Floats:
    """Edges at quantiles of a sorted sample, closer together towards the tails."""
    count = 64 if len(ordered) <= _MANY_CELLS else 24
    edges = np.nan_to_num(
        sample_quantiles(ordered, np.sin(np.linspace(0, np.pi / 2, count)) ** 2), nan=np.inf
    )
    # A value that many paths share gets a bin of its own, so that it is not smeared over the one below.
    repeated = edges[:, 1:] == edges[:, :-1]
    edges[:, :-1] = np.where(repeated, np.nextafter(edges[:, :-1], -np.inf), edges[:, :-1])
    return edges
