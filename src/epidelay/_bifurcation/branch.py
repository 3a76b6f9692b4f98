"""One branch of equilibria over the range of one parameter."""

import functools
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.continuation import trace
from epidelay._bifurcation.curve import Curve, Ending
from epidelay._bifurcation.face import PARAMETER_UNITS, Face
from epidelay._bifurcation.pencils import Pencils
from epidelay._bifurcation.zero_roots import ZeroRoot, zero_roots

_SPACING = 0.3
_FINE = 8
_ROUNDING = 1e-10
_LARGEST_FINE_MODEL = 30


@dataclass(frozen=True, eq=False)
class Branch:
    """A `curve` of equilibria in a `face`, by arclength s."""

    face: Face
    curve: Curve

    @classmethod
    def through(cls, face: Face, y: Floats) -> "Branch | None":
        curve = _level_line(face, y) or trace(face, y)
        return None if curve is None else cls(face, curve)

    @property
    def is_level(self) -> bool:
        """Whether the equilibrium is the same at every value."""
        return self.curve.equations is None

    @property
    def is_vertical(self) -> bool:
        """Whether it is a continuum at a single value, as when two strains are exactly as fit."""
        return bool(np.ptp(self.curve.y[:, -1]) <= 1e-12 * self.face.space.span_at(self.curve.y[0, -1:])[0])

    def at(self, s: Floats) -> tuple[Floats, Floats]:
        """The states, and the parameter's value as a column, at each s."""
        x, v = self.face.split(self.curve.at(s))
        if self.face.space.system.nonnegative:
            # A conserved total can hold a state at zero, but only to rounding, which would look like a sign.
            free, is_idle = self.face.free, ~self.face.positive[:-1]
            x[..., free] *= ~is_idle | (
                np.abs(x[..., free]) > _ROUNDING * np.abs(x).max(axis=-1, keepdims=True)
            )
        return x, np.clip(v, self.face.space.low, self.face.space.high)

    def pencils(self, s: Floats) -> Pencils:
        x, v = self.at(s)
        return Pencils.about(self.face.space.field, x, self.face.space.parameters(v))

    def jacobians(self, s: Floats) -> Floats:
        """Matrices that are singular exactly when a root that is not structural is zero."""
        return self.face.space.equations(*self.at(s))[1][..., :-1]

    def heading(self, s: float) -> int:
        """1 where the parameter rises with s, and -1 where it falls."""
        near = np.clip([s - 1e-5, s + 1e-5], 0, self.curve.length)
        rise = float(np.diff(self.at(near)[1][:, 0])[0])
        return 1 if (rise or self.curve.arcs(np.array([s]))[1][0, -1]) > 0 else -1

    def turns_at(self, s: float) -> bool:
        """Whether the parameter has an extreme at s, which makes a zero root there a fold."""
        jacobian = self.face.evaluate(self.curve.at(np.clip([s - 1e-4, s + 1e-4], 0, self.curve.length)))[1]
        scale = self.curve.arcs(np.array([s]))[2][0]
        rows = jacobian * scale
        rows = np.nan_to_num(rows / np.abs(rows).max(axis=2, keepdims=True, initial=0.0))
        if self.is_level or not rows.size:
            return False
        before, after = np.linalg.svd(rows)[2][:, -1]
        if any(abs(s - corner) < 1e-5 for corner in self.curve.corners):
            return self.heading(s - 1e-4) != self.heading(s + 1e-4)
        at_end = min(s, self.curve.length - s) < 1e-6
        return bool(before[-1] * after[-1] * (before @ after) < 0 or (at_end and abs(before[-1]) < 1e-2))

    @functools.cached_property
    def samples(self) -> Floats:
        """Values of s at which to look first: evenly spread, and closer where things may change faster."""
        curve, width = self.curve, self.face.space.width[0]
        even = np.linspace(0, curve.length, 3 + int(curve.length / _SPACING))
        extra = [even, self._where_coefficients_bend(even)]
        for end, inward, value in ((0.0, even[1], curve.y[0, -1]), (curve.length, -even[1], curve.y[-1, -1])):
            # A range that starts near 0 spans many orders of magnitude within its first step.
            ladder = 3.0 ** -np.arange(1, 10) if abs(value) < width / 100 else np.array([1e-3])
            extra.append(end + inward * ladder)
        return np.unique(np.concatenate(extra))

    @functools.cached_property
    def zeros(self) -> list[ZeroRoot]:
        return zero_roots(self.jacobians, self.samples) if self.face.space.moves_equilibria else []

    @functools.cached_property
    def turning_points(self) -> list[float]:
        """Where the parameter turns back, roughly. Those that are not folds are the tips of pitchforks."""
        found = []
        for k in np.flatnonzero(self.curve.tangents[1:, -1] * self.curve.tangents[:-1, -1] < 0):
            s = np.linspace(self.curve.s[k], self.curve.s[k + 1], 1000)
            found.append(float(s[np.abs(self.curve.arcs(s)[1][:, -1]).argmin()]))
        return found

    @functools.cached_property
    def exits(self) -> list[tuple[Floats, Floats, Integers]]:
        """(x, v, states) wherever the branch ends early because those states would turn negative."""
        space, found = self.face.space, []
        for ending in self.curve.endings:
            x, v = self.face.split(ending.y)
            if ending.reason == "zero" and np.minimum(v - space.low, space.high - v) > 1e-6 * space.span_at(
                v
            ):
                typical = np.abs(self.face.fixed) + (self.face.fixed == 0)
                if len(states := np.flatnonzero(Face.through(space, x, v, typical).support & (x == 0))):
                    found.append((x, v, states))
        return found

    def _where_coefficients_bend(self, even: Floats) -> Floats:
        """Finer samples within the steps over which a straight line fits the coefficients badly."""
        space = self.face.space
        if space.field.size > _LARGEST_FINE_MODEL:
            return even
        shares = np.linspace(0, 1, _FINE + 1)
        fine = even[:-1, None] + even[1] * shares
        x, v = self.face.split(self.curve.arcs(fine.ravel())[0])
        pencils = Pencils.about(space.field, x, space.parameters(v))
        table = np.hstack([pencils.arguments, *(term.values for term in pencils.terms)])
        table = table.reshape(*fine.shape, -1)
        straight = table[:, :1] + shares[:, None] * (table[:, -1:] - table[:, :1])
        size = (
            np.abs(table).max(axis=1)
            + 1e-3 * np.nan_to_num(pencils.magnitudes()).max(axis=(1, 2))[:: _FINE + 1, None]
        )
        bent = (np.abs(table - straight).max(axis=1) > 0.1 * size).any(axis=1)
        return fine[bent, 1:-1].ravel()


def _level_line(face: Face, y: Floats) -> Curve | None:
    """The straight branch through y, if the parameter makes no difference to the equations there."""
    space = face.space
    values = [space.low]
    while (step := space.span_at(values[-1]) / (4 * PARAMETER_UNITS)) < (space.high - values[-1]) / 1.5:
        values.append(values[-1] + step)
    nodes = np.tile(y, (len(values) + 1, 1))
    nodes[:, -1:] = [*values, space.high]
    if space.moves_equilibria and (face.evaluate(nodes[1:-1])[1][..., -1] != 0).any():
        return None
    scales = np.array([face.scale(node, np.abs(node)) for node in nodes])
    endings = (Ending("wall", nodes[0]), Ending("wall", nodes[-1]))
    return Curve.through(None, nodes, scales * np.eye(len(y))[-1], scales, [], endings)
