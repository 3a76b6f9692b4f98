"""How the data scatter about the model's mean.

Each likelihood has residuals whose squares add up to -2 log L, less a constant, so that one least-squares
optimiser serves them all. A series' `spread` is σ for the normal, and k for the negative binomial, whose
variance is mean + mean²/k.
"""

import math
from typing import ClassVar

import numpy as np
from scipy import optimize, special

from epidelay._arrays import Floats
from epidelay._errors import InputError, suggestion

LEAST_MEAN = 1e-10  # a count above 0 would be impossible with a mean of 0
GREATEST_K = 1e8
_LEAST_K = 1e-3
_SOLVER_NOISE = 1e-6  # scatter below this share of the data's size is the solver's, not the data's


class Likelihood:
    name: ClassVar[str]
    spread_name: ClassVar[str | None] = None

    def first_spread(self, y: Floats) -> float:
        """A spread with which to start, when the mean may still be far off."""
        return math.nan

    def best_spread(self, y: Floats, mean: Floats) -> float:
        return math.nan

    def residuals(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        raise NotImplementedError

    def log_density(self, y: Floats, mean: Floats, spread: Floats | float) -> Floats:
        raise NotImplementedError

    def quantile(self, share: float, mean: Floats, spread: float) -> Floats:
        """The least count that `share` of the counts do not exceed."""
        raise NotImplementedError


class Normal(Likelihood):
    name, spread_name = "normal", "sigma"

    def first_spread(self, y: Floats) -> float:
        return _root_mean_square(y) or 1.0

    def best_spread(self, y: Floats, mean: Floats) -> float:
        return max(_root_mean_square(y - mean), _SOLVER_NOISE * self.first_spread(y))

    def residuals(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        return (y - mean) / spread

    def log_density(self, y: Floats, mean: Floats, spread: Floats | float) -> Floats:
        return -0.5 * ((y - mean) / spread) ** 2 - np.log(spread) - 0.5 * math.log(2 * math.pi)


class Poisson(Likelihood):
    name = "poisson"

    def residuals(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        """Deviance residuals, ±sqrt(2·(y·log(y/mean) - y + mean))."""
        mean = _positive(mean)
        return np.sign(y - mean) * np.sqrt(2 * _half_deviance(y, mean))

    def log_density(self, y: Floats, mean: Floats, spread: Floats | float) -> Floats:
        return special.xlogy(y, y) - y - special.gammaln(y + 1) - _half_deviance(y, _positive(mean))

    def quantile(self, share: float, mean: Floats, spread: float) -> Floats:
        mean = _positive(mean)
        return np.where(np.exp(-mean) >= share, 0.0, np.ceil(special.pdtrik(share, mean)))


class NegativeBinomial(Likelihood):
    name, spread_name = "negative-binomial", "k"

    def first_spread(self, y: Floats) -> float:
        return 10.0

    def best_spread(self, y: Floats, mean: Floats) -> float:
        def misfit(log_k: float) -> float:
            return -float(self.log_density(y, mean, math.exp(log_k)).sum())

        ends = (math.log(_LEAST_K), math.log(GREATEST_K))
        best = optimize.minimize_scalar(misfit, bounds=ends, method="bounded", options={"xatol": 1e-4})
        return GREATEST_K if misfit(ends[1]) <= best.fun + 1e-4 else math.exp(best.x)

    def residuals(self, y: Floats, mean: Floats, spread: Floats) -> Floats:
        """Deviance residuals, ±sqrt(2·(y·log(y/mean) - (y + k)·log((y + k)/(mean + k))))."""
        mean = _positive(mean)
        half = _half_deviance(y, mean) - _half_deviance(y + spread, mean + spread)
        far = special.xlogy(y, y / mean) - (y + spread) * np.log((y + spread) / (mean + spread))
        half = np.where(mean > 1e3 * (y + spread), far, half)  # there the two terms of the first form cancel
        return np.sign(y - mean) * np.sqrt(2 * np.maximum(half, 0))

    def log_density(self, y: Floats, mean: Floats, spread: Floats | float) -> Floats:
        mean = _positive(mean)
        ways = -np.log(y + spread) - special.betaln(y + 1, spread)
        return ways - spread * np.log1p(mean / spread) - y * np.log1p(spread / mean)

    def quantile(self, share: float, mean: Floats, spread: float) -> Floats:
        chance = spread / (spread + np.maximum(mean, 1e-6))
        return np.where(chance**spread >= share, 0.0, np.ceil(special.nbdtrik(share, spread, chance)))


def likelihood_named(name: str) -> Likelihood:
    known = {kind.name: kind for kind in (Normal, Poisson, NegativeBinomial)}
    if name not in known:
        raise InputError(f"--likelihood {name}: there is no such likelihood. {suggestion(str(name), known)}")
    return known[name]()


def _positive(mean: Floats) -> Floats:
    return np.maximum(mean, LEAST_MEAN)


def _half_deviance(y: Floats, mean: Floats) -> Floats:
    """y·log(y/mean) - y + mean, by way of log1p where y and the mean are close."""
    excess = (mean - y) / np.where(y > 0, y, 1.0)
    close = y * (excess - np.log1p(np.maximum(excess, -0.5)))
    return np.maximum(np.where((y > 0) & (np.abs(excess) < 0.5), close, special.kl_div(y, mean)), 0)


def _root_mean_square(values: Floats) -> float:
    return math.sqrt(float(np.mean(values**2)))
