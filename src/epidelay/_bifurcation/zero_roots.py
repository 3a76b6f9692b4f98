"""Where a real root passes through zero along a branch: its folds and transcritical points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Complexes, Floats, Integers
from epidelay._bifurcation.batched import eigenvalues
from epidelay._bifurcation.hopf_walk import END_SLACK
from epidelay._stability.graphs import components

_NOISE = 1e-13


@dataclass(frozen=True, eq=False)
class ZeroRoot:
    """At s an eigenvalue of the block of `states` passes zero, rising (`sense` 1) or falling as s grows."""

    s: float
    sense: int
    states: Integers


def zero_roots(jacobians: Callable[[Floats], Floats], s: Floats) -> list[ZeroRoot]:
    """The points where `jacobians(s)` is singular.

    Two kinds of continuous function of s vanish there: the k-th largest real part of the eigenvalues,
    which also shows several that cross together, and the least |eigenvalue| with the sign of det, which
    is not misled by a complex pair close by. Brent's method finds their zeros, and each dip towards zero
    between the samples is searched too.
    """
    matrices = jacobians(s)
    defined = np.isfinite(matrices).all(axis=(1, 2))
    s, matrices = s[defined], matrices[defined]
    found: list[ZeroRoot] = []
    for states in components((matrices != 0).max(axis=0)) if len(s) > 1 else ():
        blocks = matrices[:, states[:, None], states]
        if (blocks != blocks[0]).any():
            found += _Search(jacobians, states, s, blocks).zeros()
    return sorted(found, key=lambda zero: zero.s)


class _Search:
    def __init__(
        self, jacobians: Callable[[Floats], Floats], states: Integers, s: Floats, blocks: Floats
    ) -> None:
        self.jacobians, self.states, self.s = jacobians, states, s
        values = eigenvalues(blocks)
        self.noise = _NOISE * np.abs(values).max(axis=1) * (len(states) > 1)
        self.always_zero = int((np.abs(values) <= self.noise[:, None]).sum(axis=1).min())
        self.values = self._ordered(values)

    def zeros(self) -> list[ZeroRoot]:
        found = [zero for k in range(self.values.shape[1] - 1) for zero in self._zeros_of(k)]
        if self.values.shape[1] > 2:
            found += [z for z in self._zeros_of(-1) if all(abs(z.s - other.s) > 1e-7 for other in found)]
        return found

    def _zeros_of(self, k: int) -> Iterator[ZeroRoot]:
        values = self.values[:, k]
        clear = np.abs(values.real) > self.noise
        s, parts, real = self.s[clear], values.real[clear], values.imag[clear] == 0
        if len(s) > 1:
            brackets = [(s[i], s[i + 1]) for i in np.flatnonzero(np.diff(np.sign(parts)))]
            for bracket in brackets + list(self._dips(k, s, parts, real)):
                yield from self._refined(k, *bracket)
            yield from self._at_ends(values) if k >= 0 else ()

    def _ordered(self, values: Complexes) -> Complexes:
        """The eigenvalues that are not always zero, by real part; then the least size, with a sign."""
        moving = np.take_along_axis(values, np.abs(values).argsort(axis=1), axis=1)[:, self.always_zero :]
        least = np.abs(moving).min(axis=1, initial=np.inf) * (-1.0) ** (moving.real > 0).sum(axis=1)
        return np.column_stack([np.sort(moving, axis=1), least])

    def _spectrum(self, s: float) -> Complexes:
        block = self.jacobians(np.array([s]))[:, self.states[:, None], self.states]
        return np.nan_to_num(self._ordered(eigenvalues(block))[0])

    def _dips(self, k: int, s: Floats, parts: Floats, real: np.ndarray) -> Iterator[tuple[float, float]]:
        """Brackets on both sides of each excursion across zero that falls between samples."""
        from scipy.optimize import minimize_scalar

        size, sign = np.abs(parts), np.sign(parts)
        left, middle, right = size[:-2], size[1:-1], size[2:]
        lowest = (middle < left) & (middle <= right) & (sign[:-2] == sign[1:-1]) & (sign[2:] == sign[1:-1])
        steepest = np.maximum((left - middle) / np.diff(s)[:-1], (right - middle) / np.diff(s)[1:])
        for i in np.flatnonzero(lowest & real[1:-1] & (middle < 50 * steepest * (s[2:] - s[:-2]))) + 1:
            best = minimize_scalar(
                lambda at, sign=sign[i]: sign * self._spectrum(at)[k].real,
                bounds=(s[i - 1], s[i + 1]),
                method="bounded",
                options={"xatol": 1e-9},
            )
            if best.fun < -self.noise.max():
                yield from ((s[i - 1], best.x), (best.x, s[i + 1]))

    def _refined(self, k: int, low: float, high: float) -> Iterator[ZeroRoot]:
        from scipy.optimize import brentq

        before, after = self._spectrum(low)[k], self._spectrum(high)[k]
        if before.real * after.real >= 0:
            return
        s = brentq(
            lambda at: self._spectrum(at)[k].real,
            low,
            high,
            xtol=1e-15 * (high - low),
            rtol=1e-15,
            disp=False,
        )
        value = self._spectrum(s)[k]
        sides = (min(max(s + step, low), high) for step in (-1e-7, 1e-7))
        gained = int(np.diff([(self._spectrum(side)[:-1].real > 0).sum() for side in sides])[0])
        # Across a kink the eigenvalues jump, and only the sign of the determinant tells a fold.
        if gained % 2 or abs(value) <= 1e-6 * max(abs(before), abs(after)):
            yield ZeroRoot(float(s), 1 if (gained or after.real) > 0 else -1, self.states)

    def _at_ends(self, values: Complexes) -> Iterator[ZeroRoot]:
        for end, inner in ((0, 1), (-1, -2)):
            slope = (values[inner].real - values[end].real) / (self.s[inner] - self.s[end])
            crossed = values[end].real * values[inner].real < 0 and abs(values[end].real) > self.noise[end]
            if not crossed and abs(values[end]) < END_SLACK * abs(slope):
                yield ZeroRoot(float(self.s[end]), 1 if slope > 0 else -1, self.states)
