"""What happens along one branch: its thresholds, and the stretches of constant stability between them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.axis import Budget, OutOfWork, sweep
from epidelay._bifurcation.block_scan import BlockScan
from epidelay._bifurcation.branch import Branch
from epidelay._bifurcation.pencils import Pencils
from epidelay._stability.graphs import components

ThresholdKind = Literal["hopf", "transcritical", "fold"]
Stability = Literal["stable", "unstable", "marginal", "unknown"]
_TOGETHER = 1e-7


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
    is_exact: bool  # else there may be more
    stability: Stability


class Survey:
    """The determinant splits into irreducible blocks, and each is scanned by itself.

    Unless it is `thorough`, no Hopf points are sought where a real root is unstable: they change nothing.
    """

    def __init__(self, branch: Branch, advance: Callable[..., None], *, thorough: bool = True) -> None:
        self.branch = branch
        self.events = _merged(
            [
                Event("fold" if branch.turns_at(zero.s) else "transcritical", zero.s, zero.sense, zero.states)
                for zero in branch.zeros
            ]
        )
        self.blocks: list[BlockScan] = []
        self._scalars: list[int] = []
        self._fixed: list[
            tuple[int | None, int]
        ] = []  # unstable and zero roots of the blocks that never change
        self._scan_blocks(advance, lambda s: thorough or not self._has_real_unstable_root(s))
        self.scans = [(block.states, scan) for block in self.blocks for scan in block.scans]
        self.skipped = sorted(span for block in self.blocks for span in block.skipped)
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

    def _scan_blocks(self, advance: Callable[..., None], wanted: Callable[[float], bool]) -> None:
        branch = self.branch
        pencils = branch.pencils(branch.samples[1:-1])
        magnitudes = np.nan_to_num(pencils.magnitudes(), nan=1.0)
        breaks = [*(event.s for event in self.events), *branch.curve.corners]
        self._components = components((magnitudes != 0).max(axis=0))
        for states in self._components:
            block = pencils.block(states)
            if len(states) == 1 and all(term.route == (None, ()) for term in block.terms):
                self._scalars.append(int(states[0]))
            elif block.is_constant():
                self._fixed.append(_counts(branch.pencils(branch.samples[1:2]).block(states)))
            else:
                self.blocks.append(BlockScan(branch, states, breaks, advance, wanted))

    def _has_real_unstable_root(self, s: float) -> bool:
        """A block has one if det Δ(0) < 0, since det Δ(λ) is positive for large λ."""
        face, (x, v) = self.branch.face, self.branch.at(np.array([s]))
        at_zero = -face.space.field.jacobian(x, face.space.parameters(v))[0]
        for states in self._components:
            sign, size = np.linalg.slogdet(at_zero[np.ix_(states, states)])
            is_regular = not (face.structural_zeros and face.support[states].any())
            if (
                sign < 0
                and is_regular
                and size / len(states) > np.log(1e-13 * np.abs(np.diag(at_zero)).max())
            ):
                return True
        return False

    def _stretches(self) -> list[Stretch]:
        curve = self.branch.curve
        marks = [0.0, curve.length, *curve.corners, *(event.s for event in self.events)]
        marks += itertools.chain(*self.skipped)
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
        counts = [*(block.counts_at(middle) for block in self.blocks), *self._fixed]
        counts.append((int((scalars > 0).sum()), int((scalars == 0).sum())))
        is_exact = all(count is not None for count, _ in counts) and not np.isnan(scalars).any()
        unstable = sum(count or 0 for count, _ in counts) or int(
            not is_exact and self._has_real_unstable_root(middle)
        )
        stability: Stability = "stable"
        if unstable:
            stability = "unstable"
        elif not is_exact:
            stability = "unknown"
        elif sum(zeros for _, zeros in counts) > self.branch.face.structural_zeros:
            stability = "marginal"
        return Stretch(start, end, unstable, is_exact, stability)


def _counts(pencils: Pencils) -> tuple[int | None, int]:
    try:
        found = sweep(pencils, Budget(1e6))
    except OutOfWork:
        return None, 0
    return (int(found.unstable[0]), int(found.at_zero[0])) if found.unstable[0] >= 0 else (None, 0)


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
