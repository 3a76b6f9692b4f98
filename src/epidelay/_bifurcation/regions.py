"""The regions into which the curves cut the box, each labelled by the equilibria that are stable in it.

The curves are drawn as walls on a fine grid. Each connected part takes the label that the surveyed lines give
it, or else that of a direct count at its deepest point. All coordinates here are shares of the box.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.boundary_search import Line
from epidelay._bifurcation.space import Space
from epidelay._errors import NumericsError
from epidelay._stability.equilibria import find_equilibria, kind_of
from epidelay._stability.roots import count_unstable

CELLS = 500
_MOST_DIRECT = 120
_STRAYS = 2  # cells of a line that may disagree with their part

# The kinds of the stable equilibria. If there are none: "unstable", "undecided" or "no-equilibrium" alone.
Label = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Shading:
    """`labels[codes[i, j]]` holds at (i, j)/CELLS. `conflicts` are changes that no curve explains."""

    labels: tuple[Label, ...]
    codes: Integers
    conflicts: tuple[Floats, ...]


def shaded(box: Space, lines: Sequence[Line], curves: Sequence[Floats]) -> Shading:
    from scipy import ndimage

    walls = np.zeros((CELLS + 1, CELLS + 1), dtype=bool)
    for points in curves:
        walls[_cells(densely(points))] = True
        for offset in np.ndindex(3, 3):  # closes the gap where one curve ends on another
            walls[_cells(points[[0, -1]] + (np.array(offset) - 1) / CELLS)] = True
    parts, count = ndimage.label(~walls)
    labels: dict[Label, int] = {}
    seen = np.full(walls.shape, -1)
    for line in lines:
        row = [labels.setdefault(label, len(labels)) for label in _along(line)]
        (seen if line.along else seen.T)[round(line.share * CELLS)] = row
    # On the very edge a rate may be exactly 0, and beside a wall a cell may lie on its other side.
    seen[ndimage.binary_dilation(walls, np.ones((3, 3)))] = -1
    seen[np.ix_([0, -1], [0, -1])] = -1
    codes, conflicts, direct = np.full(walls.shape, -1), [], 0
    windows, areas = ndimage.find_objects(parts), np.bincount(parts.ravel())[1:]
    for index in np.argsort(-areas)[:count]:
        window = windows[index]
        inside = parts[window] == index + 1
        known = np.where(inside, seen[window], -1)
        votes = np.bincount(known[known >= 0], minlength=1)
        corner = np.array([side.start for side in window])
        if votes.sum() - votes.max() > _STRAYS:
            conflicts.append((corner + np.argwhere((known >= 0) & (known != votes.argmax()))[0]) / CELLS)
            codes[window][inside] = _filled(known)[inside]
        elif votes.any():
            codes[window][inside] = votes.argmax()
        elif (direct := direct + 1) <= _MOST_DIRECT:
            depth = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
            deepest = (corner + np.unravel_index(depth.argmax(), depth.shape)) / CELLS
            label = _at_point(box, np.clip(deepest, 1e-4, 1 - 1e-4))
            codes[window][inside] = labels.setdefault(label, len(labels))
    return Shading(tuple(labels), _filled(codes), tuple(conflicts))


def densely(points: Floats) -> Floats:
    """A polyline with points less than a cell apart."""
    distance = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    wanted = np.linspace(0, distance[-1], 2 + int(3 * CELLS * distance[-1]))
    return np.column_stack([np.interp(wanted, distance, column) for column in points.T])


def _cells(points: Floats) -> tuple[Integers, ...]:
    return tuple(np.clip(np.rint(points * CELLS), 0, CELLS).astype(np.int64).T)


def _filled(codes: Integers) -> Integers:
    """Each cell without a code takes the nearest one."""
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(codes < 0, return_distances=False, return_indices=True)
    return np.maximum(codes[tuple(nearest)], 0)


def _label(equilibria: Sequence[tuple[str, str]]) -> Label:
    stable = tuple(sorted(kind for kind, stability in equilibria if stability == "stable"))
    if stable or not equilibria:
        return stable or ("no-equilibrium",)
    return ("unstable",) if all(stability == "unstable" for _, stability in equilibria) else ("undecided",)


def _along(line: Line) -> Iterator[Label]:
    space, spans = line.space, []
    for survey in line.surveys:
        for stretch in survey.stretches:
            x, v = survey.branch.at(np.linspace(stretch.start, stretch.end, 3))
            shares = (v[:, 0] - space.low[0]) / space.width[0]
            spans.append((shares.min(), shares.max(), kind_of(space.system, x[1]), stretch.stability))
    for share in np.clip(np.arange(CELLS + 1) / CELLS + 1e-7, 1e-4, 1 - 1e-4).tolist():
        yield _label([(kind, stability) for low, high, kind, stability in spans if low <= share < high])


def _at_point(box: Space, shares: Floats) -> Label:
    v = box.low + shares * box.width
    found = []
    for x in find_equilibria(box.model_at(v), prove=False).points:
        try:
            stability = "unstable" if count_unstable(box.field.linearise(x, box.parameters(v))) else "stable"
        except NumericsError:
            stability = "unknown"
        found.append((kind_of(box.system, x), stability))
    return _label(found)
