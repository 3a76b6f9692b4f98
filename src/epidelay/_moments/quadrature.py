"""An adaptive rule for integrals over all frequencies, with the integrand evaluated in batches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._execution.interrupt import check_interrupt

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_MOST_OCTAVES = 60
_MOST_HALVINGS = 50
# An entry is measured against itself, unless it is less than this share of the greatest.
_SMALL_ENTRY = 1e-6


@dataclass(frozen=True)
class Effort:
    """The relative error sought, the evaluations to stop at, and how many to ask for at once."""

    tolerance: float
    evaluations: int
    batch: int


class FrequencyRule:
    """`nodes` and `weights` that integrate a vector function over (0, ∞), and their relative `error`.

    Gauss–Legendre panels are halved until the halves agree with the whole. Past the last of `breaks`,
    octaves are added until two in a row are negligible; the integrand must decay at least as 1/ω² there.
    `known` is added to the integral when errors are made relative.
    """

    def __init__(
        self, integrand: Callable[[Floats], Floats], breaks: Floats, known: Floats, effort: Effort
    ) -> None:
        self._integrand, self._effort = integrand, effort
        self._total = known.copy()
        self._errors = np.zeros_like(known)
        self._spent = 0
        self._panels: list[tuple[Floats, Floats]] = []
        self._cover(breaks[:-1], np.diff(breaks))
        tail = self._cover_tail(float(breaks[-1]))
        self.error = float(((self._errors + tail) / self._scale(self._total)).max())
        starts, widths = map(np.concatenate, zip(*self._panels, strict=True))
        self.nodes = (starts[:, None] + widths[:, None] * _NODES).ravel()
        self.weights = (widths[:, None] * _WEIGHTS).ravel()

    def _cover_tail(self, start: float) -> Floats:
        """Add octaves, and return an estimate of what lies beyond them."""
        last = np.full_like(self._total, np.inf)
        for octave in range(_MOST_OCTAVES):
            edge = np.array([start * 2.0**octave])
            previous, last = last / 2, np.abs(self._cover(edge, edge))
            tail = np.maximum(previous, last)
            negligible = (tail <= 10 * self._effort.tolerance * self._scale(self._total)).all()
            if negligible or (octave and self._spent > self._effort.evaluations):
                break
        return tail

    def _cover(self, starts: Floats, widths: Floats) -> Floats:
        """Refine these panels, keep the result and return its integral."""
        before = self._total.copy()
        whole = self._integrals(starts, widths)
        for halving in range(_MOST_HALVINGS + 1):
            starts, widths = np.column_stack([starts, starts + widths / 2]).ravel(), np.repeat(widths / 2, 2)
            halves = self._integrals(starts, widths)
            errors = np.abs(halves[::2] + halves[1::2] - whole)
            allowed = self._effort.tolerance * self._scale(self._total + halves.sum(axis=0))
            last_chance = halving == _MOST_HALVINGS or self._spent > self._effort.evaluations
            settled = ~(errors > allowed).any(axis=1) | last_chance
            self._errors += errors[settled].sum(axis=0)
            kept = np.repeat(settled, 2)
            self._total += halves[kept].sum(axis=0)
            self._panels.append((starts[kept], widths[kept]))
            if settled.all():
                break
            starts, widths, whole = starts[~kept], widths[~kept], halves[~kept]
        return self._total - before

    def _integrals(self, starts: Floats, widths: Floats) -> Floats:
        self._spent += len(starts) * len(_NODES)
        parts = []
        for part in batches(len(starts), self._effort.batch // len(_NODES)):
            nodes = starts[part, None] + widths[part, None] * _NODES
            values = self._integrand(nodes.ravel()).reshape(*nodes.shape, -1)
            parts.append(widths[part, None] * (_WEIGHTS @ values))
        return np.concatenate(parts)

    @staticmethod
    def _scale(total: Floats) -> Floats:
        return np.maximum(np.abs(total), _SMALL_ENTRY * np.abs(total).max() + np.finfo(float).tiny)


def batches(count: int, size: int) -> Iterator[slice]:
    size = max(size, 1)
    for start in range(0, count, size):
        check_interrupt()
        yield slice(start, start + size)
