"""Finding every boundary curve in a box of two parameters.

Lines across the box, its edges among them, are surveyed as `thresholds` does, and each threshold starts a
curve. An island that no line meets is reached by Gauss-Newton steps from the lines' samples.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.batched import least_norm_step
from epidelay._bifurcation.boundaries import Boundary, BoundaryKind
from epidelay._bifurcation.branch import Branch
from epidelay._bifurcation.branch_search import Seed, find_branches, seeds_of
from epidelay._bifurcation.continuation import trace
from epidelay._bifurcation.curve import Curve
from epidelay._bifurcation.face import Face
from epidelay._bifurcation.points import is_genuine
from epidelay._bifurcation.scatter import scattered_equilibria
from epidelay._bifurcation.space import Space
from epidelay._bifurcation.survey import Survey
from epidelay._execution.interrupt import check_interrupt
from epidelay._stability.graphs import components

# The outer lines stand just inside the edges, where a rate of exactly 0 would be degenerate.
LINE_SHARES = (1e-4, 0.1631, 0.3389, 0.5071, 0.6653, 0.8297, 1 - 1e-4)
MOST_CURVES = 200
_STARTS, _ITERATIONS = 120, 20


@dataclass(frozen=True, eq=False)
class Line:
    """The parameter numbered `along` varies, and the other stays `share` of the way through its range."""

    along: int
    share: float
    box: Space
    space: Space
    surveys: Sequence[Survey]

    def placed(self, v: Floats) -> Floats:
        """Values along the line, as points of the box."""
        return np.where(np.arange(2) == self.along, v, self.box.low + self.share * self.box.width)


@dataclass(frozen=True, eq=False)
class Start:
    kind: BoundaryKind
    states: Integers
    x: Floats
    v: Floats
    frequency: float
    family_dimension: int
    matters: bool = False


@dataclass(frozen=True, eq=False)
class Traced:
    boundary: Boundary
    curve: Curve


def survey_lines(box: Space, advance: Callable[..., None]) -> list[Line]:
    shared = None if box.moves_equilibria else seeds_of(box)
    lines = []
    for along in (0, 1):
        for share in LINE_SHARES:
            model = box.model_at(np.where(np.arange(2) == along, box.generic, box.low + share * box.width))
            space = Space(model, {box.names[along]: (box.low[along], box.high[along])})
            seeds = (
                seeds_of(space, 2)
                if shared is None
                else [Seed(s.x, space.generic, s.family_dimension) for s in shared]
            )
            surveys = [Survey(branch, advance, thorough=False) for branch in find_branches(space, seeds)]
            lines.append(Line(along, share, box, space, surveys))
            advance()
    return lines


class BoundarySearch:
    def __init__(self, box: Space, lines: Sequence[Line], advance: Callable[..., None]) -> None:
        self.box, self.advance = box, advance
        self.traced: list[Traced] = []
        self.failures: list[Start] = []
        surveys = [(line, survey) for line in lines for survey in line.surveys]
        sizes = [np.abs(survey.branch.at(survey.branch.samples[-2:-1])[0][0]) for _, survey in surveys]
        typical = np.median(sizes, axis=0) if sizes else np.zeros(box.field.size)
        self.typical = np.where(typical > 0, typical, typical.max() or 1.0)
        starts = [start for line, survey in surveys for start in _thresholds(line, survey)]
        self._follow(sorted(starts, key=lambda start: (not start.matters, np.count_nonzero(start.x))))
        groups: dict[tuple[object, ...], list[Start]] = {}
        for start in (start for line, survey in surveys for start in _samples(line, survey)):
            place = start.x != 0 if box.moves_equilibria else start.x
            groups.setdefault((start.kind, *start.states, None, *place), []).append(start)
        for group in groups.values():
            self._follow(self._drawn_in(group), must_succeed=False)
        if (
            box.moves_equilibria
            and box.is_quick
            and not any(s.branch.face.family_dimension for _, s in surveys)
        ):
            face = Face.about(box, self.typical, self.typical)
            everything = np.arange(box.field.size)
            group = [
                Start("fold", everything, *face.split(y), 0.0, 0)
                for y in scattered_equilibria(face, self.typical)
            ]
            self._follow(self._drawn_in(group), must_succeed=False)

    def _boundary(self, start: Start) -> tuple[Boundary, Floats]:
        face = Face.through(self.box, start.x, start.v, self.typical, start.family_dimension)
        boundary = Boundary.on(start.kind, face, start.states)
        return boundary, boundary.joined(start.x, start.v, np.array(start.frequency))

    def _follow(self, starts: list[Start], *, must_succeed: bool = True) -> None:
        for traced in self.traced:
            starts = _not_on(traced, starts)
        while starts and len(self.traced) < MOST_CURVES:
            self.advance(0, f"{len(self.traced)} curves")
            start = starts.pop(0)
            boundary, y = self._boundary(start)
            curve = trace(boundary, y, step=0.3, turn=0.25, oriented=start.kind == "hopf")
            if curve is None or curve.length < 1e-5:
                self.failures += [start] * must_succeed
            elif must_succeed or all(ending.reason != "lost" for ending in curve.endings):
                self.traced.append(Traced(boundary, curve))
                starts = _not_on(self.traced[-1], starts)
            else:
                starts = _not_on(Traced(boundary, curve), starts)

    def _drawn_in(self, group: list[Start]) -> list[Start]:
        """The points of curves that steps of least norm reach from the samples in `group`."""
        count = int(np.clip(1e6 / self.box.field.size**3, 0, _STARTS if self.box.is_quick else 8))
        group = [group[i] for i in np.linspace(0, len(group) - 1, min(count, len(group))).astype(int)]
        if not group:
            return []
        first = group[len(group) // 2]
        boundary, _ = self._boundary(first)
        y = np.array([boundary.joined(start.x, start.v, np.array(start.frequency)) for start in group])
        scale = np.array([boundary.scale(row, np.abs(row)) for row in y])
        arrived = []
        for _ in range(_ITERATIONS):
            check_interrupt()
            residual, jacobian = boundary.evaluate(y)
            step, size = least_norm_step(residual, jacobian * scale[:, None])
            y = y + step * scale * np.where(size > 0.6, 0.6, 1.0)[:, None]
            alive = (
                (boundary.lower < y) & (y < boundary.upper) & (~boundary.positive | (y > 1e-3 * scale))
            ).all(axis=1)
            arrived += list(y[alive & (size < 1e-10)])
            going = alive & (size >= 1e-10) & (size < 4)
            y, scale = y[going], scale[going]
            if not len(y):
                break
        return [
            Start(first.kind, first.states, *boundary.split(y), y[-1], first.family_dimension)
            for y in arrived
        ]


def _not_on(traced: Traced, starts: list[Start]) -> list[Start]:
    boundary, face = traced.boundary, traced.boundary.face
    held = np.ones(len(face.fixed), dtype=bool)
    held[face.free] = False
    held &= (face.fixed == 0) | (not face.family_dimension)
    alike = [
        start
        for start in starts
        if start.kind == boundary.kind and np.allclose(start.x[held], face.fixed[held], rtol=1e-6, atol=0)
    ]
    if not alike:
        return starts
    points = np.array([boundary.joined(start.x, start.v, np.array(start.frequency)) for start in alike])
    known = {id(start) for start, is_on in zip(alike, traced.curve.holds(points), strict=True) if is_on}
    return [start for start in starts if id(start) not in known]


def _thresholds(line: Line, survey: Survey) -> Iterator[Start]:
    branch, dimension = survey.branch, survey.branch.face.family_dimension
    for event in survey.events:
        (x,), (v,) = branch.at(np.array([event.s]))
        if is_genuine(survey, event, v):
            yield Start(
                event.kind,
                event.states,
                x,
                line.placed(v),
                event.frequency,
                dimension,
                0 in survey.sides(event),
            )
    for x, v, states in branch.exits:
        yield Start("exit", states, x, line.placed(v), 0.0, dimension, True)


def _samples(line: Line, survey: Survey) -> Iterator[Start]:
    """Points of the line from which a root may be drawn to the axis."""
    branch, dimension = survey.branch, survey.branch.face.family_dimension
    for states, scan in survey.scans:
        places, roots = scan.nearest_roots()
        _, spread = np.unique(np.rint(2 * places), return_index=True)
        if len(spread):
            for x, v, root in zip(*branch.at(places[spread]), roots[spread], strict=True):
                yield Start("hopf", states, x, line.placed(v), root.imag, dimension)
    if line.space.moves_equilibria:
        s = np.arange(0.25, branch.curve.length, 0.5)
        for kind, states in _changing_blocks(branch):
            for x, v in zip(*branch.at(s), strict=True) if len(s) else ():
                yield Start(kind, states, x, line.placed(v), 0.0, dimension)


def _changing_blocks(branch: Branch) -> Iterator[tuple[BoundaryKind, Integers]]:
    jacobians = branch.jacobians(branch.samples[1:-1:4])
    for states in components((jacobians != 0).max(axis=0)):
        block = jacobians[:, states[:, None], states]
        if (block != block[0]).any():
            if not branch.face.support[states].any():
                yield "transcritical", states
            elif not branch.is_level:
                yield "fold", states
