"""The crossings of Δ(λ) = λI - A - B·e^(-λτ), in a family where nothing changes but the lag τ."""

import math

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._bifurcation.batched import eigenvalues, inverses
from epidelay._bifurcation.hopf_walk import Crossing, Family, slopes_of, walk_to_axis, with_neighbours
from epidelay._bifurcation.pencils import Pencils, Route

_LARGEST_BLOCK = 10
_NEAR = 1e-3  # generous, since Newton's method has the last word on each candidate
_MOST_CANDIDATES = 5000


def lag_crossings(family: Family, s: Floats, bounds: tuple[float, float]) -> list[Crossing] | None:
    """Every crossing within `bounds`, or None if the samples `s` show that the family has another form."""
    pencils = family.pencils(s)
    if (form := _single_lag(pencils)) is None:
        return None
    present, past, route = form
    lags = np.asarray(pencils.kernel(route, slice(None)).lag)
    if not ((np.diff(lags) > 0).all() or (np.diff(lags) < 0).all()):
        return None
    wanted: list[float] = []
    frequencies: list[float] = []
    for frequency, angle in _frequencies_and_angles(present, past):
        first, last = (np.array([lags.min(), lags.max()]) * frequency - angle) / math.tau
        if len(wanted) + last - first > _MOST_CANDIDATES:
            return None
        turns = np.arange(math.ceil(first - _NEAR), math.floor(last + _NEAR) + 1)
        wanted += list((angle + math.tau * turns) / frequency)
        frequencies += [frequency] * len(turns)
    if not wanted:
        return []
    order = np.argsort(lags)
    places = np.interp(wanted, lags[order], s[order])
    for _ in range(5):
        near, steps = with_neighbours(family, places)
        here, beside = np.reshape(near.kernel(route, slice(None)).lag, (2, -1))
        places = np.clip(places + np.nan_to_num((wanted - here) * steps / (beside - here)), *bounds)
    return _polished(family, places, 1j * np.array(frequencies), bounds)


def _single_lag(pencils: Pencils) -> tuple[Floats, Floats, Route] | None:
    """A, B and the route of B. Kernels of zero length count as the present."""
    if pencils.size > _LARGEST_BLOCK:
        return None
    matrices, routes = np.zeros((2, pencils.size, pencils.size)), []
    for term in pencils.terms:
        is_past = bool(np.any(pencils.kernel(term.route, slice(None)).mean))
        if (term.values != term.values[0]).any():
            return None
        routes += [term.route] * is_past
        matrices[int(is_past), term.rows, term.columns] += term.values[0]
    if len(routes) != 1 or routes[0][1] or not np.isfinite(matrices).all():
        return None
    return matrices[0], matrices[1], routes[0]


def _frequencies_and_angles(a: Floats, b: Floats) -> list[tuple[float, float]]:
    """Each (ω, θ) that may solve det(iωI - a - b·e^(-iθ)) = 0.

    By Louisell's method, iω is an eigenvalue of [[a⊗I, b⊗I], [-I⊗b, -I⊗a]], whatever the lag.
    """
    one = np.eye(len(a))
    roots = eigenvalues(np.block([[np.kron(a, one), np.kron(b, one)], [-np.kron(one, b), -np.kron(one, a)]]))
    frequencies = roots.imag[np.abs(roots.real) < _NEAR * roots.imag]
    turns = eigenvalues(inverses(1j * frequencies[:, None, None] * one - a) @ b)
    rows, columns = np.nonzero(np.abs(np.abs(turns) - 1) < 10 * _NEAR)
    return list(zip(frequencies[rows].tolist(), np.angle(turns[rows, columns]).tolist(), strict=True))


def _polished(family: Family, s: Floats, guesses: Complexes, bounds: tuple[float, float]) -> list[Crossing]:
    roots = family.pencils(s).roots_near(np.arange(len(s)), guesses)
    kept = np.abs(roots - guesses) < 0.1 * np.abs(guesses)
    if not kept.any():
        return []
    s, roots = s[kept], roots[kept]
    slopes = slopes_of(family, s, np.arange(len(s)), roots)
    return walk_to_axis(family, s, roots, slopes, *(np.full(len(s), end) for end in bounds))[0]
