"""Counting unstable roots, and finding those near the imaginary axis, by one sweep along the axis."""

from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Complexes, Floats, Integers
from epidelay._bifurcation.batched import chunks, eigenvalues, inverses, product_traces
from epidelay._bifurcation.pencils import Pencils
from epidelay._execution.interrupt import check_interrupt

_FIRST_GRID = 1.05 * np.array([1e-13, *np.geomspace(2e-3, 1, 9)])
_PARTS = 3
_NARROWEST = 1e-12


class OutOfWork(Exception):
    """The sweeps need more points than their budget."""


@dataclass
class Budget:
    points: float

    def spend(self, points: int) -> None:
        self.points -= points
        if self.points < 0:
            raise OutOfWork


@dataclass(frozen=True)
class Sweep:
    """For each sample, its roots with Re λ > 0 (-1 if unclear) and at 0. `roots[i]` is of `owners[i]`."""

    unstable: Integers
    at_zero: Integers
    owners: Integers
    roots: Complexes


def sweep(pencils: Pencils, budget: Budget) -> Sweep:
    """The argument principle on f = det Δ(iω): unstable = (n - at_zero)/2 - (change of arg f on ω > 0)/π.

    The grid is refined until each step is shorter than the distance to the nearest root, as judged by the
    dominant eigenvalue of Δ⁻¹Δ', and the change in log f agrees with the trapezoidal rule on f'/f.
    Wherever that distance has a local minimum, Newton's method is started.
    """
    reach = pencils.reach()
    defined = np.isfinite(reach)
    reach = np.where(reach > 0, reach, 1.0)
    owner = np.repeat(np.arange(len(pencils)), len(_FIRST_GRID))
    omega = (reach[:, None] * _FIRST_GRID).ravel()
    table = _measured(pencils, owner, omega, budget)
    while True:
        change, coarse = _changes(owner, omega, table)
        wide = np.flatnonzero(coarse & (np.diff(omega) > _NARROWEST * omega[1:]))
        if not len(wide):
            break
        new_owner, new_omega = np.repeat(owner[wide], _PARTS - 1), _between(omega[wide], omega[wide + 1])
        places = np.repeat(wide + 1, _PARTS - 1)
        table = np.insert(table, places, _measured(pencils, new_owner, new_omega, budget), axis=1)
        owner, omega = np.insert(owner, places, new_owner), np.insert(omega, places, new_omega)

    first = np.searchsorted(owner, np.arange(len(pencils)))
    order = (1j * omega[first] * table[1, first]).real
    turned = np.bincount(owner[1:], change, len(pencils)) + _remaining_turn(
        pencils, 1j * reach * _FIRST_GRID[-1]
    )
    count = (pencils.size - np.rint(order)) / 2 - turned / np.pi
    clear = defined & (np.bincount(owner[1:], coarse, len(pencils)) == 0)
    clear &= (np.abs(count - np.rint(count)) < 0.1) & (np.abs(order - np.rint(order)) < 0.1) & (count > -0.5)
    unstable, at_zero = (np.where(clear, np.rint(n), -1).astype(np.int64) for n in (count, order))
    return Sweep(unstable, at_zero, *_near_roots(pencils, owner, omega, table[2].real, reach))


def _measured(pencils: Pencils, owner: Integers, omega: Floats, budget: Budget) -> Complexes:
    """Rows of log f, f'/f and the reciprocal of the distance to the nearest root."""
    budget.spend(len(omega))
    table = np.empty((3, len(omega)), dtype=np.complex128)
    for part in chunks(len(omega), pencils.size):
        check_interrupt()
        value, slope = pencils.evaluate(owner[part], 1j * omega[part])
        sign, size = np.linalg.slogdet(value)
        ratio = inverses(value) @ slope
        square = ratio @ ratio
        table[0, part] = size + 1j * np.angle(sign)
        table[1, part] = np.trace(ratio, axis1=1, axis2=2)
        table[2, part] = np.abs(product_traces(square, square)) ** 0.25
    return table


def _changes(owner: Integers, omega: Floats, table: Complexes) -> tuple[Floats, np.ndarray]:
    """The change in arg f over each step, and whether the step is too long to be sure of it."""
    logarithm, slope, nearness = table
    width, inside = np.diff(omega), owner[1:] == owner[:-1]
    expected = 0.5j * width * (slope[1:] + slope[:-1])
    miss = np.diff(logarithm) - expected
    turn_miss = (miss.imag + np.pi) % (2 * np.pi) - np.pi
    long = width * np.maximum(nearness.real[1:], nearness.real[:-1]) > 1.5
    coarse = inside & (long | (np.hypot(miss.real, turn_miss) > 0.4))
    return np.where(inside, expected.imag + turn_miss, 0.0), coarse


def _between(low: Floats, high: Floats) -> Floats:
    low, high, shares = low[:, None], high[:, None], np.arange(1, _PARTS) / _PARTS
    return np.where(high > 4 * low, low * (high / low) ** shares, low + (high - low) * shares).ravel()


def _remaining_turn(pencils: Pencils, z: Complexes) -> Floats:
    """The change in arg f from z up to i∞, where each eigenvalue of Δ/z stays in the right half-plane."""
    value = pencils.evaluate(np.arange(len(z)), z)[0]
    return -np.angle(eigenvalues(value / z[:, None, None])).sum(axis=1)


def _near_roots(
    pencils: Pencils, owner: Integers, omega: Floats, nearness: Floats, reach: Floats
) -> tuple[Integers, Complexes]:
    """Complex roots with Im λ > 0, from the peaks of `nearness`."""
    last = np.append(owner[1:] != owner[:-1], True)
    rises = np.append(False, (np.diff(nearness) > 0) & ~last[:-1])
    peaks = np.flatnonzero(rises & (last | ~np.roll(rises, -1)) & (nearness * omega > 0.5))
    roots = pencils.roots_near(owner[peaks], 1j * omega[peaks])
    kept = (np.abs(roots.imag) > 1e-6 * np.abs(roots)) & (np.abs(roots) > 1e-11 * reach[owner[peaks]])
    return owner[peaks][kept], roots.real[kept] + 1j * np.abs(roots.imag[kept])
