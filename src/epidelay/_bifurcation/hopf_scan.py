"""Every crossing of the imaginary axis by a complex pair, along a one-parameter family of equations."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from epidelay._arrays import Complexes, Floats, Integers
from epidelay._bifurcation.axis import Budget, OutOfWork, sweep
from epidelay._bifurcation.hopf_walk import Crossing, Family, slopes_of, walk_to_axis
from epidelay._bifurcation.lag_crossings import lag_crossings

_NARROWEST = 1e-8
_NEAR_MISS_WIDTH = 0.04
_MIDDLE = 0.4931  # off centre, so that a threshold at a round number is not also a sample
_SHIFTS = (0.0, 1e-6, 1e-4, 1e-2, 0.3)


@dataclass
class HopfScan:
    """Adaptive sampling of `family` from the samples `first`, over `bounds` where no real root crosses.

    At each sample a sweep counts the unstable roots and finds those near the axis. A root that could reach
    the axis before the next sample is followed there by Newton's method, so a pair that crosses and returns
    is found although no count shows it. An interval is halved while such a root moves too far to be
    followed, or while the crossings found in it do not explain the change in the count.
    Where only a single lag varies the crossings are known outright, and the first samples just check them.
    """

    family: Family
    first: Floats
    bounds: tuple[float, float]
    budget: Budget
    advance: Callable[..., None]
    crossings: list[Crossing] = field(default_factory=list)
    doubts: list[tuple[float, float]] = field(default_factory=list)

    def run(self) -> "HopfScan":
        self.s, self.counts = np.empty(0), np.empty(0, dtype=np.int64)
        self._places, self._delays = np.empty(0), np.empty(0)
        self._roots = self._slopes = np.empty(0, dtype=np.complex128)
        self.at_zero = 10**9
        self._settled: set[tuple[float, float]] = set()
        wanted, room = self.first, np.append(np.diff(self.first), self.first[-2] - self.first[-1])
        outright = lag_crossings(self.family, self.first, self.bounds)
        self._record(outright or [])
        try:
            while len(wanted):
                self._sample(wanted, room)
                if outright is not None and not self._unexplained().any():
                    break
                outright = None
                wanted, room = self._examine()
        except OutOfWork:
            self.doubts.append((float(wanted.min()), float(wanted.max())))
        self._note_gaps()
        return self

    def count_at(self, s: float) -> int | None:
        """The number of unstable roots at s, from the nearest sample and the crossings in between."""
        if not len(self.s):
            return None
        nearest = np.abs(self.s - s).argmin()
        before, here = self._net_before(np.array([self.s[nearest], s]))
        return max(int(self.counts[nearest] + here - before), 0)

    def nearest_roots(self) -> tuple[Floats, Complexes]:
        """Each sample that has complex roots near the axis, and the nearest of them."""
        order = np.argsort(np.abs(self._roots.real))
        places, first = np.unique(self._places[order], return_index=True)
        return places, self._roots[order][first]

    def _net_before(self, s: Floats) -> Integers:
        net = np.cumsum([0] + [2 * crossing.sense * crossing.multiplicity for crossing in self.crossings])
        return net[np.searchsorted([crossing.s for crossing in self.crossings], s)]

    def _sample(self, wanted: Floats, room: Floats) -> None:
        """Add samples. One that has a root on the axis is tried again a little way into its `room`."""
        for shift in _SHIFTS:
            s = wanted + shift * room
            pencils = self.family.pencils(s)
            found = sweep(pencils, self.budget)
            self.at_zero = min(self.at_zero, found.at_zero.min(initial=10**9, where=found.at_zero >= 0))
            clear = found.at_zero == self.at_zero
            owners, roots = found.owners[clear[found.owners]], found.roots[clear[found.owners]]
            self._places = np.append(self._places, s[owners])
            self._delays = np.append(self._delays, pencils.longest_delays()[owners])
            self._roots = np.append(self._roots, roots)
            self._slopes = np.append(self._slopes, slopes_of(self.family, s, owners, roots))
            self.s, kept = np.unique(np.append(self.s, s[clear]), return_index=True)
            self.counts = np.append(self.counts, found.unstable[clear])[kept]
            self.advance(0)
            wanted, room = wanted[~clear], room[~clear]
            if not len(wanted):
                return

    def _examine(self) -> tuple[Floats, Floats]:
        """Look for crossings in the intervals not yet settled, and return the samples still needed."""
        edges = np.concatenate([self.bounds[:1], self.s, self.bounds[1:]])
        widths = np.diff(edges)
        intervals = list(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True))
        fresh = np.array([interval not in self._settled for interval in intervals])
        self._settled.update(intervals)
        divisible = fresh & (widths > _NARROWEST)
        divisible[[0, -1]] = False

        root, interval, hasty = self._threats(widths, fresh)
        divided = divisible & (np.bincount(interval, hasty, len(widths)) > 0)
        root, interval = root[~divided[interval]], interval[~divided[interval]]
        found, turned = walk_to_axis(
            self.family,
            self._places[root],
            self._roots[root],
            self._slopes[root],
            *edges[[interval, interval + 1]],
        )
        self._record(found)
        divided |= divisible & (widths > _NEAR_MISS_WIDTH) & (np.bincount(interval, turned, len(widths)) > 0)
        divided |= divisible & self._unexplained()
        return edges[:-1][divided] + _MIDDLE * widths[divided], widths[divided] / 2

    def _threats(self, widths: Floats, fresh: np.ndarray) -> tuple[Integers, Integers, np.ndarray]:
        """The roots that may reach the axis in an interval beside their sample, and if they move too far."""
        root = np.tile(np.arange(len(self._roots)), 2)
        ahead = np.repeat([0, 1], len(self._roots))
        interval = np.searchsorted(self.s, self._places)[root] + ahead
        roots: Complexes = self._roots[root]
        motion = self._slopes[root] * (widths[interval] + _NARROWEST) * (2 * ahead - 1)
        hasty = np.abs(motion) * np.maximum(self._delays[root] / 1.2, 2 / np.abs(roots)) > 1
        gap = np.abs(roots.real)
        approaching = (motion.real * roots.real <= 0) | (gap < 1e-13 * np.abs(roots))
        approaching &= gap <= 4 * np.abs(motion.real)
        # Further out than this, roots slide past one another along a curve that stays clear of the axis.
        depth = np.where(np.abs(motion.real) > 0.05 * np.abs(motion), 1.3, 0.2)
        close = (gap < 2 * np.abs(motion)) & (gap * self._delays[root] < depth)
        kept = fresh[interval] & (approaching | (hasty & close))
        return root[kept], interval[kept], hasty[kept]

    def _record(self, found: list[Crossing]) -> None:
        merged: list[Crossing] = []
        for crossing in sorted(self.crossings + found, key=lambda crossing: crossing.s):
            if not any(map(crossing.repeats, merged[-8:])):
                merged.append(crossing)
        self.crossings = merged

    def _unexplained(self) -> np.ndarray:
        """For each interval, whether its crossings fail to account for the change in the count."""
        wrong = np.zeros(len(self.s) + 1, dtype=bool)
        wrong[1:-1] = np.diff(self.counts - self._net_before(self.s)) != 0
        return wrong

    def _note_gaps(self) -> None:
        wrong = np.flatnonzero(self._unexplained())
        self.doubts += zip(self.s[wrong - 1].tolist(), self.s[wrong].tolist(), strict=True)
        sampled = np.concatenate([self.first[:1], self.s, self.first[-1:]])
        gaps = np.flatnonzero(
            np.diff(sampled) > min(2.5 * np.diff(self.first).max(), 0.99 * np.ptp(self.first))
        )
        self.doubts += zip(sampled[gaps].tolist(), sampled[gaps + 1].tolist(), strict=True)
