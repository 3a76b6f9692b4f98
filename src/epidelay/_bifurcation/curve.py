"""A curve F(y) = 0 that has been traced, and Newton's method for getting onto it."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.batched import solved

_TOLERANCE = 1e-9  # on the last Newton step, so the error left is far smaller


class Equations(Protocol):
    def evaluate(self, y: Floats) -> tuple[Floats, Floats]:
        """F(y) and its Jacobian."""


@dataclass(frozen=True)
class Ending:
    """Why and where a curve stops: at a wall, where a positive entry is zero, at its start, or short."""

    reason: Literal["wall", "zero", "closed", "escaped", "lost"]
    y: Floats


def corrected(
    equations: Equations, guess: Floats, normal: Floats, scale: Floats, iterations: int = 10
) -> tuple[Floats, Floats, np.ndarray]:
    """Newton's method for F(y) = 0 on the plane `normal`·(y - `guess`)/`scale` = 0, for one guess or many.

    Returns y, the Jacobian at the last iterate, and whether it converged.
    """
    y = guess
    for _ in range(iterations):
        residual, jacobian = equations.evaluate(y)
        matrix, weights = _bordered(jacobian, scale, normal)
        right = np.zeros(y.shape)
        right[..., :-1] = residual / weights
        change = solved(matrix, right)
        y = y - change * scale
        size = np.abs(change).max(axis=-1)
        if not (size > _TOLERANCE).any():
            break
    return y, jacobian, size <= _TOLERANCE


def tangent_at(jacobian: Floats, scale: Floats, previous: Floats | None = None) -> Floats | None:
    """The null vector of the Jacobian, of unit length in `scale`, on the side of `previous`."""
    if not np.isfinite(jacobian).all():
        return None
    matrix, _ = _bordered(jacobian, scale, np.zeros(len(scale)) if previous is None else previous / scale)
    if previous is None:
        matrix[-1] = np.linalg.svd(matrix)[2][-1]
    tangent = solved(matrix, np.eye(len(scale))[-1])
    length = np.linalg.norm(tangent)
    return tangent / length * scale if 0 < length < 1e14 else None


def handedness(jacobian: Floats, tangent: Floats, scale: Floats) -> float:
    """The sign of det [J; tangent], which changes along a curve only where another curve crosses it."""
    return float(np.linalg.slogdet(_bordered(jacobian, scale, tangent / scale)[0])[0])


def _bordered(jacobian: Floats, scale: Floats, border: Floats) -> tuple[Floats, Floats]:
    """The Jacobian in scaled unknowns with rows of unit size, over `border`; and the rows' former sizes."""
    rows = jacobian * scale[..., None, :]
    weights = np.abs(rows).max(axis=-1)
    weights[weights == 0] = 1.0
    return np.concatenate([rows / weights[..., None], border[..., None, :]], axis=-2), weights


@dataclass(frozen=True, eq=False)
class Curve:
    """Nodes `y` at arclengths `s`, joined by cubic Hermite arcs with the derivatives `tangents`."""

    equations: Equations | None  # None if the arcs are exact
    s: Floats
    y: Floats
    tangents: Floats
    scales: Floats
    corners: tuple[float, ...]
    endings: tuple[Ending, Ending]

    @classmethod
    def through(
        cls,
        equations: Equations | None,
        y: Floats,
        tangents: Floats,
        scales: Floats,
        corners: list[int],
        endings: tuple[Ending, Ending],
    ) -> "Curve":
        chords = np.linalg.norm(np.diff(y, axis=0) * 2 / (scales[1:] + scales[:-1]), axis=1)
        s = np.concatenate([[0.0], np.cumsum(np.maximum(chords, 1e-13))])
        return cls(equations, s, y, tangents, scales, tuple(s[corners]), endings)

    @property
    def length(self) -> float:
        return float(self.s[-1])

    def arcs(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """The arcs' value, derivative and scale at each s."""
        k = np.clip(np.searchsorted(self.s, s) - 1, 0, len(self.s) - 2)
        width = (self.s[k + 1] - self.s[k])[:, None]
        u = (s - self.s[k])[:, None] / width
        first, last = self.tangents[k] * width, self.tangents[k + 1] * width
        rise = self.y[k + 1] - self.y[k]
        square, cube = 3 * rise - 2 * first - last, first + last - 2 * rise
        value = self.y[k] + u * (first + u * (square + u * cube))
        slope = (first + u * (2 * square + 3 * u * cube)) / width
        return value, slope, self.scales[k] + u * (self.scales[k + 1] - self.scales[k])

    def at(self, s: Floats) -> Floats:
        """Points on the curve itself. At a singular point, where Newton's method fails, the arc stands in."""
        guess, slope, scale = self.arcs(s)
        if self.equations is None:
            return guess
        y = corrected(self.equations, guess, slope / scale, scale)[0]
        return np.where((np.abs((y - guess) / scale).max(axis=1) < 0.05)[:, None], y, guess)

    def holds(self, points: Floats, tolerance: float = 1e-5) -> np.ndarray:
        """Whether each of `points`, which solve the equations, lies on this curve."""
        chords = np.diff(self.y, axis=0) / self.scales[1:]
        offsets = (points[:, None] - self.y[:-1]) / self.scales[1:]
        lengths = (chords * chords).sum(axis=1) + 1e-300
        shares = np.clip((offsets * chords).sum(axis=2) / lengths, 0, 1)
        gaps = np.linalg.norm(offsets - shares[..., None] * chords, axis=2)
        which, arc = np.nonzero(gaps <= 0.15 * np.sqrt(lengths) + tolerance)
        found = np.zeros(len(points), dtype=bool)
        if len(which):
            s = self.s[arc] + shares[which, arc] * np.diff(self.s)[arc]
            for _ in range(3):
                _, slope, scale = self.arcs(s)
                miss = (points[which] - self.at(s)) / scale
                s = np.clip(s + (miss * slope / scale).sum(axis=1), 0, self.length)
            found[which[np.linalg.norm(miss, axis=1) < tolerance]] = True
        return found
