"""Counting the roots right of a vertical line, by the argument principle."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._stability.kernels import Kernel
from epidelay._stability.linearisation import Linearisation
from epidelay._stability.spectrum.determinant import NO_ROOTS, logarithm, longest_lag

_MOST_SAMPLES = 400_000
_MOST_WORK = 1e11  # samples times size³
_MOST_REFINEMENTS = 40
_FEW_TURNS = 100.0  # below this ω·lag, a tighter bound saves less than it costs


@dataclass(frozen=True)
class Count:
    """`number` roots lie right of the line. `slopes` is f'/f at `points`, which run up the line."""

    number: int
    points: Complexes
    slopes: Complexes


def count_right_of(
    block: Linearisation, line: float, known: Complexes = NO_ROOTS, most_turns: float = math.inf
) -> Count | None:
    """The number of roots with Re λ > `line` that are not among `known`; None if it cannot be had.

    For f = det Δ / Π (λ - known), which grows like λ^m, it is m/2 - (1/π)·[arg f(line + iω)] from ω = 0 to ∞.
    The argument is followed by sampling up to a height past which no root lies, and is exact from there on.
    It gives up if that height times the longest lag passes `most_turns`.
    """
    height, matrices = _root_free_height(block, line)
    budget = min(_MOST_SAMPLES, max(400, _MOST_WORK / block.size**3))
    turns = height * longest_lag(block)
    if not turns < min(budget / 2, most_turns):
        return None
    even = np.linspace(0.0, height, 12 + int(turns))
    grid = np.concatenate([[0.0], even[1] * 0.5 ** np.arange(6, 0, -1), even[1:]])
    followed = _follow_argument(
        block,
        line + 1j * grid.astype(np.complex128),
        known,
        min(budget, 1500 + 30 * turns * min(block.size, 8)),
    )
    if followed is None:
        return None
    turned, points, slopes = followed
    top = points[-1]
    # det Δ = Π (λ - aᵢᵢ) · Π μⱼ, where each eigenvalue μⱼ of the scaled Δ stays within 1 of 1 above `top`.
    diagonal = top - np.diagonal(matrices[0])
    scaled = Linearisation(block.kernels, matrices).characteristic(top) / diagonal[:, None]
    remainder = np.angle(diagonal).sum() + np.angle(np.linalg.eigvals(scaled)).sum()
    number = (remainder - np.angle(top - known).sum() - turned) / math.pi
    return Count(round(number), points, slopes) if abs(number - round(number)) < 0.01 else None


def _follow_argument(
    block: Linearisation, points: Complexes, known: Complexes, budget: float
) -> tuple[float, Complexes, Complexes] | None:
    """The change in arg f along `points`, with steps cut until f'/f predicts the change in log f on each."""
    values, slopes = logarithm(block, points, known)
    for _ in range(_MOST_REFINEMENTS):
        if not np.isfinite(slopes).all() or len(points) > budget:
            return None
        steps = np.diff(points)
        predicted = steps * (slopes[1:] + slopes[:-1]) / 2
        error = np.diff(values) - predicted
        error -= 2j * math.pi * np.round(error.imag / (2 * math.pi))
        coarse = np.flatnonzero((np.abs(error) > 0.1) | (np.abs(steps * np.diff(slopes)) > 0.8))
        if not len(coarse):
            return float((predicted + error).imag.sum()), points, slopes
        fractions = np.array([0.5]) if block.size > 12 or len(coarse) > 200 else np.arange(1, 6) / 6
        added = (points[coarse, None] + steps[coarse, None] * fractions).ravel()
        more_values, more_slopes = logarithm(block, added, known)
        points = np.concatenate([points, added])
        order = np.argsort(points.imag)
        points = points[order]
        values = np.concatenate([values, more_values])[order]
        slopes = np.concatenate([slopes, more_slopes])[order]
    return None


def _root_free_height(block: Linearisation, line: float) -> tuple[float, np.ndarray]:
    """A height above which no root lies right of `line`, and the matrices in the basis that shows it."""
    best = (math.inf, block.matrices)
    for matrices in _bases(block, line):
        height = _height(block.kernels, matrices, line)
        if height < best[0]:
            best = (height, matrices)
        if best[0] * longest_lag(block) < _FEW_TURNS:
            break
    return best


def _bases(block: Linearisation, line: float) -> Iterator[np.ndarray]:
    """The matrices as they are; with A₀ diagonal (for stiffness); and with Δ(line) triangular."""
    yield block.matrices
    vectors = np.linalg.eig(block.matrices[0])[1]
    if np.linalg.cond(vectors) < 1e8:
        yield np.linalg.solve(vectors, block.matrices @ vectors)
    whole = block.characteristic(line).real
    if np.isfinite(whole).all():
        vectors = np.linalg.qr(np.linalg.eig(whole - np.diag(np.full(block.size, line)))[1])[0]
        yield vectors.conj().T @ block.matrices @ vectors


def _height(kernels: tuple[Kernel, ...], matrices: np.ndarray, line: float) -> float:
    """The least ω, within a factor 2, at which diag|λ - aᵢᵢ| - Σ |Aₖ|·|Kₖ| is an M-matrix for all λ beyond.

    There Δ is diagonally dominant after scaling, and so regular. The sum leaves out the diagonal of A₀.
    """
    diagonal = np.diagonal(matrices[0])
    sizes = np.abs(matrices)
    np.fill_diagonal(sizes[0], 0.0)

    def coupling(height: float) -> Floats:
        return np.einsum("k,kij->ij", [_largest(kernel, line, height) for kernel in kernels], sizes)

    def is_clear(height: float) -> bool:
        gaps = np.hypot(np.maximum(height - np.abs(diagonal.imag), 0), np.maximum(line - diagonal.real, 0))
        try:
            return bool(
                (
                    np.linalg.solve(np.diag((1 - 1e-12) * gaps) - coupling(height), np.ones(len(gaps))) > 0
                ).all()
            )
        except np.linalg.LinAlgError:
            return False

    low = 1 / max(kernel.mean for kernel in kernels)
    high = 1.2 * (coupling(0.0).sum(axis=1) + np.abs(diagonal.imag)).max() + 1e-3 * abs(line)
    if not math.isfinite(high):
        return math.inf
    while high > 2 * low:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if is_clear(middle) else (middle, high)
    return float(1.1 * high)


def _largest(kernel: Kernel, line: float, height: float) -> float:
    """A bound on |K(λ)| for Re λ ≥ `line` and |Im λ| ≥ `height`."""
    bound = np.exp(-line * kernel.lag)
    for mean, shape in kernel.gammas:
        bound *= np.hypot(1 + line * mean / shape, height * mean / shape) ** -shape
    for width in kernel.widths:
        decay = line * width
        on_axis = -np.expm1(-decay) / decay if decay else 1.0
        bound *= min(on_axis, (1 + np.exp(-decay)) / (height * width)) if height else on_axis
    return float(bound)
