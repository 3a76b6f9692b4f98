"""Finding every branch of equilibria over a range.

Branches are started from the equilibria at several values, from each transcritical point, from where another
branch reaches a lower face, and from scattered starts with the parameter left free, which finds small isolas.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.all_delays import lag_parameters
from epidelay._bifurcation.batched import inverses
from epidelay._bifurcation.branch import Branch
from epidelay._bifurcation.curve import corrected
from epidelay._bifurcation.face import Face
from epidelay._bifurcation.scatter import scattered_equilibria
from epidelay._bifurcation.space import Space
from epidelay._bifurcation.zero_roots import ZeroRoot
from epidelay._stability.equilibria import find_equilibria
from epidelay._stability.graphs import reachable

MOST_BRANCHES = 100
_SWITCHING_STEPS = (1e-3, 1e-5, 1e-7, 1e-9)
_SHARES = (0.4371, 0.9993, 0.0007, 0.7207, 0.1913, 0.0307)


@dataclass(frozen=True, eq=False)
class Seed:
    x: Floats
    v: Floats
    family_dimension: int = 0


def seeds_at(space: Space, v: Floats) -> list[Seed]:
    found = find_equilibria(space.model_at(v), prove=False)
    return [Seed(x, v, found.structural_zeros(x) - len(found.conservation)) for x in found.points]


def seeds_of(space: Space, count: int = len(_SHARES)) -> list[Seed]:
    if space.moves_equilibria:
        return [
            seed for share in _SHARES[:count] for seed in seeds_at(space, space.low + share * space.width)
        ]
    seeds = seeds_at(space, space.generic)
    if any(seed.family_dimension for seed in seeds):
        return seeds
    typical = _typical(space, seeds)
    face = Face.about(space, typical, typical)
    for x, v in map(face.split, scattered_equilibria(face, typical)):
        if not any(np.allclose(x, seed.x, rtol=1e-6, atol=0) for seed in seeds):
            seeds.append(Seed(x, v))
    return seeds


def _typical(space: Space, seeds: Sequence[Seed]) -> Floats:
    """A positive size for each state."""
    starts = [abs(start) for start in space.model._initial if isinstance(start, float)]
    sizes = np.abs([np.zeros(space.field.size), *(seed.x for seed in seeds)]).max(axis=0)
    return np.where(sizes > 0, sizes, sizes.max() or max(starts, default=0.0) or 1.0)


def find_branches(space: Space, seeds: Sequence[Seed]) -> list[Branch]:
    """If something happens very near 0 beside the range, as at 1e-9 in 0:1, it sets a finer scale."""
    branches = _branches(space, seeds)
    level = [branch for branch in branches if branch.is_level]
    values = [abs(branch.at(np.array([zero.s]))[1][0, 0]) for branch in level for zero in branch.zeros]
    if space.names[0] in lag_parameters(space.model):
        values += [1 / branch.pencils(np.zeros(1)).reach()[0] for branch in level]
    least = min((value for value in values if value > 1e-15 * abs(space.low[0])), default=np.inf)
    if least > 1e-4 * space.width[0]:
        return branches
    space.fine = np.array([least])
    return _branches(space, seeds)


def _branches(space: Space, seeds: Sequence[Seed]) -> list[Branch]:
    search = _Search(space, seeds)
    search.follow(seeds)
    if space.moves_equilibria and space.is_quick and not any(seed.family_dimension for seed in seeds):
        supports = {tuple(branch.face.support) for branch in search.branches if not branch.is_level}
        for support in sorted(supports | {(True,) * space.field.size}):
            face = Face.about(space, search.typical * support, search.typical)
            search.follow(Seed(*face.split(y)) for y in scattered_equilibria(face, search.typical))
    return [branch for branch in search.branches if not branch.is_vertical]


class _Search:
    def __init__(self, space: Space, seeds: Sequence[Seed]) -> None:
        self.space = space
        self.branches: list[Branch] = []
        self.typical = _typical(space, seeds)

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
        crossings = [zero for zero in branch.zeros if not branch.turns_at(zero.s)]
        return found + [seed for zero in crossings if (seed := self._switched(branch, zero))]

    def _face(self, x: Floats, v: Floats) -> Face:
        return Face.through(self.space, x, v, self.typical)

    def _switched(self, branch: Branch, zero: ZeroRoot) -> Seed | None:
        """A point on the other branch through a transcritical point, a small step along the null vector."""
        s = np.array([zero.s])
        (x,), (v,) = branch.at(s)
        jacobian = branch.jacobians(s)[0]
        sizes = np.where(x == 0, self.typical, np.abs(x))
        null = inverses(jacobian * sizes)[:, zero.states].T
        null = null[np.abs(null).max(axis=1).argmax()] * reachable(jacobian != 0)[:, zero.states].any(axis=1)
        invading = (x == 0) & (null != 0)
        null = null * np.sign(null[invading].sum() or 1.0) / np.abs(null).max()
        across = null * sizes * (invading if invading.any() else 1)
        along = None if invading.any() else branch.curve.arcs(s)[1][0]
        tries = (self._beside(x + step * null * sizes, v, across, along) for step in _SWITCHING_STEPS)
        return next(filter(None, tries), None)

    def _beside(self, guess: Floats, v: Floats, across: Floats, along: Floats | None) -> Seed | None:
        """The equilibrium as far `across` as `guess` is, from the old branch with the tangent `along`."""
        if not np.isfinite(guess).all() or (self.space.system.nonnegative and (guess < 0).any()):
            return None
        face = self._face(guess, v)
        y = face.joined(guess, v)
        scale = face.scale(y, np.abs(y))
        normal = face.joined(across, 0 * v) / scale
        if along is not None and len(along) == len(y):
            along = along / scale
            normal -= along * (normal @ along) / (along @ along)
        y, _, converged = corrected(face, y, normal / np.abs(normal).max(), scale, iterations=20)
        inside = (face.lower <= y).all() and (y <= face.upper).all() and (y[face.positive] > 0).all()
        return Seed(*face.split(y)) if converged and inside else None
