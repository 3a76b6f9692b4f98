"""Following characteristic roots along a family of equations until they reach the imaginary axis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Complexes, Floats, Integers
from epidelay._bifurcation.batched import eigenvalues, inverses
from epidelay._bifurcation.pencils import Pencils

END_SLACK = 2e-9  # a threshold this little beyond an end of a branch counts as at the end
_DIFFERENCE = 1e-7
_MOST_STEPS = 40


@dataclass(frozen=True)
class Family:
    """`pencils(s)` for 0 ≤ s ≤ `length`."""

    pencils: Callable[[Floats], Pencils]
    length: float


@dataclass(frozen=True)
class Crossing:
    """`multiplicity` pairs ±i·`frequency` cross at s, to the right (`sense` 1) or left (-1) as s grows."""

    s: float
    frequency: float
    sense: int
    multiplicity: int = 1

    def repeats(self, other: "Crossing") -> bool:
        return (
            abs(self.s - other.s) < 1e-7
            and abs(self.frequency - other.frequency) < 1e-6 * self.frequency
            and self.sense == other.sense
        )


def slopes_of(family: Family, s: Floats, owners: Integers, roots: Complexes) -> Complexes:
    """dλ/ds for each root, which belongs to the equation at `s[owners]`."""
    if not len(roots):
        return roots
    pencils, steps = with_neighbours(family, s)
    return pencils.newton_step(owners, roots, owners + len(s))[1] / steps[owners]


def walk_to_axis(
    family: Family, s: Floats, roots: Complexes, slopes: Complexes, low: Floats, high: Floats
) -> tuple[list[Crossing], np.ndarray]:
    """Newton's method on Re λ(s) = 0 within [`low`, `high`], for many roots at once.

    Also returns which roots turned back before they reached the axis.
    """
    crossings: list[Crossing] = []
    turned = np.zeros(len(s), dtype=bool)
    walkers, side, heading = np.arange(len(s)), np.sign(roots.real), np.sign(slopes.real)
    for _ in range(_MOST_STEPS):
        step = -roots.real / slopes.real
        target = np.clip(s + step, low[walkers], high[walkers])
        beyond = (target == s) & ((s == 0) | (s == family.length)) & (np.abs(step) < END_SLACK)
        arrived = (np.abs(step) < 1e-11) | (np.abs(roots.real) < 1e-14 * np.abs(roots)) | beyond
        roots = roots + slopes * (target - s)
        arrived &= (np.abs(step) < 1e-5) & (roots.imag > 1e-6 * np.abs(roots))
        crossings += _crossings(family, target[arrived], roots.imag[arrived], slopes.real[arrived])
        going = ~arrived & (np.abs(target - s) > 0) & ~turned[walkers]
        walkers, s = walkers[going], target[going]
        if not len(walkers):
            break
        pencils, steps = with_neighbours(family, s)
        samples = np.arange(len(s))
        roots = pencils.roots_near(samples, roots[going])
        slopes = pencils.newton_step(samples, roots, samples + len(s))[1] / steps
        turned[walkers] = (slopes.real * heading[walkers] < 0) & (roots.real * side[walkers] > 0)
    return crossings, turned


def with_neighbours(family: Family, s: Floats) -> tuple[Pencils, Floats]:
    steps = np.where(s < family.length / 2, _DIFFERENCE, -_DIFFERENCE)
    return family.pencils(np.concatenate([s, s + steps])), steps


def _crossings(family: Family, s: Floats, frequencies: Floats, speeds: Floats) -> list[Crossing]:
    if not len(s):
        return []
    value, slope = family.pencils(s).evaluate(np.arange(len(s)), 1j * frequencies)
    distances = np.abs(eigenvalues(inverses(slope) @ value))
    nearest = np.maximum(10 * distances.min(axis=1), 1e-8 * frequencies)
    multiplicities = np.maximum((distances <= nearest[:, None]).sum(axis=1), 1)
    return [
        Crossing(float(place), float(frequency), 1 if speed > 0 else -1, int(multiplicity))
        for place, frequency, speed, multiplicity in zip(s, frequencies, speeds, multiplicities, strict=True)
    ]
