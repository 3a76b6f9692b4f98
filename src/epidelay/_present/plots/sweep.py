"""A sweep's measures: lines for one parameter, heat maps for a grid of two, and otherwise scatter plots."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from epidelay._arrays import Floats
from epidelay._present.figures import BLACK, BLUE, GREY, VERMILION, label, new_figure

if TYPE_CHECKING:
    from epidelay._studies.sweeps.measures import Measure
    from epidelay._studies.sweeps.sweep import Sweep

_THRESHOLDS = {"r0": 1.0, "rightmost": 0.0}
_MOST_DOTS = 5000
_MOST_ACROSS = 5


def figure(result: Sweep) -> Figure:
    shape = result._shape or (2,) * len(result._varied)
    names = [name for name, count in zip(result._varied, shape, strict=True) if count > 1]
    if result._shape is None or len(names) > 2:
        return _scatter(result, names)
    count = len(result._measures)
    columns = 2 if count in (2, 4) else min(count, 3)
    rows = math.ceil(count / columns)
    drawing = new_figure(6.5 if count == 1 else 4.4 * columns, 4.2 if count == 1 else 3.4 * rows)
    for index, measure in enumerate(result._measures):
        axes = drawing.add_subplot(rows, columns, index + 1)
        if len(names) == 2:
            _heat_map(axes, result, names, measure, tuple(n for n in shape if n > 1))
        else:
            _line(axes, result, (names or result._varied)[0], measure)
    return drawing


def _name(measure: Measure) -> str:
    where = f" ({measure.argument})" if measure.argument else ""
    names = {
        "r0": "$R_0$",
        "rightmost": f"Re λ, rightmost root{where}",
        "frequency": f"Im λ, rightmost root{where}",
    }
    return names.get(measure.kind, label(measure.column))


def _line(axes: Axes, result: Sweep, name: str, measure: Measure) -> None:
    x, y = result[name], result[measure.column]
    axes.plot(x, y, color=BLUE, marker="o" if len(x) <= 60 else None, markersize=3)
    axes.set(xlabel=label(name), ylabel=_name(measure))
    if _mark(axes, result, name, measure):
        axes.legend()


def _mark(axes: Axes, result: Sweep, name: str, measure: Measure) -> bool:
    """Choose the scale. Draw the threshold if it is crossed, and the failed points. True if any failed."""
    y = result[measure.column]
    if _spans_decades(y):
        axes.set_yscale("log")
    if (level := _crossed(result, measure)) is not None:
        axes.axhline(level, color=GREY, linestyle="--", linewidth=1)
    failed = np.unique(result[name][np.isnan(y)])[:_MOST_DOTS]
    if failed.size:
        foot = np.full(failed.size, 0.02)
        axes.plot(failed, foot, "x", color=VERMILION, transform=axes.get_xaxis_transform(), label="failed")
    return bool(failed.size)


def _spans_decades(values: Floats) -> bool:
    """Whether a few huge values, as from a growing oscillation, would flatten the rest on a linear scale."""
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() > 1e3 * np.median(known))


def _crossed(result: Sweep, measure: Measure) -> float | None:
    level, values = _THRESHOLDS.get(measure.kind), result[measure.column]
    return level if level is not None and (values < level).any() and (values > level).any() else None


def _heat_map(axes: Axes, result: Sweep, names: list[str], measure: Measure, shape: tuple[int, ...]) -> None:
    x, y, z = (result[column].reshape(shape) for column in (*names, measure.column))
    level = _crossed(result, measure)
    scale = LogNorm() if _spans_decades(z) else Normalize()
    norm, colours = (scale, "viridis") if level is None else (TwoSlopeNorm(level), "RdBu_r")
    mesh = axes.pcolormesh(x, y, z, shading="nearest", norm=norm, cmap=colours, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, label=_name(measure))
    if level is not None:
        axes.contour(x, y, z, [level], colors=BLACK, linewidths=1.2)
        bar.ax.axhline(level, color=BLACK, linewidth=1.2)
        bar.ax.set_yscale("linear")
    axes.set(xlabel=label(names[0]), ylabel=label(names[1]))
    if np.isnan(z).any():
        axes.set(facecolor=GREY, title="grey: failed points")


def _scatter(result: Sweep, names: list[str]) -> Figure:
    lines = math.ceil(len(names) / _MOST_ACROSS)
    across, down = math.ceil(len(names) / lines), lines * len(result._measures)
    drawing = new_figure(max(5.0, 0.8 + 2.3 * across), 0.8 + 2.3 * down)
    shown = np.sort(np.random.default_rng(0).permutation(len(result.status))[:_MOST_DOTS])
    for row, measure in enumerate(result._measures):
        first = None
        for index, name in enumerate(names):
            axes = drawing.add_subplot(down, across, row * lines * across + index + 1, sharey=first)
            first = first or axes
            x, y = result[name][shown], result[measure.column][shown]
            axes.scatter(x, y, s=6, color=BLUE, alpha=0.5, linewidths=0, rasterized=True)
            axes.set(xlabel=label(name), ylabel="" if index % across else _name(measure))
            axes.locator_params(axis="x", nbins=3)
            axes.tick_params(labelleft=not index % across)
            if _mark(axes, result, name, measure) and axes is first:
                axes.legend()
    if len(shown) < len(result.status):
        drawing.suptitle(f"{len(shown):,} of the {len(result.status):,} points", fontsize=10)
    return drawing
