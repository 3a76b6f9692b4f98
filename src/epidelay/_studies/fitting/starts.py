"""Where each descent begins."""

import math

import numpy as np

from epidelay._arrays import Floats
from epidelay._studies.fitting.descent import descend
from epidelay._studies.fitting.problem import Point, Problem
from epidelay._studies.fitting.unknowns import Unknown

_CANDIDATES = 24
_DECADES = (0.5, 1.0, 2.0, 1.0, 3.0)  # how far successive starts stray from the centre
_FACTORS = 10 ** np.arange(-9, 3.1, 1 / 3)
_GOLDEN = (math.sqrt(5) - 1) / 2


def from_start(problem: Problem, centre: Floats, seed: int, index: int) -> Point:
    """Start 0 is the centre, and start 1 the centre with its orders of magnitude mended.

    Each other is the most promising of its own random candidates. A delay often has several valleys, so every
    second of these first holds one delay at a value of its own, and these values spread over its range.
    Gamma shapes are first held at whole numbers, which are quick to solve.
    """
    spreads = problem.first_spreads()
    if index < 2:
        u = _rescaled(problem, centre) if index else problem.coordinates(centre)
        return descend(problem, u, spreads, tolerance=1e-6)
    random = np.random.default_rng([seed, index])
    decades = _DECADES[index % len(_DECADES)]
    pairs = zip(problem.unknowns, centre.tolist(), strict=True)
    candidates = np.column_stack([_candidates(*pair, decades, random) for pair in pairs])
    delays = [k for k, unknown in enumerate(problem.unknowns) if unknown.role == "delay" and unknown.low >= 0]
    held = [k for k, unknown in enumerate(problem.unknowns) if unknown.role == "shape"]
    candidates[:, held] = np.maximum(1, np.round(candidates[:, held]))
    if delays and not index % 2:
        turn, which = divmod(index // 2, len(delays))
        delay, share = delays[which], (turn * _GOLDEN + np.random.default_rng(seed).random()) % 1
        low, high = problem.unknowns[delay].low, problem.unknowns[delay].high
        reach = high - low if math.isfinite(high) else max(problem.ends[-1] / 2, 3 * (centre[delay] - low))
        candidates[:, delay] = low + reach * share ** (1 if math.isfinite(high) else 2)
        held.append(delay)
    u = _most_promising(problem, candidates)
    if held:
        u = descend(problem, u, spreads, held=held, tolerance=1e-3).u
    return descend(problem, u, spreads, tolerance=1e-6)


def _rescaled(problem: Problem, centre: Floats) -> Floats:
    """The best change to one unknown by a power of ten, as a contact rate needs if it is not per head."""
    candidates = [centre[None]]
    for k, unknown in enumerate(problem.unknowns):
        if unknown.role == "other":
            candidates.append(np.tile(centre, (len(_FACTORS), 1)))
            candidates[-1][:, k] = (centre[k] or unknown.typical) * _FACTORS
    return _most_promising(problem, np.vstack(candidates))


def _most_promising(problem: Problem, candidates: Floats) -> Floats:
    rows = np.unique(np.clip(problem.coordinates(candidates), *problem.box), axis=0)
    return rows[np.argmin(_distances(problem, problem.means(rows)))]


def _candidates(unknown: Unknown, centre: float, decades: float, random: np.random.Generator) -> Floats:
    """One coordinate of a Latin hypercube: over the bounds if there are two, else about the centre."""
    shares = (random.permutation(_CANDIDATES) + random.random(_CANDIDATES)) / _CANDIDATES
    low, high, decades = unknown.low, unknown.high, _DECADES[0] if unknown.role == "shape" else decades
    if math.isfinite(high - low) and decades >= 1:
        if decades == 1:
            return low + shares * (high - low)
        ends = np.arcsinh(np.array([low, high]) / unknown.scale)
        return unknown.scale * np.sinh(ends[0] + shares * (ends[1] - ends[0]))
    vanishing = abs(centre) < 1e-6 * unknown.typical
    sizes = (unknown.typical if vanishing else abs(centre)) * 10 ** ((2 * shares - 1) * (decades + vanishing))
    if low < 0 < high and (decades > 1 or vanishing):
        return sizes * random.choice([-1, 1], _CANDIDATES)
    return -sizes if centre < 0 or high <= 0 else sizes


def _distances(problem: Problem, means: Floats) -> Floats:
    """Measured on a compressed scale, on which an epidemic at the wrong time still beats none at all."""
    sizes = np.sqrt(np.bincount(problem.series, problem.y**2) / np.bincount(problem.series))
    scale = 0.05 * np.where(sizes > 0, sizes, 1.0)[problem.series]
    squares = ((np.arcsinh(means / scale) - np.arcsinh(problem.y / scale)) ** 2).sum(axis=1)
    return np.where(np.isnan(squares), np.inf, squares)
