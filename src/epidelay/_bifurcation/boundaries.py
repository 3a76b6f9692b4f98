"""The equations of a curve of Hopf, transcritical or fold points in the plane of two parameters."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.batched import chunks, inverses
from epidelay._bifurcation.face import Face
from epidelay._bifurcation.pencils import Pencils

# At an "exit" an equilibrium leaves the non-negative orthant without any bifurcation.
BoundaryKind = Literal["hopf", "transcritical", "fold", "exit"]
_DIFFERENCE = 1e-7


@dataclass(frozen=True, eq=False)
class Boundary:
    """The equilibrium equations of `face`, and a test on the block of `states`.

    The unknowns are those of the face, followed on a Hopf curve by the frequency ω. The Hopf test is
    λ - iω = 0 for the root λ nearest to iω. The test for a zero root is 1/(J⁻¹)ᵢⱼ = 0 for the largest entry
    of the inverse Jacobian, which stays regular at a cusp, a Bogdanov-Takens point and a repeated root.
    """

    kind: BoundaryKind
    face: Face
    states: Integers

    @classmethod
    def on(cls, kind: BoundaryKind, face: Face, states: Integers) -> "Boundary":
        if not face.space.moves_equilibria:
            none, count = face.free[:0], len(face.free)
            bounds = {name: getattr(face, name)[count:] for name in ("lower", "upper", "positive")}
            face = dataclasses.replace(face, free=none, rows=none, sizes=face.sizes[:0], **bounds)
        return cls(kind, face, states)

    @cached_property
    def width(self) -> int:
        """The number of unknowns that belong to the face."""
        return len(self.face.lower)

    @cached_property
    def lower(self) -> Floats:
        return self._with_frequency(self.face.lower, -np.inf)

    @cached_property
    def upper(self) -> Floats:
        return self._with_frequency(self.face.upper, np.inf)

    @cached_property
    def positive(self) -> np.ndarray:
        return self._with_frequency(self.face.positive, True)

    def joined(self, x: Floats, v: Floats, frequency: Floats) -> Floats:
        y = self.face.joined(x, v)
        return np.concatenate([y, frequency[..., None]], axis=-1) if self.kind == "hopf" else y

    def split(self, y: Floats) -> tuple[Floats, Floats]:
        return self.face.split(y[..., : self.width])

    def scale(self, y: Floats, largest: Floats) -> Floats:
        own = self.face.scale(y[: self.width], largest[: self.width])
        return self._with_frequency(own, abs(y[-1]) + 0.02 * largest[-1])

    def escaped(self, y: Floats) -> bool:
        return self.face.escaped(y[: self.width])

    def evaluate(self, y: Floats) -> tuple[Floats, Floats]:
        rows = np.atleast_2d(y)
        count, equations = rows.shape[1], len(self.face.rows)
        residual, jacobian = np.empty((len(rows), count - 1)), np.zeros((len(rows), count - 1, count))
        if equations:
            residual[:, :equations], jacobian[:, :equations, : self.width] = self.face.evaluate(
                rows[:, : self.width]
            )
        test = {"hopf": self._imaginary_root, "exit": self._zero_state}.get(self.kind, self._zero_root)
        for part in chunks(len(rows), int(len(self.face.fixed) * count**0.5)):
            residual[part, equations:], jacobian[part, equations:] = test(rows[part])
        return residual.reshape(*y.shape[:-1], -1), jacobian.reshape(*y.shape[:-1], count - 1, count)

    def _with_frequency(self, array: np.ndarray, entry: float) -> np.ndarray:
        return np.append(array, entry) if self.kind == "hopf" else array

    def _stencil(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """(x, v) at each row of y, then with each unknown stepped in turn; and the steps, by unknown."""
        face, space = self.face, self.face.space
        y = y[:, : self.width]
        inward = np.where(y[:, -2:] < space.generic, space.width, -space.width) / 8
        steps = _DIFFERENCE * np.hstack([np.abs(y[:, :-2]) + 0.01 * face.sizes, inward]).T
        moved = y + steps[:, :, None] * np.eye(self.width)[:, None]
        return *face.split(np.concatenate([y, *moved])), steps

    def _imaginary_root(self, y: Floats) -> tuple[Floats, Floats]:
        space = self.face.space
        x, v, steps = self._stencil(y)
        pencils = Pencils.about(space.field, x, space.parameters(v)).block(self.states)
        samples, *others = np.arange(len(x)).reshape(-1, len(y))
        miss, *shifts = pencils.newton_step(samples, 1j * y[:, -1], *others)
        slopes = np.vstack([np.array(shifts) / steps, np.full(len(y), -1j)]).T
        return np.stack([miss.real, miss.imag], axis=1), np.stack([slopes.real, slopes.imag], axis=1)

    def _zero_root(self, y: Floats) -> tuple[Floats, Floats]:
        x, v, steps = self._stencil(y)
        size, each = len(self.states), np.arange(len(y))
        blocks = self.face.space.equations(x, v)[1][:, self.states[:, None], self.states]
        blocks = blocks.reshape(-1, len(y), size, size)
        units = np.where(x == 0, 1.0, np.abs(x))[: len(y), None, self.states]
        blocks = blocks * units / (np.abs(blocks * units).max(axis=(0, 3))[..., None] + 1e-300)
        inverse = inverses(blocks[0])
        row, column = np.divmod(np.nan_to_num(np.abs(inverse)).reshape(len(y), -1).argmax(axis=1), size)
        test = 1 / inverse[each, row, column, None]
        left, right = inverse[each, row] * test, inverse[each, :, column] * test
        return test, (np.einsum("bi,kbij,bj->kb", left, blocks[1:] - blocks[0], right) / steps).T[:, None]

    def _zero_state(self, y: Floats) -> tuple[Floats, Floats]:
        picks = np.append(self.face.free == self.states[0], [0.0, 0.0])
        return (y @ picks)[:, None], np.tile(picks, (len(y), 1, 1))
