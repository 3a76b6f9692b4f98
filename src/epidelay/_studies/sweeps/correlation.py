"""Partial rank correlation coefficients (PRCC) over a sample."""

import math
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Correlations:
    """One entry for each parameter: the coefficient, its 95% interval and its p-value. NaN if undefined."""

    value: Floats
    low: Floats
    high: Floats
    p_value: Floats
    explained: float  # the share of the variance of the measure's ranks that the parameters' ranks explain


def partial_rank_correlations(points: Floats, measure: Floats) -> Correlations | None:
    """The correlation of each parameter's ranks with the measure's, given the other parameters' ranks.

    With the centred ranks X (n rows, k columns) and y, regress y on X: b = G Xᵀy, with G = (XᵀX)⁻¹. The
    residuals of Xⱼ and of y on the other columns then have the correlation

        r = e / sqrt(e² + |y - Xb|²),  where e = bⱼ / sqrt(Gⱼⱼ).

    The p-value is Student's, with n - k - 1 degrees of freedom, and the interval is Fisher's,
    tanh(atanh r ± 1.96 / sqrt(n - k - 2)). None if the measure is constant or the rows are too few.
    """
    from scipy import stats

    known = np.isfinite(measure)
    points, measure = points[known], measure[known]
    n, k = points.shape
    if n < k + 3 or np.ptp(measure) <= _ROUNDING * np.abs(measure).max():
        return None
    x, y = stats.rankdata(points, axis=0) - (n + 1) / 2, stats.rankdata(measure) - (n + 1) / 2
    if np.linalg.matrix_rank(x.T @ x) < k:
        return None
    g = np.linalg.inv(x.T @ x)
    b = g @ (x.T @ y)
    e, unexplained = b / np.sqrt(np.diag(g)), float(np.linalg.norm(y - x @ b))
    # Where the other parameters fix the ranks exactly, what is left to correlate is only rounding.
    left = np.hypot(e, unexplained)
    r = np.where(left > _ROUNDING * np.linalg.norm(y), e, 0.0) / np.maximum(left, np.finfo(float).tiny)
    with np.errstate(divide="ignore"):
        z, t = np.arctanh(r), r * np.sqrt((n - k - 1) / (1 - r**2))
    reach = stats.norm.ppf(0.975) / math.sqrt(n - k - 2)
    p_value = 2 * stats.t.sf(np.abs(t), n - k - 1)
    return Correlations(r, np.tanh(z - reach), np.tanh(z + reach), p_value, 1 - unexplained**2 / float(y @ y))
