"""Floquet multipliers, from the collocation equations with the past left unwrapped.

Those equations read `ahead @ (one period) + behind @ (its past) = 0`. Solving them and shifting by a period
is the monodromy operator. It acts only on the stretch of each state's past that is really looked at.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from epidelay._arrays import Complexes, Floats
from epidelay._bifurcation.periodic.collocation import Collocation
from epidelay._bifurcation.periodic.corrector import Stalled

ON_CIRCLE = 1e-3
_WANTED = 6
_DENSE_SIZE = 120
_LARGEST_DENSE_SIZE = 1500
_LEAST_ERROR, _USEFUL_ERROR = 1e-8, 1e-2


@dataclass(frozen=True)
class Spectrum:
    """`others` are the largest multipliers that decide stability, by modulus, each within about `error`.

    `trivial` are those that are 1 in theory: the shift in time, and one for each conserved quantity.
    """

    trivial: Complexes
    others: Complexes
    error: float

    @property
    def unstable(self) -> int:
        return int((np.abs(self.others) > 1).sum())

    @property
    def largest(self) -> float:
        return float(np.abs(self.others).max(initial=0.0))

    def stability(self, *, critical: bool = False) -> str:
        """At a `critical` cycle, the multipliers on the unit circle are as exact as its location."""
        margin = 3 * self.error + ON_CIRCLE * critical
        if self.largest < 1 - margin:
            return "stable"
        if self.error > _USEFUL_ERROR * self.largest:
            return "unknown"  # near a saddle loop the error alone can make a huge multiplier
        return "unstable" if self.largest > 1 + margin else "marginal"


def spectrum_of(collocation: Collocation) -> Spectrum:
    """The known eigenvector w' is projected out, so that the multiplier 1 is not mistaken for another."""
    monodromy, cycle = _Monodromy(collocation), collocation.cycle
    shift = cycle.mesh.slopes(cycle.w)[monodromy.nodes % len(cycle.w), monodromy.states]
    shift /= np.linalg.norm(shift)
    image = monodromy(shift[:, None])[:, 0]
    found = _largest(monodromy, shift, _WANTED + len(collocation.problem.drifts))
    conserved = np.argsort(np.abs(found - 1))[: len(collocation.problem.drifts)]
    trivial, others = np.r_[shift @ image, found[conserved]], np.delete(found, conserved)
    # No solution with a gamma memory decays faster than the memory's tail: such multipliers are the helpers'.
    tails = collocation.inertia[collocation.equations.visible :]
    floor = np.exp(-cycle.period / tails.max()) ** 0.98 if tails.any() else 0.0
    error = max(np.linalg.norm(image - shift), np.abs(trivial - 1).max(), _LEAST_ERROR)
    return Spectrum(trivial, others[np.abs(others) > floor], float(error))


class _Monodromy:
    """Acts on the values of `states` at `nodes`, all negative."""

    def __init__(self, collocation: Collocation) -> None:
        entries, (count, size) = collocation.entries, collocation.cycle.w.shape
        used = entries.outputs < size
        rows, values = (entries.rows * size + entries.outputs)[used], entries.values[used]
        columns, states = entries.columns[used], entries.states[used]
        values = values / np.bincount(rows, np.abs(values))[rows]
        depths = np.ones(size, dtype=np.int64)
        np.maximum.at(depths, states, -columns)
        ends = np.cumsum(depths)
        self.states = np.repeat(np.arange(size), depths)
        self.nodes = np.arange(ends[-1]) - ends[self.states]
        past = columns < 0
        ahead = (values[~past], (rows[~past], (columns * size + states)[~past]))
        behind = (values[past], (rows[past], (ends[states] + columns)[past]))
        self._behind = sparse.csr_array(behind, shape=(count * size, len(self.nodes)))
        try:
            self._ahead = splu(sparse.csc_array(ahead, shape=(count * size, count * size)))
        except RuntimeError:
            raise Stalled from None
        later = self.nodes + count
        self._picked = np.where(later < 0, ends[self.states] + later, ends[-1] + later * size + self.states)
        self._check = collocation.problem.budget.check

    def __call__(self, pasts: Floats) -> Floats:
        self._check()
        return np.concatenate([pasts, -self._ahead.solve(self._behind @ pasts)])[self._picked]


def _largest(monodromy: _Monodromy, shift: Floats, wanted: int) -> Complexes:
    """At least `wanted` eigenvalues, and all outside the unit circle, with that of `shift` removed."""
    size = len(shift)

    def deflated(pasts: Floats) -> Floats:
        images = monodromy(pasts.reshape(size, -1))
        return images - np.outer(shift, shift @ images)

    found, count = None, wanted
    while found is None and size > max(_DENSE_SIZE, 6 * count):
        operator = LinearOperator((size, size), deflated, dtype=np.float64)
        start = np.random.default_rng(0).standard_normal(size)
        try:
            values = eigs(
                operator, count, v0=start, ncv=4 * count, tol=1e-9, maxiter=60, return_eigenvectors=False
            )
            found = values if np.abs(values).min() < 1 - 1e-4 else None
        except ArpackError:
            pass
        count *= 3
    if found is None:
        if size > _LARGEST_DENSE_SIZE or not np.isfinite(matrix := deflated(np.eye(size))).all():
            raise Stalled
        values = np.linalg.eigvals(matrix)
        found = np.delete(values, np.abs(values).argmin())
    upper = found[found.imag >= 0]
    paired = np.concatenate([upper, upper[upper.imag > 0].conj()]).astype(np.complex128)
    paired = paired[np.argsort(-np.abs(paired), kind="stable")]
    moduli = np.abs(paired)
    return paired[moduli >= min(moduli[:wanted].min(initial=1.0), 0.99)]
