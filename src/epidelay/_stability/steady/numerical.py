"""The numerical search for equilibria: Newton's method from scattered starts on every face."""

import numpy as np

from epidelay._arrays import Floats
from epidelay._stability.graphs import Mask
from epidelay._stability.steady.balance import Balance
from epidelay._stability.steady.faces import candidate_faces
from epidelay._stability.steady.families import Family, contains, family_through, flat_directions
from epidelay._stability.steady.newton import settle

_WALK = 12


def search(
    balance: Balance, allowed: Mask, typical: Floats, starts_per_face: int
) -> tuple[list[Floats], list[Family]]:
    """The isolated equilibria and the families at which only `allowed` states differ from zero."""
    size = balance.size
    budget = int(np.clip(6e7 / size**3, 8, 128 * starts_per_face))
    faces = candidate_faces(balance, allowed, most=max(4, budget // 8))
    if not len(faces):
        return [], []
    count = int(np.clip(budget // len(faces), 3, starts_per_face))
    starts = (faces[:, None, :] * _scattered(typical, count)).reshape(-1, size)
    ends, found = settle(balance, starts)
    points: list[Floats] = []
    families: list[Family] = []
    on_faces = zip(ends.reshape(-1, count, size), found.reshape(-1, count), strict=True)
    for face_ends, face_found in sorted(on_faces, key=lambda pair: -np.count_nonzero(pair[0][0])):
        _sort_out(balance, face_ends[face_found], points, families)
    return points, families


def _scattered(typical: Floats, count: int) -> Floats:
    """Starts that range from `typical` itself to many orders of magnitude away."""
    random = np.random.default_rng(0)
    reach = np.linspace(0.0, 1.0, count)[:, None]
    exponents = 8 * reach**2 * random.uniform(-1, 1, (count, 1))
    return typical * 10.0 ** (exponents + 3 * np.sqrt(reach) * random.uniform(-1, 0.6, (count, len(typical))))


def _sort_out(balance: Balance, ends: Floats, points: list[Floats], families: list[Family]) -> None:
    """Add the solutions on one face to `points` and `families`. Larger faces must come first."""
    walks = 0
    while len(ends):
        x = ends[0]
        flat = len(flat_directions(balance, x))
        ends = ends[(np.abs(ends - x) > (1e-4 if flat else 1e-7) * np.abs(x)).any(axis=1)]
        if any(contains(balance, family, x) for family in families):
            if flat:
                ends = ends[[not len(flat_directions(balance, end)) for end in ends]]
        elif not flat:
            points.append(x)
        elif walks < 6:
            walks += 1
            end = _walk(balance, x)
            if end is not None and np.allclose(end, x, rtol=1e-4, atol=0):
                points.append(x)
            elif end is not None and (family := family_through(balance, end)) is not None:
                families.append(family)
            elif end is not None and not len(flat_directions(balance, end)):
                ends = (
                    ends
                    if any(np.allclose(end, y, rtol=1e-7, atol=0) for y in points)
                    else np.vstack([ends, end])
                )


def _walk(balance: Balance, x: Floats) -> Floats | None:
    """Push a singular solution along its flat direction, away from the boundary, and let it settle again.

    A multiple root comes back and a member of a family moves on. A point that balances only because some
    states are vanishingly small, as at R0 = 1, is lost: that gives None.
    """
    for _ in range(_WALK):
        directions = flat_directions(balance, x)
        if not len(directions):
            break
        push = directions[-1] / directions[-1][np.argmax(np.abs(directions[-1]))]
        ends, found = settle(balance, x * np.exp(np.outer([3.0, 0.1], push)), iterations=60)
        if not found.any():
            return None
        previous, x = x, ends[np.argmax(found)]
        if not found[0] and np.abs(np.log(x[x != 0] / previous[x != 0])).max() > 1e-3:
            return (
                x if np.abs(balance.equations(x[None])[0]).max() < 2e-15 and _is_balanced_in_size(x) else None
            )
        if np.allclose(x, previous, rtol=1e-4, atol=0):
            break
    return x


def _is_balanced_in_size(x: Floats) -> bool:
    return bool(np.abs(x[x != 0]).min() > 1e-6 * np.abs(x).max())
