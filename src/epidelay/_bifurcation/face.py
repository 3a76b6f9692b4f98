"""Equilibria on which some states stay at zero.

Each branch is continued within its own face of the orthant. There a transcritical point is a regular point of
the lower branch and the end of the upper one, so Newton's method never has to work at a singularity.
"""

from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.space import Space

PARAMETER_UNITS = 8  # the length of a whole range
_GREATEST_GROWTH = 1e9


@dataclass(frozen=True, eq=False)
class Face:
    """The equations `rows` in the unknowns y = (x[`free`], v). The other states keep their `fixed` values."""

    space: Space
    free: Integers
    rows: Integers
    fixed: Floats
    sizes: Floats  # of the free states: changes far smaller than these are not resolved
    lower: Floats
    upper: Floats
    positive: np.ndarray
    family_dimension: int
    ceiling: float

    @classmethod
    def through(
        cls, space: Space, x: Floats, v: Floats, typical: Floats, family_dimension: int = 0
    ) -> "Face":
        """The smallest invariant face that holds x. In a family, states are held to leave one member."""
        free = np.flatnonzero(_support(space, x, v, typical))
        positive = (x > 0) & space.system.nonnegative
        sizes = np.where(positive, x, 10 * np.maximum(np.abs(x), typical))
        rows = free
        if len(space.conservation) or family_dimension:
            rows, free = _independent(space.equations(x, v)[1][:, free] * sizes[free], free, family_dimension)
        unbounded = np.full(len(free), np.inf)
        return cls(
            space,
            free,
            rows,
            x,
            sizes[free],
            np.concatenate([-unbounded, space.low]),
            np.concatenate([unbounded, space.high]),
            np.concatenate([positive[free], np.zeros(len(v), dtype=bool)]),
            family_dimension,
            _GREATEST_GROWTH * max(typical.max(), np.abs(x).max()),
        )

    @classmethod
    def about(cls, space: Space, x: Floats, typical: Floats) -> "Face":
        """The face of an x that is no equilibrium. Typical sizes, as they come, can make a singular point."""
        return cls.through(space, _wobbled(x), space.generic, typical)

    @property
    def support(self) -> np.ndarray:
        """The states that are not identically zero."""
        mask = self.fixed != 0
        mask[self.free] = True
        return mask

    @property
    def structural_zeros(self) -> int:
        return len(self.space.conservation) + self.family_dimension

    def joined(self, x: Floats, v: Floats) -> Floats:
        return np.concatenate([x[..., self.free], v], axis=-1)

    def split(self, y: Floats) -> tuple[Floats, Floats]:
        x = np.empty((*y.shape[:-1], len(self.fixed)))
        x[...] = self.fixed
        x[..., self.free] = y[..., : len(self.free)]
        return x, y[..., len(self.free) :]

    def evaluate(self, y: Floats) -> tuple[Floats, Floats]:
        residual, jacobian = self.space.equations(*self.split(y))
        columns = np.concatenate([self.free, np.arange(len(self.fixed), jacobian.shape[-1])])
        return residual[..., self.rows], jacobian[..., self.rows[:, None], columns]

    def scale(self, y: Floats, largest: Floats) -> Floats:
        """States are measured relative to their size, so a population of 1e9 takes the same steps as 1."""
        count = len(self.free)
        states = np.abs(y[:count]) + 0.01 * np.maximum(largest[:count], self.sizes)
        return np.concatenate([states * count**0.5, self.space.span_at(y[count:]) / PARAMETER_UNITS])

    def escaped(self, y: Floats) -> bool:
        states = y[: len(self.free)]
        negative = self.space.system.nonnegative and (states < -1e-9 * self.sizes).any()
        return bool(negative or (np.abs(states) > self.ceiling).any())


def _wobbled(x: Floats) -> Floats:
    return x * (1 + 0.1 * np.sin(np.arange(1, len(x) + 1)))


def _support(space: Space, x: Floats, v: Floats, typical: Floats) -> np.ndarray:
    """The states that are non-zero in x, and those which they feed."""
    support = x != 0
    p = space.parameters(np.array([v, space.generic]))
    while True:
        rates = space.field.residual(np.where(support, _wobbled(np.where(x == 0, typical, x)), 0.0), p)
        fed = ~support & (np.abs(rates) > 0).any(axis=0)
        if not fed.any():
            return support | _moved_by_totals(space, x, v, support) if len(space.conservation) else support
        support = support | fed


def _moved_by_totals(space: Space, x: Floats, v: Floats, support: np.ndarray) -> np.ndarray:
    """States that are zero only by chance: their rates vanish at rest, and a conserved total sets them."""
    idle = ~support & ~space.field.jacobian(x, space.parameters(v)).any(axis=1)
    if not idle.any() or not x.any():
        return idle & False
    rows = space.equations(x, v)[1] * np.append(np.where(x == 0, np.abs(x).max(), np.abs(x)), space.width)
    rows = np.nan_to_num(rows / np.abs(rows).max(axis=1, keepdims=True))
    rank = np.linalg.matrix_rank(rows[:, np.append(support, [True] * len(v))], tol=1e-13)
    return idle & (rank > support.sum())


def _independent(jacobian: Floats, free: Integers, most_lost: int) -> tuple[Integers, Integers]:
    """Rows and columns of a regular square part, by elimination with complete pivoting."""
    work = np.nan_to_num(jacobian / np.abs(jacobian).max(axis=1, keepdims=True, initial=0.0))
    rows: list[int] = []
    columns: list[int] = []
    while len(columns) < len(free):
        row, column = np.unravel_index(np.abs(work).argmax(), work.shape)
        if abs(work[row, column]) <= (1e-9 if len(columns) >= len(free) - most_lost else 0.0):
            break
        rows.append(int(row))
        columns.append(int(column))
        work = work - np.outer(work[:, column], work[row] / work[row, column])
        work[:, column] = 0.0
    return np.array(sorted(rows), dtype=np.int64), free[sorted(columns)]
