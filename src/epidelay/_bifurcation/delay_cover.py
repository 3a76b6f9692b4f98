"""Showing that no delays at all put a root on the imaginary axis, by covering frequencies and phases.

A delay τⱼ enters Δ(iω) only through the phase θⱼ = ωτⱼ mod 2π. So all delays together make up the bounded
set 0 ≤ ω ≤ reach, θ in a torus, which finitely many boxes cover.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._bifurcation.batched import chunks, inverses, spectral_radii
from epidelay._execution.interrupt import check_interrupt
from epidelay._stability.kernels import Kernel

_MOST_WORK = 2e7
_MOST_ROUNDS = 150
_MARGIN = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class PhasedEquation:
    """Δ(iω, θ) = iωI - Σ `matrices[k]` `kernels[k]`(iω) exp(-i `multiples[k]`·θ).

    A kernel of None stands for any number in the unit disc.
    """

    matrices: Floats
    kernels: tuple[Kernel | None, ...]
    multiples: Floats

    def discs(self, centres: Floats, radii: Floats) -> tuple[Complexes, Floats, Floats]:
        """For each box and term, a disc that holds the term's weight, and each side's share in its radius."""
        omega, shape = centres[:, 0], (len(centres), len(self.kernels))
        middle, radius = np.zeros(shape, dtype=np.complex128), np.ones(shape)
        shares = np.zeros((*shape, centres.shape[1]))
        for k, kernel in enumerate(self.kernels):
            if kernel is not None:
                spread = kernel.mean - kernel.lag
                shares[:, k] = radii * np.array([abs(kernel.lag) + spread, *np.abs(self.multiples[k])])
                drift = spread * radii[:, 0]
                angle = np.clip(shares[:, k].sum(axis=1) - drift, 0, np.pi / 2)
                weight = kernel.transform(1j * omega) * np.exp(-1j * centres[:, 1:] @ self.multiples[k])
                size = np.abs(weight) * np.sin(angle) + drift
                middle[:, k], radius[:, k] = (
                    np.where(size < 1, weight * np.cos(angle), 0),
                    np.minimum(size, 1),
                )
        return middle, radius, shares


def uncovered(equation: PhasedEquation) -> Iterator[Floats]:
    """Branch and bound: yield the centres (ω, θ) of the boxes still in doubt, best last, round by round.

    The last yield is empty if and only if Δ is regular everywhere. With Δ₀ at a box's centre, half-width h in
    ω, and term k within rₖ of its central weight, Δ is regular on the whole box if the Perron root of
    h|Δ₀⁻¹| + Σ rₖ|Δ₀⁻¹Aₖ| is below 1.
    """
    terms, size, _ = equation.matrices.shape
    reach = 1.01 * float(spectral_radii(np.abs(equation.matrices).sum(axis=0)))
    radii = np.array([[reach / 2] + [np.pi] * equation.multiples.shape[1]])
    centres, work = radii.copy(), 0.0
    for _ in range(_MOST_ROUNDS):
        judged = [
            _judged(equation, centres[part], radii[part]) for part in chunks(len(centres), size * terms)
        ]
        bounds, sides = map(np.concatenate, zip(*judged, strict=True))
        doubtful = np.argsort(bounds)[np.sort(bounds) >= _MARGIN]
        centres, radii, sides = centres[doubtful], radii[doubtful], sides[doubtful]
        yield centres
        work += 2 * len(centres) * terms * (20 + size * size / 4)
        if not len(centres) or work > _MOST_WORK:
            return
        halves = np.eye(radii.shape[1])[sides] * radii / 2
        centres, radii = np.concatenate([centres - halves, centres + halves]), np.tile(radii - halves, (2, 1))


def _judged(equation: PhasedEquation, centres: Floats, radii: Floats) -> tuple[Floats, np.ndarray]:
    """An upper bound on each box's Perron root (Collatz and Wielandt), and the side that adds most to it."""
    check_interrupt()
    middle, radius, shares = equation.discs(centres, radii)
    identity = np.eye(equation.matrices.shape[-1])
    inverse = inverses(1j * centres[:, :1, None] * identity - np.tensordot(middle, equation.matrices, 1))
    gains = np.abs(inverse[:, None] @ equation.matrices)
    own = np.abs(inverse) * radii[:, :1, None]
    bound = own + np.einsum("bk,bkij->bij", radius, gains)
    power = bound / bound.max(axis=(1, 2), keepdims=True)
    for _ in range(4):
        power = power @ power
        power /= power.max(axis=(1, 2), keepdims=True)
    left, right = power.sum(axis=1), power.sum(axis=2) + 1e-200
    perron = (np.einsum("bij,bj->bi", bound, right) / right).max(axis=1)
    weights = np.einsum("bi,bkij,bj->bk", left, gains, right) * radius / (shares.sum(axis=2) + 1e-300)
    blame = np.einsum("bk,bks->bs", weights, shares)
    blame[:, 0] += 2 * np.einsum("bi,bij,bj->b", left, own, right)
    return np.nan_to_num(perron, nan=np.inf), np.nan_to_num(blame).argmax(axis=1)
