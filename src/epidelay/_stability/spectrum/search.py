"""The rightmost roots of one irreducible block: guess, refine, count, and hunt for any that are missing."""

import math
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Complexes
from epidelay._stability.linearisation import Linearisation
from epidelay._stability.spectrum.collocation import approximate_roots, is_rational
from epidelay._stability.spectrum.counting import Count, count_right_of
from epidelay._stability.spectrum.determinant import NO_ROOTS, fastest_rate, logarithm, longest_lag
from epidelay._stability.spectrum.refinement import with_new_roots

_ROUNDS = 80
_LARGEST_TO_POLISH = 24
_FRUITLESS_HUNTS = 3
_LARGEST_EXPONENT = 300.0  # of exp(-λ·lag), well short of overflow


@dataclass(frozen=True)
class BlockRoots:
    """`roots` holds conjugates too, and every root with Re λ > `horizon`. That is +∞ if no count agreed."""

    roots: Complexes
    horizon: float


def block_roots(block: Linearisation, count: int) -> BlockRoots:
    if len(block.kernels) == 1:
        return BlockRoots(_eigenvalues(block), -math.inf)
    guesses = approximate_roots(block, nodes=min(10 + 2 * count, 60))
    guesses = guesses[guesses.imag >= 0]
    if is_rational(block):
        return BlockRoots(_polished(block, _without_false_roots(block, guesses)), -math.inf)
    floor = _floor(block)
    # The fast eigenvalues are inexact and may stray right of the true roots, so the slowest are tried too.
    guesses = guesses[
        np.union1d(np.argsort(-guesses.real)[: 2 * count + 2], np.argsort(abs(guesses))[: count + 3])
    ]
    known = with_new_roots(block, NO_ROOTS, guesses, iterations=12)
    if 0 < np.count_nonzero(known.imag >= 0) <= count:
        # Far up a chain, the roots are 2π/lag apart.
        along = known[np.argmax(known.imag)] + 2j * np.pi / longest_lag(block) * np.arange(1, count + 3)
        known = with_new_roots(block, known, along, iterations=12)
    return _completed(block, known[known.real > floor], count, floor)


def _eigenvalues(block: Linearisation) -> Complexes:
    values = np.linalg.eigvals(block.matrices[0]).astype(np.complex128)
    values = np.where(np.abs(values.imag) < 1e-13 * np.abs(values), values.real, values)
    distances = np.abs(values[:, None] - values)
    is_split = (distances < 1e-4 * np.abs(values)) & (distances > 1e-12 * np.abs(values))
    return _polished(block, values) if is_split.any() else values


def _polished(block: Linearisation, roots: Complexes) -> Complexes:
    """Rounding splits a multiple eigenvalue by far more than it moves a simple one; this joins it again."""
    if block.size > _LARGEST_TO_POLISH or not len(roots):
        return roots
    better = with_new_roots(block, NO_ROOTS, roots[roots.imag >= 0], iterations=3)
    return better if len(better) == len(roots) else roots


def _without_false_roots(block: Linearisation, eigenvalues: Complexes) -> Complexes:
    """Drop the chains' own modes: they lie at a kernel's pole, or rounding scatters them round it."""
    poles = np.array([-shape / mean for kernel in block.kernels for mean, shape in kernel.gammas])
    distances = np.abs(eigenvalues[:, None] - poles).min(axis=1)
    newton_steps = 1 / np.abs(logarithm(block, eigenvalues)[1])
    roots = eigenvalues[(newton_steps < 1e-4 * distances) & (distances > 1e-13 * np.abs(eigenvalues))]
    return np.concatenate([roots, roots[roots.imag > 0].conj()])


def _floor(block: Linearisation) -> float:
    """How far left the search may go: short of any pole or branch cut, and of overflow."""
    floors = [-_LARGEST_EXPONENT / (k.lag + sum(k.widths)) for k in block.kernels if k.lag or k.widths]
    for mean, shape in (gamma for kernel in block.kernels for gamma in kernel.gammas):
        floors.append(-shape / mean * (1 - max(1e-6, 1e-12 ** (1 / shape))))
    return max(floors)


def _completed(block: Linearisation, known: Complexes, count: int, floor: float) -> BlockRoots:
    """Move a line left until `count` roots lie right of it and the argument principle finds no others."""
    lag = longest_lag(block)
    clear = math.inf  # every root right of this is known
    blocked = -math.inf  # a count here failed, or found too many to hunt for
    random = np.random.default_rng(0)
    fruitless = 0
    most_turns = math.inf  # once a line is clear, a step that lets in a crowd of roots is too long
    for _ in range(_ROUNDS):
        line = max(_next_line(known, count, clear, lag), floor)
        if line <= blocked:
            right = min(clear, max(known.real.max(initial=0.0), 0.0) + min(1 / lag, fastest_rate(block)))
            if right - blocked < 0.02 / lag and math.isfinite(clear):
                break
            line = blocked + 0.53 * (right - blocked)
        missing = count_right_of(block, line, known, most_turns)
        if missing is None or missing.number < 0:
            blocked = line
        elif missing.number == 0:
            clear, most_turns = line, 100 + 10 * count + 4 * lag * missing.points[-1].imag
            if line <= floor or np.count_nonzero((known.real > line) & (known.imag >= 0)) >= count:
                break
        else:
            before = np.count_nonzero(known.real > line)
            known = with_new_roots(block, known, _seeds(block, missing, clear, random), iterations=50)
            known = known[known.real > floor]
            if np.count_nonzero(known.real > line) == before:
                fruitless += 1
                blocked = line if fruitless % _FRUITLESS_HUNTS == 0 else blocked
                if fruitless == 3 * _FRUITLESS_HUNTS:
                    break
    return BlockRoots(known, clear)


def _next_line(known: Complexes, count: int, clear: float, lag: float) -> float:
    """In the first gap after the roots that are wanted, or a step further left if too few are known."""
    parts = np.sort(known.real[known.imag >= 0])[::-1]
    if len(parts) < count and math.isfinite(clear):
        return clear - 2.1 / lag - 0.2 * abs(clear)
    if not len(parts):
        return -0.47 / lag
    parts = np.unique(parts[min(count, len(parts)) - 1 :])[::-1][:4]
    gaps = parts[:-1] - parts[1:]
    sizes = np.abs(parts[:-1]) + 0.01 / lag
    # Narrow gaps are a last resort. They come from chains of roots that are all but vertical.
    for usable in (gaps > 1e-9 * sizes, gaps > 1e-13 * sizes):
        if usable.any():
            first = np.argmax(usable)
            return float(parts[first] - min(0.47 * gaps[first], 0.1 / lag))
    is_chain = len(set(known.imag[known.real >= parts[-1]].tolist())) > 2 and len(parts) > 2
    return float(parts[-1] - (1e-13 * sizes[-1] if is_chain else 0.1 / lag))


def _seeds(block: Linearisation, missing: Count, clear: float, random: np.random.Generator) -> Complexes:
    """Starts for Newton's method: where f'/f peaks on the line, and scattered to its right."""
    most = int(np.clip(3e6 / block.size**3, 12, 600))
    points, pull = missing.points, np.abs(missing.slopes)
    padded = np.concatenate([[0.0], pull, [0.0]])
    peaks = np.flatnonzero((pull >= padded[:-2]) & (pull >= padded[2:]))
    # f'/f ≈ 1/(λ - root) has a negative real part beside a root that lies right of the line.
    peaks = peaks[np.argsort(missing.slopes.real[peaks])][:most]
    line = points[0].real
    width = min(clear, fastest_rate(block)) - line
    number = min(most, 24 + 2 * missing.number)
    heights = np.where(random.random(number) < 0.15, 0.0, random.choice(points.imag, number))
    narrowest = min(width, 1 / longest_lag(block)) / 30
    depths = narrowest * (width / narrowest) ** random.random(number)
    return np.concatenate([points[peaks], line + depths + 1j * heights])
