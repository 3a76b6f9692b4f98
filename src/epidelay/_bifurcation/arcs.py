"""A surveyed branch as the arcs of a bifurcation diagram."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.survey import Stability, Survey
from epidelay._stability.equilibria import Kind, kind_of

_POINTS_PER_UNIT = 10
_SNAP = 1e-7


@dataclass(frozen=True, eq=False)
class Arc:
    """A part of a branch with one `stability`. At `values[i]` the state X is `states["X"][i]`."""

    equilibrium: Kind
    stability: Stability
    values: Floats
    states: Mapping[str, Floats]


def arcs_of(survey: Survey, thresholds: Sequence[float]) -> Iterator[Arc]:
    """The branch cut where its stability changes and where it turns back, each arc by rising value."""
    branch, space = survey.branch, survey.branch.face.space
    curve, marks = branch.curve, np.array([*thresholds, *space.low, *space.high])
    events = np.array([event.s for event in survey.events] or [np.inf])
    is_closed = curve.endings[0].reason == "closed"
    for start, end, stability in _spans(survey):
        s = np.linspace(start, end, 3 + int(_POINTS_PER_UNIT * (end - start)))
        x, v = branch.at(s % curve.length if is_closed else s)
        for index, at_end in ((0, start < 1e-6), (-1, end > curve.length - 1e-6)):
            if at_end and not is_closed:
                x[index], v[index] = branch.face.split(curve.endings[index].y)
            nearest = marks[np.abs(marks - v[index]).argmin()]
            slack = 1e-12 if np.abs(events - s[index]).min() == 0 else _SNAP
            v[index] = (
                nearest if abs(nearest - v[index, 0]) < slack * space.span_at(v[index])[0] else v[index]
            )
        order = slice(None, None, 1 if v[0, 0] <= v[-1, 0] else -1)
        states = dict(zip(space.model.states, x[order].T, strict=True))
        yield Arc(kind_of(space.system, x[len(x) // 2]), stability, v[order, 0], states)


def _spans(survey: Survey) -> list[tuple[float, float, Stability]]:
    branch = survey.branch
    spans: list[tuple[float, float, Stability]] = []
    for stretch in survey.stretches:
        turns = any(abs(s - stretch.start) <= 1e-2 for s in branch.turning_points)
        joins = bool(spans) and spans[-1][2] == stretch.stability and not turns
        spans.append((spans.pop()[0] if joins else stretch.start, stretch.end, stretch.stability))
    if branch.curve.endings[0].reason == "closed" and len(spans) > 1 and spans[0][2] == spans[-1][2]:
        spans[0] = (spans.pop()[0] - branch.curve.length, *spans[0][1:])
    return spans
