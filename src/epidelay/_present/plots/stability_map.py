"""The plane of two parameters, with its regions shaded and its curves drawn over them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from epidelay._present import figures
from epidelay._present.thresholds import KIND_NAMES

if TYPE_CHECKING:
    from epidelay._bifurcation.stability_map import StabilityMap

# Light tints of the house colours. Hatching keeps the regions apart in grey print.
_FILLS = {
    "disease-free": ("#BFE0F5", ""),
    "endemic": ("#F8D9A0", ""),
    "other": ("#B5E3D3", ""),
    "bistable": ("#EBC6DB", "xx"),
    "unstable": ("#E2E2E2", "//"),
    "undecided": ("#F0F0F0", ".."),
    "no-equilibrium": ("#FFFFFF", ""),
}
_STROKES = {
    "hopf": (figures.VERMILION, "-"),
    "transcritical": (figures.BLUE, "--"),
    "fold": (figures.BLACK, "-."),
}


def shaded_plane(result: StabilityMap) -> Figure:
    figure = figures.new_figure(7.0, 5.0)
    axes = figure.add_subplot()
    legend = _draw_regions(axes, result) | _draw_curves(axes, result)
    here = [result.model.parameters[name] for name in result.parameters]
    if all(low <= value <= high for value, (low, high) in zip(here, result.ranges, strict=True)):
        (legend["the model's values"],) = axes.plot(
            *here, "*", color=figures.BLACK, ms=9, clip_on=False, zorder=5
        )
    axes.set(xlim=result.ranges[0], ylim=result.ranges[1], title=figures.label(result.model.name))
    axes.set(xlabel=figures.label(result.parameters[0]), ylabel=figures.label(result.parameters[1]))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=3)
    return figure


def _draw_regions(axes: Axes, result: StabilityMap) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    for region in result.regions:
        outline = Path.make_compound_path(
            *(Path(ring, closed=True) for ring in (region.boundary, *region.holes))
        )
        colour, hatch = _FILLS[region.kind]
        patch = PathPatch(outline, facecolor=colour, edgecolor="white", linewidth=0, hatch=hatch)
        text = {"other": "stable", "no-equilibrium": "no equilibrium"}.get(region.kind, region.kind)
        legend[text] = axes.add_patch(patch)
    return legend


def _draw_curves(axes: Axes, result: StabilityMap) -> dict[str, Artist]:
    """Bold where a curve bounds a region, and faint where the equilibrium is unstable on both sides."""
    legend: dict[str, Artist] = {}
    for curve in result.curves:
        colour, dashes = _STROKES[curve.kind]
        name = KIND_NAMES[curve.kind]
        if not curve._separates.all():
            (legend[f"{name} of an unstable state"],) = axes.plot(
                *curve.points.T, dashes, color=colour, lw=0.7, alpha=0.6
            )
        if curve.changes_stability:
            bold = np.where(curve._separates[:, None], curve.points, np.nan)
            (legend[name],) = axes.plot(*bold.T, dashes, color=colour, lw=2.0, zorder=3)
    return dict(sorted(legend.items(), key=lambda item: item[0].lower()))
