"""The roots of one irreducible block of the characteristic matrix along a branch."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.axis import Budget, OutOfWork, sweep
from epidelay._bifurcation.branch import Branch
from epidelay._bifurcation.hopf_scan import HopfScan
from epidelay._bifurcation.hopf_walk import Family
from epidelay._bifurcation.pencils import Pencils

_CLEARANCE = 1e-6
_ALWAYS_AFFORDABLE = 200  # the fastest rate times the longest delay
_MOST_ROOTS, _MOST_ROOTS_IF_UNSTABLE_ANYWAY = 700, 330


class BlockScan:
    """A Hopf scan of each `wanted` piece between `breaks`. Parts with too many roots are `skipped`."""

    def __init__(
        self,
        branch: Branch,
        states: Integers,
        breaks: Sequence[float],
        advance: Callable[..., None],
        wanted: Callable[[float], bool],
    ) -> None:
        self.branch, self.states = branch, states
        self.scans: list[HopfScan] = []
        self.skipped: list[tuple[float, float]] = []
        length, samples = branch.curve.length, branch.samples
        for low, high in itertools.pairwise([0.0, *sorted(breaks), length]):
            start, end = low + _CLEARANCE * (low > 0), high - _CLEARANCE * (high < length)
            if end - start <= _CLEARANCE or not wanted((start + end) / 2):
                continue
            piece = np.unique(
                [start, 0.49 * start + 0.51 * end, end, *samples[(samples > start) & (samples < end)]]
            )
            if len(first := self._affordable(piece)) < 2:
                self.skipped.append((low, high))
                continue
            bounds = (low if first[0] == start else first[0], high if first[-1] == end else first[-1])
            self.skipped += [(a, b) for a, b in ((low, bounds[0]), (bounds[1], high)) if a < b]
            budget = Budget(8e6 / (1 + len(states) ** 2 / 200) + 3e4)
            self.scans.append(HopfScan(Family(self.pencils, length), first, bounds, budget, advance).run())

    def pencils(self, s: Floats) -> Pencils:
        return self.branch.pencils(s).block(self.states)

    def counts_at(self, s: float) -> tuple[int | None, int]:
        """The number of unstable roots if it is known, and the number at zero."""
        for scan in self.scans:
            if scan.bounds[0] <= s <= scan.bounds[1] and (count := scan.count_at(s)) is not None:
                return count, scan.at_zero
        return None, 0

    def _affordable(self, piece: Floats) -> Floats:
        """The run of samples, around the easiest, at which the roots are few enough to follow."""
        pencils = self.pencils(piece)
        costs = np.nan_to_num(pencils.reach() * pencils.longest_delays())
        while (
            len(piece) > 1 and costs.max() > _ALWAYS_AFFORDABLE and not self._is_easy(piece[costs.argmax()])
        ):
            hard, easiest = np.flatnonzero(costs > 0.7 * costs.max()), costs.argmin()
            kept = slice(
                hard[hard <= easiest].max(initial=-1) + 1, hard[hard >= easiest].min(initial=len(piece))
            )
            piece, costs = piece[kept], costs[kept]
        return piece

    def _is_easy(self, s: float) -> bool:
        try:
            count = sweep(self.pencils(np.array([s])), Budget(2e4)).unstable[0]
        except OutOfWork:
            return False
        return bool(count <= (_MOST_ROOTS_IF_UNSTABLE_ANYWAY if count % 2 else _MOST_ROOTS))
