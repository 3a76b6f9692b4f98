"""The polygons of a shaded grid, with their edges moved onto the curves that bound them."""

from collections.abc import Iterator, Sequence

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.regions import CELLS, Label, Shading, densely

_SNAP = 1.6 / CELLS
_FLAT = 0.05 / CELLS


def outlines(shading: Shading, curves: Sequence[Floats]) -> Iterator[tuple[Label, list[Floats]]]:
    """Each connected region as its label and its closed rings: the outer one, then any holes."""
    from contourpy import contour_generator
    from scipy.spatial import KDTree

    tree = KDTree(np.concatenate([densely(points) for points in curves])) if curves else None
    axis = np.arange(-1, CELLS + 2) / CELLS
    for code, label in enumerate(shading.labels):
        heights = np.pad(shading.codes == code, 1).T.astype(np.float64)
        filled = contour_generator(axis, axis, heights, fill_type="OuterOffset").filled(0.5, 1.5)
        for points, offsets in zip(*filled, strict=True):
            points = np.clip(points, 0, 1)
            if tree is not None:
                distance, nearest = tree.query(points, distance_upper_bound=_SNAP)
                near = np.isfinite(distance)
                on_edge = (points[near] == 0) | (points[near] == 1)
                points[near] = np.where(on_edge, points[near], tree.data[nearest[near]])
            yield label, [_simplified(ring) for ring in np.split(points, offsets[1:-1])]


def area(rings: Sequence[Floats]) -> float:
    outer, *holes = (abs(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1]) / 2 for ring in rings)
    return float(outer - sum(holes))


def _simplified(ring: Floats) -> Floats:
    """Douglas and Peucker's thinning."""
    kept, spans = {0, len(ring) - 1}, [(0, len(ring) - 1)]
    while spans:
        first, last = spans.pop()
        offsets, chord = ring[first : last + 1] - ring[first], ring[last] - ring[first]
        shares = np.clip(offsets @ chord / (chord @ chord + 1e-300), 0, 1)
        gaps = np.linalg.norm(offsets - shares[:, None] * chord, axis=1)
        if gaps.max() > _FLAT:
            kept.add(middle := first + int(gaps.argmax()))
            spans += [(first, middle), (middle, last)]
    return ring[sorted(kept)]
