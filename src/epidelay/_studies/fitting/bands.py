"""The fitted curves, carried on past the data, with their uncertainty."""

import math
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._studies.fitting.intervals import Inference
from epidelay._studies.fitting.problem import LEVEL, Problem, covariance_root

_SMOOTH_POINTS = 240
_MOST_FORECASTS = 2000
_DIRECTIONS = 24  # the times, for each series, at which the extremes are sought
_RESCALINGS = 4


@dataclass(frozen=True, eq=False)
class Bands:
    """A row for each observable and a column for each time. The band for new data holds that for the mean."""

    t: Floats
    ahead: np.ndarray  # marks the forecast's own times, spaced as the data are
    mean: Floats
    mean_low: Floats
    mean_high: Floats
    data_low: Floats
    data_high: Floats


def bands_of(inference: Inference, spacing: float, horizon: float) -> Bands:
    """The band of the mean is the envelope of curves whose misfit is within the cutoff.

    For new data, its distance from the mean is added in quadrature to that of the likelihood's quantile.
    """
    problem, best = inference.problem, inference.best
    begins, ends, ahead = _grid(problem, spacing, horizon)

    def curves(rows: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return problem.predictor(problem.values(rows), begins, ends)

    picks = np.unique(np.linspace(0, len(ends) - 1, _DIRECTIONS).astype(int))
    slopes = problem.jacobian(
        lambda rows: np.nan_to_num(curves(rows)[..., picks].reshape(len(rows), -1)), best.u
    )
    plausible = curves(
        np.vstack([best.u, *(point.u for point in inference.points), _extremes(inference, slopes)])
    )
    mean, low, high = plausible[0], np.fmin.reduce(plausible), np.fmax.reduce(plausible)
    below, above = (_scatter(inference, mean, share) for share in ((1 - LEVEL) / 2, (1 + LEVEL) / 2))
    data_low, data_high = mean - np.hypot(mean - low, below), mean + np.hypot(high - mean, above)
    if problem.likelihood.name != "normal":
        data_low = np.maximum(data_low, 0)
    return Bands(ends, ahead, mean, low, high, data_low, data_high)


def _grid(problem: Problem, spacing: float, horizon: float) -> tuple[Floats, Floats, np.ndarray]:
    ends, rows = np.unique(problem.ends, return_index=True)
    steps = math.ceil(horizon / spacing - 1e-9)
    future = ends[-1] + spacing * np.unique(np.linspace(1, steps, min(steps, _MOST_FORECASTS)).round())
    begins, ends = np.concatenate([problem.begins[rows], future - spacing]), np.concatenate([ends, future])
    if all(formula is None for formula in problem.predictor.formulas):
        begins = ends = np.union1d(ends, np.linspace(0, ends[-1], _SMOOTH_POINTS))
    return begins, ends, np.isin(ends, future)


def _extremes(inference: Inference, slopes: Floats) -> Floats:
    """Points on the edge of the likelihood region, in the directions that move the curves most.

    With covariance RRᵀ and a curve's gradient g, that is ±R·Rᵀg/|Rᵀg|, rescaled to meet the cutoff.
    """
    problem, best, root = inference.problem, inference.best, covariance_root(inference.sensitivity)
    lengths = np.linalg.norm(slopes @ root, axis=1, keepdims=True)
    steps = math.sqrt(problem.cutoff) * (slopes @ root / np.where(lengths > 0, lengths, 1.0)) @ root.T
    steps = np.vstack([steps, -steps])
    steps /= np.maximum(1, np.abs(steps).max(axis=1, keepdims=True) / 2)
    least = _squares(inference, best.u[None])
    kept = [best.u[None]]
    for _ in range(_RESCALINGS):
        rows = np.clip(best.u + steps, *problem.box)
        share = np.nan_to_num((_squares(inference, rows) - least) / problem.cutoff, nan=np.inf)
        kept.append(rows[share < 1.05])
        steps = (steps / np.sqrt(np.clip(share, 0.25, 25))[:, None])[np.abs(share - 1) > 0.05]
        if not len(steps):
            break
    return np.vstack(kept)


def _squares(inference: Inference, rows: Floats) -> Floats:
    """The misfit, less a constant; for the normal, with each σ at its best."""
    problem = inference.problem
    squares = problem.residuals(rows, inference.best.spreads) ** 2
    if problem.likelihood.name != "normal":
        return squares.sum(axis=1)
    groups = [problem.series == j for j in range(len(problem.used))]
    return np.sum([g.sum() * np.log(np.maximum(squares[:, g].mean(axis=1), 1)) for g in groups], axis=0)


def _scatter(inference: Inference, mean: Floats, share: float) -> Floats:
    """How far the likelihood's quantile lies from the mean; a fitted σ is widened to Student's t."""
    problem = inference.problem
    likelihood, spreads = problem.likelihood, inference.best.spreads
    if likelihood.name == "normal":
        widening = math.sqrt(len(problem.y) * math.expm1(problem.cutoff / len(problem.y)))
        return np.broadcast_to(spreads[:, None] * widening, mean.shape)
    with np.errstate(all="ignore"):
        return (
            np.array(
                [likelihood.quantile(share, row, spread) for row, spread in zip(mean, spreads, strict=True)]
            )
            - mean
        )
