"""The bifurcation diagram: equilibria, the least and greatest values on each cycle, and the periods."""

from __future__ import annotations

import dataclasses
import itertools
import math
from typing import TYPE_CHECKING, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._present import figures
from epidelay._present.orbits import BIFURCATION_NAMES, shown_state
from epidelay._present.plots.thresholds import draw_branches

if TYPE_CHECKING:
    from epidelay._bifurcation.orbits import Orbits

_STYLES = {"stable": ("-", 2.0, figures.GREEN), "unstable": ("--", 1.2, figures.PURPLE)}
_UNCLEAR = (":", 1.2, figures.GREY)
_MARKERS = {"fold": "v", "period-doubling": "^", "torus": "*", "branch-point": "P"}
_WIDE_RATIO = 300


class _Mark(NamedTuple):
    value: float
    least: float
    greatest: float
    period: float
    stability: str | None = None  # None at a Hopf point or a bifurcation, where it is not the segment's
    bifurcation: str | None = None


def orbit_diagram(result: Orbits) -> Figure:
    state, (low, high) = shown_state(result), result.range
    figure = figures.new_figure(height=5.8 if result.orbits else 4.2)
    ratios = [5, 2] if result.orbits else [1]
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    found = result._thresholds
    points = tuple(point for point in found.thresholds if low <= point.value <= high)
    arcs = tuple(arc for arc in found.branches if arc.values.max() > low and arc.values.min() < high)
    inside = dataclasses.replace(found, range=result.range, thresholds=points, branches=arcs)
    draw_branches(panels[0], inside, (state,))
    for index in range(len(result.branches)):
        if marks := _marks(result, index, state):
            _draw_cycles(panels[0], panels[-1], marks)
    panels[0].set(title=figures.label(found.model.name), xlabel="", ylabel=figures.label(state))
    panels[-1].set_xlabel(figures.label(result.parameter))
    if result.orbits:
        unit = found.model.time_unit
        panels[-1].set_ylabel(figures.label(f"period ({unit})" if unit else "period"))
        _fit_heights(panels[0], result, state)
    handles, labels = panels[0].get_legend_handles_labels()
    if legend := dict(zip(labels, handles, strict=True)):
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=3)
    return figure


def _marks(result: Orbits, index: int, state: str) -> list[_Mark]:
    """The branch's orbits, between those of its Hopf points that are in the range."""
    marks = [
        _Mark(
            o.value,
            o.min[state],
            o.max[state],
            o.period,
            None if o.bifurcation else o.stability,
            o.bifurcation,
        )
        for o in result.orbits
        if o.branch == index
    ]
    for at_end, hopf in enumerate(result.branches[index]._hopfs if marks else ()):
        if result.range[0] <= hopf.value <= result.range[1] and hopf.frequency:
            level = hopf.state[state]
            marks.insert(len(marks) * at_end, _Mark(hopf.value, level, level, 2 * math.pi / hopf.frequency))
    return marks


def _draw_cycles(heights: Axes, periods: Axes, marks: list[_Mark]) -> None:
    ends = heights.get_xlim()

    def verdict(pair: tuple[_Mark, _Mark]) -> str | None:
        if all(mark.value in ends for mark in pair):
            return None  # the branch is outside the range between these
        known = [mark.stability for mark in pair if mark.stability]
        return next((stability for stability in known if stability in _STYLES), "marginal")

    for stability, group in itertools.groupby(itertools.pairwise(marks), verdict):
        if stability is not None:
            pairs = list(group)
            values, least, greatest, period, *_ = zip(pairs[0][0], *(end for _, end in pairs), strict=True)
            dashes, width, colour = _STYLES.get(stability, _UNCLEAR)
            for axes, line in ((heights, least), (heights, greatest), (periods, period)):
                axes.plot(values, line, dashes, lw=width, color=colour, label=f"cycle, {stability}")
    for mark in marks:
        if kind := mark.bifurcation:
            for axes, levels in ((heights, [mark.least, mark.greatest]), (periods, [mark.period])):
                at = [mark.value] * len(levels)
                axes.plot(
                    at, levels, _MARKERS[kind], color=figures.BLACK, ms=6, label=BIFURCATION_NAMES[kind]
                )


def _fit_heights(axes: Axes, result: Orbits, state: str) -> None:
    """To what is in the range. Peaks that run away get a scale that is logarithmic above the equilibrium."""
    low, high = result.range
    levels = [level for orbit in result.orbits for level in (orbit.min[state], orbit.max[state])]
    pole = 10 * max(map(abs, levels))
    for arc in result._thresholds.branches:
        inside = arc.states[state][(arc.values >= low) & (arc.values <= high)]
        levels += inside[abs(inside) < pole].tolist()
    bottom, top = min(levels), max(levels)
    typical = min(orbit.max[state] for orbit in result.orbits)
    if bottom >= 0 and top > _WIDE_RATIO * typical > 0:
        linear = 10.0 ** math.ceil(math.log10(typical))
        axes.set_yscale("symlog", linthresh=linear)
        axes.set_ylim(-0.1 * linear, 2 * top)
    elif top > bottom:
        axes.set_ylim(bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom))
