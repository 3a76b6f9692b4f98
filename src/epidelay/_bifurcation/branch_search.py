"""Finding every branch of equilibria over a range.

Branches are started from the equilibria at several values, from each transcritical point, from where another
branch reaches a lower face, and from scattered starts with the parameter left free, which finds small isolas.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.batched import inverses, solved
from epidelay._bifurcation.branch import Branch
from epidelay._bifurcation.curve import corrected
from epidelay._bifurcation.face import Face
from epidelay._bifurcation.space import Space
from epidelay._bifurcation.zero_roots import ZeroRoot
from epidelay._execution.interrupt import check_interrupt
from epidelay._stability.equilibria import find_equilibria
from epidelay._stability.graphs import reachable

MOST_BRANCHES = 100
_SHARES = (0.4371, 0.9993, 0.0007, 0.7207, 0.1913, 0.0307)
_STARTS, _ITERATIONS = 48, 30


@dataclass(frozen=True, eq=False)
class Seed:
    x: Floats
    v: Floats
    family_dimension: int = 0


def seeds_at(space: Space, v: Floats) -> list[Seed]:
    found = find_equilibria(space.model_at(v), prove=False)
    return [Seed(x, v, found.structural_zeros(x) - len(found.conservation)) for x in found.points]


def seeds_of(space: Space, count: int = len(_SHARES)) -> list[Seed]:
    shares = _SHARES[: count if space.moves_equilibria else 1]
    return [seed for share in shares for seed in seeds_at(space, space.low + share * space.width)]


def find_branches(space: Space, seeds: Sequence[Seed]) -> list[Branch]:
    search = _Search(space, seeds)
    search.follow(seeds)
    if space.moves_equilibria and space.is_quick and not any(seed.family_dimension for seed in seeds):
        supports = {tuple(branch.face.support) for branch in search.branches if not branch.is_level}
        for support in sorted(supports | {(True,) * space.field.size}):
            search.follow(search.scattered(np.array(support)))
    return [branch for branch in search.branches if not branch.is_vertical]


class _Search:
    def __init__(self, space: Space, seeds: Sequence[Seed]) -> None:
        self.space = space
        self.branches: list[Branch] = []
        starts = [abs(start) for start in space.model._initial if isinstance(start, float)]
        sizes = (
            np.array([np.abs(seed.x) for seed in seeds]).reshape(-1, space.field.size).max(axis=0, initial=0)
        )
        self.typical = np.where(sizes > 0, sizes, sizes.max() or max(starts, default=0.0) or 1.0)

    def follow(self, seeds: Iterable[Seed]) -> None:
        waiting = self._unknown(list(seeds), self.branches)
        while waiting and len(self.branches) < MOST_BRANCHES:
            seed = waiting.pop(0)
            face = Face.through(self.space, seed.x, seed.v, self.typical, seed.family_dimension)
            if (branch := Branch.through(face, face.joined(seed.x, seed.v))) is None:
                continue
            middle = Seed(*face.split(branch.curve.y[len(branch.curve.y) // 2]))
            if self._unknown([middle], self.branches):
                self.branches.append(branch)
                waiting = self._unknown(waiting, [branch])
                waiting += self._unknown(self._neighbours(branch), self.branches)

    def _unknown(self, seeds: list[Seed], branches: Sequence[Branch]) -> list[Seed]:
        for branch in branches:
            if not seeds:
                break
            face = branch.face
            x, v = np.array([seed.x for seed in seeds]), np.array([seed.v for seed in seeds])
            known = (x[:, ~face.support] == 0).all(axis=1)
            if face.family_dimension:
                known &= [seed.family_dimension > 0 for seed in seeds]
            elif known.any():
                known &= (x[:, face.free[face.positive[:-1]]] != 0).all(axis=1)
                known[known] = branch.curve.holds(face.joined(x[known], v[known]))
            seeds = [seed for seed, is_known in zip(seeds, known, strict=True) if not is_known]
        return seeds

    def _neighbours(self, branch: Branch) -> list[Seed]:
        if branch.is_vertical or branch.face.family_dimension:
            return []
        found = []
        for ending in branch.curve.endings:
            x, v = branch.face.split(ending.y)
            if ending.reason == "zero" and not (self._face(x, v).support & (x == 0)).any():
                found.append(Seed(x, v))
        crossings = [zero for zero in branch.zeros[0] if not branch.turns_at(zero.s)]
        return found + [seed for zero in crossings for seed in self._switched(branch, zero)]

    def _face(self, x: Floats, v: Floats) -> Face:
        return Face.through(self.space, x, v, self.typical)

    def _switched(self, branch: Branch, zero: ZeroRoot) -> list[Seed]:
        """A point on the other branch through a transcritical point, a small step along the null vector."""
        s = np.array([zero.s])
        (x,), (v,) = branch.at(s)
        jacobian = branch.jacobians(s)[0]
        sizes = np.where(x == 0, self.typical, np.abs(x))
        null = inverses(jacobian * sizes)[:, zero.states].T
        null = null[np.abs(null).max(axis=1).argmax()] * reachable(jacobian != 0)[:, zero.states].any(axis=1)
        invading = (x == 0) & (null != 0)
        null = null * np.sign(null[invading].sum() or 1.0) / np.abs(null).max()
        guess = x + 1e-3 * null * sizes
        if not np.isfinite(guess).all() or (self.space.system.nonnegative and (guess < 0).any()):
            return []
        face = self._face(guess, v)
        y = face.joined(guess, v)
        scale = face.scale(y, np.abs(y))
        normal = face.joined(null * sizes * (invading if invading.any() else 1), 0 * v) / scale
        if not invading.any() and np.array_equal(face.free, branch.face.free):
            along = branch.curve.arcs(s)[1][0] / scale
            normal -= along * (normal @ along) / (along @ along)
        y, _, converged = corrected(face, y, normal / np.abs(normal).max(), scale, iterations=15)
        inside = (face.lower <= y).all() and (y <= face.upper).all() and (y[face.positive] > 0).all()
        return [Seed(*face.split(y))] if converged and inside else []

    def scattered(self, support: np.ndarray) -> list[Seed]:
        """Gauss-Newton steps of least norm on rates per head, in the logarithms of the positive states."""
        space, random = self.space, np.random.default_rng(0)
        face = self._face(self.typical * support, space.generic)
        count, positive = int(np.clip(4e6 / len(support) ** 3, 0, _STARTS)), face.positive
        if not count or not len(face.free):
            return []
        x = self.typical * 10.0 ** random.uniform(-2.5, 0.5, (count, len(support)))
        x = x if space.system.nonnegative else x * random.choice([-1.0, 1.0], x.shape)
        y = face.joined(x, space.low + space.width * np.linspace(0.02, 0.98, count)[:, None])
        units = face.joined(self.typical, space.width / 2)
        per_head = (face.rows[:, None] == face.free) & positive[:-1]
        per_head &= ~np.isin(face.rows, space.conservation.pivots)[:, None]
        for _ in range(_ITERATIONS):
            check_interrupt()
            residual, jacobian = face.evaluate(y)
            jacobian = jacobian * np.where(positive, y, units)[:, None]
            jacobian[..., :-1] -= per_head * residual[..., None]
            weights = np.abs(jacobian).max(axis=2)
            jacobian /= weights[..., None]
            gram = jacobian @ jacobian.mT + 1e-14 * np.eye(len(face.rows))
            step = -np.einsum("bij,bi->bj", jacobian, solved(gram, residual / weights))
            size = np.maximum(np.abs(step).max(axis=1), np.abs(residual / weights).max(axis=1))
            if not (size > 1e-11).any():
                break
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 1.5, 1)
            y = np.where(positive, y * np.exp(step), y + step * units)
            y[:, -1] = np.clip(y[:, -1], *(space.low[0] + space.width[0] * np.array([1e-4, 0.9999])))
        regular = np.linalg.svd(np.nan_to_num(jacobian[..., :-1]), compute_uv=False)[:, -1] > 1e-7
        moderate = (np.abs(np.log10(np.abs(y / units))) < 7)[:, :-1].all(axis=1)
        return [Seed(*face.split(point)) for point in y[(size < 1e-10) & regular & moderate]]
