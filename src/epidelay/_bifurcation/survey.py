"""What happens along one branch: its thresholds, and the stretches of constant stability between them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.axis import Budget, OutOfWork, sweep
from epidelay._bifurcation.branch import Branch
from epidelay._bifurcation.hopf_scan import HopfScan
from epidelay._bifurcation.hopf_walk import Family
from epidelay._errors import NumericsError
from epidelay._stability.graphs import components

ThresholdKind = Literal["hopf", "transcritical", "fold"]
Stability = Literal["stable", "unstable", "marginal", "unknown"]
_TOGETHER = 1e-7
_CLEARANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Event:
    """At s, `multiplicity` roots or pairs of the block of `states` cross: to the right if `sense` is 1."""

    kind: ThresholdKind
    s: float
    sense: int
    states: Integers
    frequency: float = 0.0
    multiplicity: int = 1


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    unstable: int  # roots with Re λ > 0
    stability: Stability


class Survey:
    """The determinant splits into irreducible blocks, and each is scanned by itself."""

    def __init__(self, branch: Branch, advance: Callable[..., None]) -> None:
        self.branch = branch
        self.events = _merged(
            [
                Event("fold" if branch.turns_at(zero.s) else "transcritical", zero.s, zero.sense, zero.states)
                for zero in branch.zeros
            ]
        )
        self.scans: list[tuple[Integers, HopfScan]] = []
        self._scalars: list[int] = []
        self._fixed: list[tuple[int, int]] = []  # unstable and zero roots of the blocks that never change
        try:
            self._scan_blocks(advance)
        except OutOfWork:
            raise NumericsError(
                f"Over this range of {branch.face.space.names[0]} the delays are too long beside the model's "
                "rates for the roots to be followed. Give a narrower range, or shorter delays."
            ) from None
        hopf = [
            Event("hopf", crossing.s, crossing.sense, states, crossing.frequency, crossing.multiplicity)
            for states, scan in self.scans
            for crossing in scan.crossings
        ]
        self.events = sorted(self.events + _merged(hopf), key=lambda event: event.s)
        self.doubts = sorted(doubt for _, scan in self.scans for doubt in scan.doubts)
        self.stretches = self._stretches()

    def sides(self, event: Event) -> tuple[int, int]:
        """The number of unstable roots just before an event and just after. Beyond an end it is inferred."""
        before = [part.unstable for part in self.stretches if abs(part.end - event.s) <= 2 * _TOGETHER]
        after = [part.unstable for part in self.stretches if abs(part.start - event.s) <= 2 * _TOGETHER]
        jump = event.sense * event.multiplicity * (2 if event.kind == "hopf" else 1)
        if before and after:
            return before[0], after[-1]
        if after:
            return abs(after[0] - jump), after[0]
        return (before[0], abs(before[0] + jump)) if before else (1, 1)

    def _scan_blocks(self, advance: Callable[..., None]) -> None:
        branch = self.branch
        pencils = branch.pencils(branch.samples[1:-1])
        magnitudes = np.nan_to_num(pencils.magnitudes(), nan=1.0)
        pieces = self._pieces()
        for states in components(magnitudes.any(axis=0)):
            block = pencils.block(states)
            budget = Budget(4e6 / (1 + len(states) ** 2 / 50) + 3e4)
            if len(states) == 1 and all(term.route == (None, ()) for term in block.terms):
                self._scalars.append(int(states[0]))
            elif block.is_constant():
                found = sweep(branch.pencils(branch.samples[1:2]).block(states), budget)
                self._fixed.append((int(found.unstable[0]), int(found.at_zero[0])))
            elif pieces:
                family = Family(lambda s, states=states: branch.pencils(s).block(states), branch.curve.length)  # type: ignore[misc]
                self.scans.append((states, HopfScan(family, pieces, budget, advance).run()))

    def _pieces(self) -> list[Floats]:
        """The first samples of each part of the branch that holds no zero root and no kink."""
        samples, length = self.branch.samples, self.branch.curve.length
        breaks = sorted([event.s for event in self.events] + list(self.branch.curve.corners))
        starts, ends = [0.0, *(s + _CLEARANCE for s in breaks)], [*(s - _CLEARANCE for s in breaks), length]
        return [
            np.unique([start, 0.49 * start + 0.51 * end, end, *samples[(samples > start) & (samples < end)]])
            for start, end in zip(starts, ends, strict=True)
            if end - start > _CLEARANCE
        ]

    def _stretches(self) -> list[Stretch]:
        curve = self.branch.curve
        marks = [0.0, curve.length, *curve.corners, *(event.s for event in self.events)]
        marks += [s for s in self.branch.turning_points if all(abs(s - mark) > 1e-2 for mark in marks)]
        marks = sorted(marks + [(start + end) / 2 for start, end in self.doubts])
        spans = [(start, end) for start, end in itertools.pairwise(marks) if end - start > _TOGETHER]
        if not spans:
            return []
        middles = np.array([0.49 * start + 0.51 * end for start, end in spans])
        x, v = self.branch.at(middles)
        space = self.branch.face.space
        jacobians = space.field.jacobian(x, space.parameters(v))
        diagonals = np.diagonal(jacobians, axis1=1, axis2=2)
        # A term that cancels to rounding error, as at R0 = 1, is a zero root.
        noise = 1e-14 * np.nan_to_num(np.abs(diagonals), posinf=0).max(axis=1, keepdims=True)
        roots = np.where(np.abs(diagonals) <= noise, 0.0, diagonals)[:, self._scalars]
        return [
            self._stretch(*span, middle, row) for span, middle, row in zip(spans, middles, roots, strict=True)
        ]

    def _stretch(self, start: float, end: float, middle: float, scalars: Floats) -> Stretch:
        counts = [scan.count_at(middle) for _, scan in self.scans]
        unstable = (
            sum(filter(None, counts)) + int((scalars > 0).sum()) + sum(max(n, 0) for n, _ in self._fixed)
        )
        zeros = (
            sum(scan.at_zero for _, scan in self.scans)
            + (scalars == 0).sum()
            + sum(n for _, n in self._fixed)
        )
        stability: Stability = "stable"
        if unstable:
            stability = "unstable"
        elif None in counts or np.isnan(scalars).any() or any(n < 0 for n, _ in self._fixed):
            stability = "unknown"
        elif zeros > self.branch.face.structural_zeros:
            stability = "marginal"
        return Stretch(start, end, unstable, stability)


def _merged(events: list[Event]) -> list[Event]:
    """One event for roots that cross together, as those of identical groups do."""
    merged: list[Event] = []
    for event in sorted(events, key=lambda event: event.s):
        last = merged[-1] if merged else None
        if (
            last is not None
            and event.s - last.s < _TOGETHER
            and (event.kind, event.sense) == (last.kind, last.sense)
            and abs(event.frequency - last.frequency) <= 1e-6 * event.frequency
        ):
            states, multiplicity = (
                np.union1d(last.states, event.states),
                last.multiplicity + event.multiplicity,
            )
            merged[-1] = Event(last.kind, last.s, last.sense, states, last.frequency, multiplicity)
        else:
            merged.append(event)
    return merged
