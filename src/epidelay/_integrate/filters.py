"""A gamma kernel of any shape as a bank of first-order filters."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._errors import NotApplicableError, NumericsError

LARGEST_SHAPE = 1000
SOURCE = -1
_FREQUENCIES = 1j * np.logspace(-3, 15, 400)
_FULL_ACCURACY_UP_TO = 100.0


@dataclass(frozen=True, eq=False)
class FilterBank:
    """z[j]' = (rates[j] / mean) (input - z[j]), and the memory is Σ weights[j] z[j].

    The input of filter j is z[feeds[j]], or the memory's source where feeds[j] is `SOURCE`.
    """

    feeds: Integers
    rates: Floats
    weights: Floats


@functools.lru_cache(maxsize=256)
def gamma_bank(shape: float, tolerance: float) -> FilterBank:
    """An exact chain for the whole part of `shape`, then a mixture of filters for its fraction α.

    With z = λ·mean/shape, (1 + z)^-α = E[1 / (1 + zB)] for B ~ Beta(α, 1 - α). The mixture is the smallest
    quadrature of this mean whose error in the whole transform is below tolerance·(1 + |z|/100) on the
    imaginary axis.
    """
    if shape > LARGEST_SHAPE:
        raise NotApplicableError(
            f"A gamma shape of {shape:g} is above the limit of {LARGEST_SHAPE} for simulation. A kernel this "
            "narrow is nearly a fixed delay: write delay(expression, mean)."
        )
    whole = math.floor(shape)
    chain = np.arange(whole) - 1
    if whole == shape:
        return FilterBank(chain, np.full(whole, float(shape)), np.eye(1, whole, whole - 1)[0])
    fraction, z = shape - whole, _FREQUENCIES
    allowed = max(tolerance, 1e-13) * (1 + np.abs(z) / _FULL_ACCURACY_UP_TO)
    for nodes, weights in _quadratures(fraction, max(tolerance, 1e-13)):
        error = np.abs((weights / (1 + z[:, None] * nodes)).sum(axis=1) - (1 + z) ** -fraction)
        if nodes.min() > 0 and np.all(error * np.abs(1 + z) ** -whole <= allowed):
            return FilterBank(
                np.concatenate([chain, np.full(len(nodes), whole - 1)]),
                shape / np.concatenate([np.ones(whole), nodes]),
                np.concatenate([np.zeros(whole), weights]),
            )
    raise NumericsError(f"A gamma kernel of shape {shape!r} cannot be resolved this finely. Raise rtol.")


def _quadratures(fraction: float, tolerance: float) -> Iterator[tuple[Floats, Floats]]:
    if 1e-9 < fraction < 1 - 1e-9:
        for count in (2, 4, 6, 8, 10, 12, 16, 20, 26, 32):
            yield _gauss_jacobi(fraction, count)
    for reach in range(4, 40, 2):
        yield _log_trapezoid(fraction, math.pi**2 / math.log(20 / tolerance), reach)


def _gauss_jacobi(fraction: float, count: int) -> tuple[Floats, Floats]:
    from scipy.special import roots_jacobi

    with np.errstate(all="ignore"):
        nodes, weights = roots_jacobi(count, -fraction, fraction - 1)
    return (nodes + 1) / 2, weights / weights.sum()


def _log_trapezoid(fraction: float, spacing: float, reach: float) -> tuple[Floats, Floats]:
    """The trapezoid rule in x = log(1/B - 1), with each tail lumped into one node of equal mass and mean."""
    x = np.arange(-80, 80, spacing)
    nodes = 1 / (1 + np.exp(x))
    weights = np.exp((1 - fraction) * x) * nodes
    weights[0] /= -math.expm1((fraction - 1) * spacing)  # the rest of each tail is a geometric series
    weights[-1] /= -math.expm1(-fraction * spacing)
    weights /= weights.sum()
    tails = (x < -reach / 2, x > reach)
    kept = ~(tails[0] | tails[1])
    lumped_nodes = [np.average(nodes[tail], weights=weights[tail]) for tail in tails]
    return np.append(nodes[kept], lumped_nodes), np.append(weights[kept], [weights[t].sum() for t in tails])
