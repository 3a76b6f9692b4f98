"""The bifurcation diagram of the equilibria."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._present import figures
from epidelay._present.thresholds import KIND_NAMES

if TYPE_CHECKING:
    from epidelay._bifurcation.thresholds import Thresholds

_COLOURS = {"disease-free": figures.BLUE, "endemic": figures.VERMILION, "other": figures.GREY}
_LINES = {"stable": "-", "unstable": "--", "marginal": "-.", "unknown": ":"}
_MARKERS = {"hopf": "o", "transcritical": "s", "fold": "D"}


def bifurcation_diagram(result: Thresholds) -> Figure:
    model = result.model
    figure = figures.new_figure()
    axes = figure.add_subplot()
    draw_branches(axes, result, model.infected or model.states[:1])
    axes.set_title(figures.label(model.name))
    if result.branches:
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def draw_branches(axes: Axes, result: Thresholds, states: tuple[str, ...]) -> None:
    """The sum of `states` along each branch, with the thresholds marked: filled if stability changes."""
    named: set[str] = set()

    def once(text: str) -> str | None:
        is_new = text not in named
        named.add(text)
        return text if is_new else None

    heights = [np.sum([arc.states[name] for name in states], axis=0) for arc in result.branches]
    for arc, height in zip(result.branches, heights, strict=True):
        text = arc.stability if arc.equilibrium == "other" else f"{arc.equilibrium}, {arc.stability}"
        width = 2.0 if arc.stability == "stable" else 1.2
        axes.plot(
            arc.values,
            height,
            _LINES[arc.stability],
            color=_COLOURS[arc.equilibrium],
            lw=width,
            label=once(text),
        )
    marked = [sum(point.state[name] for name in states) for point in result.thresholds]
    for point, level in zip(result.thresholds, marked, strict=True):
        axes.plot(
            point.value,
            level,
            _MARKERS[point.kind],
            color=figures.BLACK,
            markerfacecolor=figures.BLACK if point.changes_stability else "white",
            markersize=5.5 if point.changes_stability else 4,
            clip_on=False,
            zorder=4 if point.changes_stability else 3,
            label=once(KIND_NAMES[point.kind] + ("" if point.changes_stability else ", stays unstable")),
        )
    axes.set_xlim(*result.range)
    axes.set_xlabel(figures.label(result.parameter))
    axes.set_ylabel(
        figures.label(" + ".join(states) if len(states) <= 4 else "all infected") + " at equilibrium"
    )
    _leave_out_poles(axes, result, heights, marked)


def _leave_out_poles(axes: Axes, result: Thresholds, heights: list[np.ndarray], marked: list[float]) -> None:
    """A branch that runs off to infinity must not flatten the rest."""
    low, high = result.range
    sizes = np.abs(marked).tolist()
    for arc, height in zip(result.branches, heights, strict=True):
        inner = np.abs(arc.values - (low + high) / 2) < 0.49 * (high - low)
        sizes.append(np.abs(height[inner]).max(initial=0.0))
    top = max(sizes, default=0.0)
    if top > 0 and max(np.abs(axes.get_ylim())) > 100 * top:
        axes.set_ylim(-1.2 * top if min(map(np.min, heights)) < 0 else -0.05 * top, 1.2 * top)
