"""Each target's reading along one parameter, or the region of the plane of two that meets them all."""

from __future__ import annotations

import itertools
import textwrap
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from epidelay._present.blocks import assignments, number
from epidelay._present.control import goal
from epidelay._present.figures import BLACK, BLUE, GREY, VERMILION, label, new_figure

if TYPE_CHECKING:
    from epidelay._studies.control.control import Control
    from epidelay._studies.control.search import Slice

_MET = "#BFE7DC"


def figure(result: Control) -> Figure:
    count = 1 if result._prices else len(result._readings)
    drawing = new_figure(7.0, 5.2 if result._prices else 2.0 + 2.2 * count)
    panels = drawing.subplots(count, sharex=True, squeeze=False)[:, 0]
    for index, axes in enumerate(panels):
        if result._prices:
            _plane(axes, result)
        else:
            _line(axes, result, index)
    panels[0].set_title(label(textwrap.fill(f"Target: {goal(result)}", 80)))
    name, ends = next(iter(result._ranges.items()))
    panels[-1].set(xlabel=label(name), xlim=ends)
    handles = panels[0].get_legend_handles_labels()[0]
    shade = [] if result.value is None else [Patch(color=_MET, label="target met")]
    drawing.legend(handles=[*handles, *shade], loc="outside lower center", ncols=4)
    return drawing


def _answer(result: Control) -> str:
    word = "closest" if result.value is None else "cheapest" if result._prices else "least"
    return label(f"{word}: {assignments(dict(zip(result._ranges, result._point, strict=True)), digits=5)}")


def _line(axes: Axes, result: Control, index: int) -> None:
    (scan,), reading = result._slices, result._readings[index]
    target = reading.target
    curve = {value: row[index].value for value, row in zip(scan.scanned, scan.readings, strict=True)}
    x, y = np.array(sorted((curve | {result._point[0]: reading.value}).items())).T
    for low, high in result.intervals:
        axes.axvspan(low, high, color=_MET, linewidth=0.8)
    axes.plot(x, y, color=BLUE)
    axes.axhline(target.level, color=BLACK, linestyle="--", linewidth=1, label="level")
    axes.plot(*result._point, reading.value, "o", color=VERMILION, clip_on=False, label=_answer(result))
    if np.isnan(y).any():
        foot, unknown = axes.get_xaxis_transform(), x[np.isnan(y)]
        axes.plot(unknown, np.full(unknown.size, 0.02), "|", color=GREY, transform=foot, label="no reading")
    known = y[np.isfinite(y)]
    if target.level > 0 and known.size and known.min() >= 0 and known.max() > 30 * target.level:
        axes.set_yscale("log")
        axes.set_ylim(max(known.min(), target.level * 1e-4) / 2, min(known.max(), target.level * 1e12) * 2)
    prefix = {"trajectory": "greatest " if target.sign > 0 else "least ", "stability": "rightmost "}
    axes.set_ylabel(label(prefix.get(target.kind, "") + target.subject))


def _plane(axes: Axes, result: Control) -> None:
    (_, across), (name, up) = result._ranges.items()
    for left, right in itertools.pairwise(result._slices):
        _shade(axes, left, right)
    unknown = [
        (*s.fixed, y)
        for s in result._slices
        for y in s.scanned[np.isin(s.scanned, s.line.x[np.isnan(s.line.margin)])]
    ]
    if unknown:
        axes.plot(*zip(*unknown, strict=True), "x", color=GREY, markersize=3, label="no reading")
    if result._prices and result.cost is not None:
        frontier = [(*s.fixed, s.intervals[0][0] if s.intervals else np.nan) for s in result._slices]
        axes.plot(*zip(*frontier, strict=True), ".-", color=BLUE, markersize=4, label="frontier")
        grid = np.meshgrid(np.linspace(*across, 60), np.linspace(*up, 60))
        costs = np.ma.masked_invalid(np.vectorize(result._prices)(*grid))
        if costs.min() < result.cost < costs.max():
            axes.contour(*grid, costs, [result.cost], colors=BLACK, linestyles="--", linewidths=1)
            axes.plot([], [], "--", color=BLACK, linewidth=1, label=f"cost {number(result.cost, 5)}")
    axes.plot(*result._point, "o", color=VERMILION, clip_on=False, zorder=5, label=_answer(result))
    axes.set(ylabel=label(name), ylim=up)


def _shade(axes: Axes, left: Slice, right: Slice) -> None:
    x = (left.fixed[0], right.fixed[0])
    if len(left.intervals) == len(right.intervals):
        for a, b in zip(left.intervals, right.intervals, strict=True):
            axes.fill_between(x, (a[0], b[0]), (a[1], b[1]), color=_MET, linewidth=0.5)
        return
    for side in (left, right):  # the region changes shape somewhere between the two
        for low, high in side.intervals:
            axes.fill_between((side.fixed[0], sum(x) / 2), low, high, color=_MET, linewidth=0.5)
