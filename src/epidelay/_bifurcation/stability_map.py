"""`map`: the plane of two parameters, cut by bifurcation curves into regions of like behaviour."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.axis import Budget, sweep
from epidelay._bifurcation.boundary_search import (
    LINE_SHARES,
    MOST_CURVES,
    BoundarySearch,
    Line,
    Traced,
    survey_lines,
)
from epidelay._bifurcation.cautions import cautions, exits
from epidelay._bifurcation.outlines import area, outlines
from epidelay._bifurcation.pencils import Pencils
from epidelay._bifurcation.regions import Shading, densely, shaded
from epidelay._bifurcation.space import Space
from epidelay._execution.progress import progress
from epidelay._model.model import Model
from epidelay._model.ranges import Vary, checked_ranges
from epidelay._result import Result
from epidelay._stability.equilibria import Kind, kind_of
from epidelay._stability.running_totals import steady_study

_POINTS_PER_STEP = 4
_MOST_LINE_WARNINGS = 3
_KINDS = ("disease-free", "endemic", "other")


@dataclass(frozen=True, eq=False)
class MapCurve:
    """Rows (p1, p2) of `points` at which an equilibrium has a threshold. A closed one repeats a row."""

    kind: str
    equilibrium: Kind
    points: Floats
    frequencies: Floats | None
    closed: bool
    changes_stability: bool
    _separates: np.ndarray = field(repr=False)


@dataclass(frozen=True, eq=False)
class Region:
    """A polygon, less its `holes`, in which the equilibria of the kinds in `stable` are stable."""

    kind: str
    stable: tuple[str, ...]
    share: float
    boundary: Floats
    holes: tuple[Floats, ...]


@dataclass(frozen=True, repr=False, eq=False)
class StabilityMap(Result):
    """The `curves` and `regions` of the two `parameters` within their `ranges`."""

    _presenter: ClassVar[str] = "stability_map"

    parameters: tuple[str, ...]
    ranges: tuple[tuple[float, float], ...]
    curves: tuple[MapCurve, ...]
    regions: tuple[Region, ...]
    warnings: tuple[str, ...]
    model: Model = field(kw_only=True)

    def _payload(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "ranges": self.ranges,
            "curves": [{k: v for k, v in vars(curve).items() if k[0] != "_"} for curve in self.curves],
            "regions": list(map(vars, self.regions)),
        }


@steady_study
def stability_map(model: Model, *, vary: Vary) -> StabilityMap:
    """Map stability over two parameters, as in `vary={"tau": (0, 10), "delta": (0, 5)}`."""
    ranges = checked_ranges(model, vary, 2)
    with np.errstate(all="ignore"), progress("Map", 2 * len(LINE_SHARES) + 4) as advance:
        box = Space(model, ranges)
        lines = survey_lines(box, advance)
        search = BoundarySearch(box, lines, advance)
        advance(3, "regions")
        paths = [_path(traced) for traced in search.traced]
        walls = [
            (t.boundary.split(path)[1] - box.low) / box.width
            for t, path in zip(search.traced, paths, strict=True)
        ]
        shading = shaded(box, lines, walls)
        curves = [
            _curve(t, path) for t, path in zip(search.traced, paths, strict=True) if t.boundary.kind != "exit"
        ]
        regions = sorted(_regions(box, shading, walls), key=lambda region: -region.share)
        warnings = (*_doubts(search, shading, walls), *_line_cautions(lines))
    curves.sort(key=lambda curve: (not curve.changes_stability, curve.kind, *curve.points.min(axis=0)))
    return StabilityMap(
        box.names, tuple(ranges.values()), tuple(curves), tuple(regions), warnings, model=model
    )


def _path(traced: Traced) -> Floats:
    """Points on the curve from end to end, close enough to be joined by straight lines."""
    curve, boundary = traced.curve, traced.boundary
    shares = np.arange(_POINTS_PER_STEP) / _POINTS_PER_STEP
    s = (curve.s[:-1, None] + np.diff(curve.s)[:, None] * shares).ravel()
    path = np.vstack([curve.endings[0].y, curve.at(s[1:]), curve.endings[1].y])
    path = np.clip(path, boundary.lower, boundary.upper)
    first, last = (tuple(boundary.split(end)[1][::-1]) for end in path[[0, -1]])
    return path if first <= last else path[::-1]


def _curve(traced: Traced, path: Floats) -> MapCurve:
    boundary = traced.boundary
    x, points = boundary.split(path)
    separates = _changes_stability(boundary.face.space, x, points)
    return MapCurve(
        boundary.kind,
        kind_of(boundary.face.space.system, x[len(x) // 2]),
        points,
        path[:, -1] if boundary.kind == "hopf" else None,
        traced.curve.endings[0].reason == "closed",
        bool(separates.any()),
        separates,
    )


def _changes_stability(box: Space, x: Floats, v: Floats) -> np.ndarray:
    """Where on a curve no other root is unstable: tested at every few points, then where those differ."""

    def is_otherwise_stable(points: np.ndarray) -> np.ndarray:
        pencils = Pencils.about(box.field, x[points], box.parameters(v[points]))
        shifted = dataclasses.replace(pencils, shifts=1e-8 * pencils.reach() + 1e-12 * typical_rate)
        return sweep(shifted, Budget(np.inf)).unstable == 0

    every = np.arange(len(x))
    typical_rate = np.nanmax(
        Pencils.about(box.field, x[1:-1:8], box.parameters(v[1:-1:8])).reach(), initial=0.0
    )
    tested = np.union1d(every[1 : -1 : 2 * _POINTS_PER_STEP], every[-2:-1])
    share = np.interp(every, tested, is_otherwise_stable(tested))
    if len(between := np.flatnonzero((share > 0) & (share < 1))):
        share[between] = is_otherwise_stable(between)
    return share == 1


def _regions(box: Space, shading: Shading, walls: Sequence[Floats]) -> Iterator[Region]:
    for label, rings in outlines(shading, walls):
        if (share := area(rings)) > 0:
            outer, *holes = (np.clip(box.low + ring * box.width, box.low, box.high) for ring in rings)
            stable = label if label[0] in _KINDS else ()
            yield Region("bistable" if len(label) > 1 else label[0], stable, share, outer, tuple(holes))


def _place(box: Space, v: Floats) -> str:
    return ", ".join(f"{name} = {value:.5g}" for name, value in zip(box.names, v, strict=True))


def _doubts(search: BoundarySearch, shading: Shading, walls: Sequence[Floats]) -> Iterator[str]:
    box = search.box
    if len(search.traced) >= MOST_CURVES:
        yield f"Only the first {MOST_CURVES} curves were followed. Try a smaller box."
    loose = [(-1, start.kind, start.v) for start in search.failures]
    for index, traced in enumerate(search.traced):
        ends = (ending.y for ending in traced.curve.endings if ending.reason == "lost")
        loose += [(index, traced.boundary.kind, traced.boundary.split(y)[1]) for y in ends]
    for index, kind, v in loose:
        share = (v - box.low) / box.width
        others = (
            np.abs(densely(wall) - share).max(axis=1).min() for k, wall in enumerate(walls) if k != index
        )
        if min([*share, *(1 - share), *others]) > 1e-3:
            yield (
                f"A {kind} curve could not be followed past {_place(box, v)}, where it is singular "
                "or not smooth. It may go on from there."
            )
            break
    if shading.conflicts:
        yield (
            f"Near {_place(box, box.low + shading.conflicts[0] * box.width)}, stability changes "
            "although no curve was found in between, so the shading there is rough. "
            "Run thresholds through that point."
        )


def _line_cautions(lines: Sequence[Line]) -> list[str]:
    found: dict[str, str] = {}
    for line in lines:
        if line.surveys and line.share not in (LINE_SHARES[0], LINE_SHARES[-1]):
            for text in cautions(line.space, line.surveys):
                placed = f"{_held(line)}: {text}"
                found[text] = text if text in found else placed
    ends = (
        f"{_held(line)}, {text[0].lower()}{text[1:]}" for line in lines[1:] for text in exits(line.surveys)
    )
    return [*list(found.values())[:_MOST_LINE_WARNINGS], *itertools.islice(ends, 1)]


def _held(line: Line) -> str:
    name = line.box.names[1 - line.along]
    return f"With {name} = {line.space.model.parameters[name]:.5g}"
