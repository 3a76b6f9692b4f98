"""Equilibria at which the equations are singular: members of a continuum, and multiple solutions."""

from dataclasses import dataclass, replace

import numpy as np

from epidelay._arrays import Floats
from epidelay._stability.conservation import Conservation
from epidelay._stability.graphs import Mask
from epidelay._stability.steady.balance import Balance
from epidelay._stability.steady.faces import candidate_faces
from epidelay._stability.steady.newton import settle

_MOST_FACES = 24
_SINGULAR = 1e-6  # a singular value of the Jacobian in logarithms


@dataclass(frozen=True, eq=False)
class Family:
    """A continuum of equilibria through `point`, of this `dimension` within the conserved totals."""

    point: Floats
    dimension: int
    varying: Mask  # the states that change along it


def flat_directions(balance: Balance, x: Floats) -> Floats:
    """The directions in log|x|, within the face of x, along which the equations are flat."""
    support = x != 0
    jacobian = balance.equations(x[None])[1][0][:, support]
    if not support.any() or not np.isfinite(jacobian).all():
        return np.empty((0, len(x)))
    _, values, vectors = np.linalg.svd(jacobian, full_matrices=False)
    directions = np.zeros((np.count_nonzero(values < _SINGULAR), len(x)))
    directions[:, support] = vectors[values < _SINGULAR]
    return directions


def family_through(balance: Balance, x: Floats) -> Family | None:
    """The family on the face of x that passes through it, if small pushes lead to other equilibria."""
    directions = flat_directions(balance, x)
    if not len(directions):
        return None
    ends, found = settle(balance, x * np.exp(0.05 * directions))
    moves = np.log(np.where(x == 0, 1.0, ends[found] / x))
    dimension = int(np.linalg.matrix_rank(moves, tol=0.01)) if len(moves) else 0
    return Family(x, dimension, np.abs(moves).max(axis=0) > 1e-13) if dimension else None


def contains(balance: Balance, family: Family, x: Floats) -> bool:
    """Whether the equilibrium x lies in the family or on its edge."""
    inside = family.point != 0
    if (x[~inside] != 0).any() or not np.allclose(x[~family.varying], family.point[~family.varying], 1e-6, 0):
        return False
    nudge = 1e-7 * np.abs(x).max() / np.abs(family.point).max() if x.any() else 1e-7
    ends, found = settle(balance, np.where(x == 0, nudge * family.point, x)[None])
    near = np.abs(ends[0] - x) <= 1e-3 * np.where(x == 0, np.abs(family.point), np.abs(x))
    return bool(found[0] and near.all() and len(flat_directions(balance, ends[0])) >= family.dimension)


def is_multiple(balance: Balance, x: Floats) -> bool:
    """Whether x is a multiple solution, and not merely ill-conditioned: a small push makes it regular."""
    directions = flat_directions(balance, x)
    if not len(directions):
        return False
    jacobians = balance.equations(np.array([x, x * np.exp(1e-2 * directions[-1])]))[1][:, :, x != 0]
    here, beside = np.linalg.svd(np.nan_to_num(jacobians), compute_uv=False)[:, -1]
    return bool(beside > 30 * here)


def _passes_by(balance: Balance, family: Family, x: Floats) -> bool:
    """Like `contains`, but x may have other totals than `family.point`; `balance` has those of x."""
    if (x[family.point == 0] != 0).any():
        return False
    ends, found = settle(balance, np.where(x == 0, 1e-4 * family.point, x)[None])
    is_near = np.allclose(ends[0][x != 0], x[x != 0], rtol=0.05, atol=0)
    return bool(found[0] and is_near and len(flat_directions(balance, ends[0])) >= family.dimension)


def family_beside(conservation: Conservation, x: Floats) -> Family | None:
    """The family that the equilibrium x lies in or on the edge of, among those with its own totals."""
    with np.errstate(all="ignore"):
        balance = Balance(conservation.through(x))
        faces = candidate_faces(balance, np.ones(len(x), dtype=bool), most=_MOST_FACES)
        faces = np.vstack([faces[(faces[:, x != 0] == np.sign(x[x != 0])).all(axis=1)], np.sign(x)])
        faces = faces[np.argsort(-np.count_nonzero(faces, axis=1), kind="stable")]
        ends, found = settle(balance, np.where(x == 0, 1e-4 * (np.abs(x).max() or 1.0) * faces, x))
        for end in ends[found]:
            if np.allclose(end[x != 0], x[x != 0], rtol=0.05, atol=0) and (
                family := family_through(balance, end)
            ):
                return replace(family, point=x)
    return None


def represented(conservation: Conservation, family: Family, start: Floats) -> Family:
    """The family with `start` as its point if that is a member at any totals; else with a member near it."""
    balance = Balance(conservation.through(start))
    if _is_equilibrium(balance, start) and _passes_by(balance, family, start):
        return replace(family, point=start)
    balance = Balance(conservation)
    projected = np.where(family.varying, start, family.point)
    if _is_equilibrium(balance, projected):
        return replace(family, point=projected)
    ends, found = settle(balance, np.where(start * family.point > 0, start, family.point)[None])
    return replace(family, point=ends[0]) if found[0] and contains(balance, family, ends[0]) else family


def _is_equilibrium(balance: Balance, x: Floats) -> bool:
    return bool(settle(balance, x[None], iterations=1)[1][0])
