"""The nearest minimum of the misfit."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from epidelay._arrays import Floats
from epidelay._studies.fitting.problem import Point, Problem
from epidelay._studies.fitting.sample import Mask

Penalty = Callable[[Floats], Floats]  # rows of u -> a column of further residuals
_MOST_ROUNDS = 12
_SETTLED = 1e-3
_MOST_TRIALS = 150


def descend(
    problem: Problem,
    u: Floats,
    spreads: Floats,
    *,
    held: int | Sequence[int] = (),
    penalty: Penalty | None = None,
    tolerance: float = 1e-7,
) -> Point:
    """Alternate trust-region least squares on u, with the spreads fixed, and the best spreads for that u.

    The two are orthogonal in the Fisher information, so a few rounds are enough. The unknowns `held` stay.
    """
    moving = ~np.isin(np.arange(len(u)), held)
    if not moving.any():
        return problem.point(u)
    # With one series, σ only rescales the sum of squares, and the minimum does not move.
    scale_free = len(spreads) == 1 and problem.likelihood.name == "normal"
    for _ in range(_MOST_ROUNDS):
        u = _least_squares(problem, u, spreads, moving, penalty, tolerance)
        point = problem.point(u)
        changed = np.abs(np.log(point.spreads / spreads)) > _SETTLED * (1 if tolerance < 1e-8 else 30)
        spreads = point.spreads
        if scale_free or not changed.any() or np.isinf(point.misfit):
            break
    return point


def _least_squares(
    problem: Problem, start: Floats, spreads: Floats, moving: Mask, penalty: Penalty | None, tolerance: float
) -> Floats:
    # SciPy sizes its first step by the length of x, so x is 1 at the start wherever that is.
    shift = start[moving] - 1

    def whole(x: Floats) -> Floats:
        u = start.copy()
        u[moving] = x + shift
        return np.clip(u, *problem.box)

    def residuals(rows: Floats) -> Floats:
        own = problem.residuals(rows, spreads)
        return own if penalty is None else np.hstack([own, penalty(rows)])

    low, high = problem.box[:, moving] - shift
    try:
        with np.errstate(all="ignore"):
            found = optimize.least_squares(
                lambda x: residuals(whole(x)[None])[0],
                np.clip(1.0, low, high),
                lambda x: problem.jacobian(residuals, whole(x), moving),
                bounds=(low, high),
                ftol=tolerance,
                xtol=1e-10,
                gtol=1e-12,
                max_nfev=_MOST_TRIALS,
            )
    except ValueError:  # SciPy's word for a start, or a step, that is not finite
        return start
    return whole(found.x)
