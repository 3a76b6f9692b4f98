"""The faces of the state space on which an equilibrium may lie, each as the signs of the states."""

import itertools

import numpy as np

from epidelay._arrays import Floats
from epidelay._stability.graphs import Mask
from epidelay._stability.steady.balance import Balance

_LEVELS = np.array([1e-7, 1e-2, 1.0, 1e2, 1e10])


def candidate_faces(balance: Balance, allowed: Mask, most: int) -> Floats:
    """Rows of -1, 0 and 1, with 0 wherever `allowed` is false. Past `most`, the less likely are left out."""
    system = balance.conservation.field.system
    if not system.nonnegative:
        return _orthants(allowed, most)
    healthy = allowed.copy()
    healthy[list(system.infected)] = False
    seen: dict[bytes, Mask] = {}
    frontier = np.array([healthy, allowed, np.zeros_like(allowed)])
    toggles = np.eye(balance.size, dtype=bool)[allowed]
    while len(frontier) and len(seen) < most:
        fresh = {face.tobytes(): face for face in _settled(balance, frontier, allowed)}
        new = [face for key, face in fresh.items() if key not in seen]
        seen |= fresh
        frontier = (np.array(new, dtype=bool).reshape(-1, 1, balance.size) ^ toggles).reshape(
            -1, balance.size
        )
        frontier = frontier[: 8 * most]
    faces = np.array(list(seen.values())[:most])
    rising, falling = _one_way(balance, faces)
    return faces[~(rising | falling).any(axis=1)].astype(np.float64)


def _settled(balance: Balance, faces: Mask, allowed: Mask) -> Mask:
    """Add the states that can only rise from zero, then remove those that can only fall."""
    while (added := _one_way(balance, faces)[0] & allowed & ~faces).any():
        faces = faces | added
    while (removed := _one_way(balance, faces)[1] & faces).any():
        faces = faces & ~removed
    return faces


def _one_way(balance: Balance, faces: Mask) -> tuple[Mask, Mask]:
    """Which states have a gain and no loss, and which a loss and no gain, at every sample of each face."""
    generic = _LEVELS[:, None, None] * (1 + np.sqrt(np.arange(2, balance.size + 2)) % 1)
    gain, loss = balance.flows(generic * faces)
    return ((gain > 0) & (loss == 0)).all(axis=0), ((loss > 0) & (gain == 0)).all(axis=0)


def _orthants(allowed: Mask, most: int) -> Floats:
    count = int(allowed.sum())
    if 3**count <= most:
        signs = np.array(list(itertools.product((1, 0, -1), repeat=count)))
    else:
        signs = np.random.default_rng(0).choice([1, 0, -1], (most, count), p=[0.45, 0.1, 0.45])
        signs[:3] = [[1], [0], [-1]]
    faces = np.zeros((len(signs), len(allowed)))
    faces[:, allowed] = signs
    return faces
