"""An analysis in three views: the characteristic roots, a time series, and a phase portrait."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._errors import EpidelayError, SimulationError
from epidelay._integrate.simulate import simulate
from epidelay._present.analysis import title
from epidelay._present.figures import BLACK, GREY, new_figure
from epidelay._present.plots.trajectories import MARKERS, Curves, equilibrium_marker, horizon, logarithmic

if TYPE_CHECKING:
    from epidelay._integrate.solution import Solution
    from epidelay._stability.analysis import Analysis


def overview(result: Analysis) -> Figure:
    drawing = new_figure(10.0, 7.2)
    panels = drawing.subplot_mosaic([["roots", "phase"], ["series", "series"]], height_ratios=(1.3, 1))
    draw_roots(panels["roots"], result)
    run = _run(result)
    if run is None:
        for name in ("phase", "series"):
            panels[name].set_axis_off()
        panels["series"].text(0.5, 0.5, "The model could not be simulated from its history.", ha="center")
    else:
        curves = Curves(run)
        curves.draw_phase(panels["phase"], result.equilibria)
        curves.draw_series(panels["series"])
        panels["phase"].set_title("Phase portrait (×: start)")
        stopped = ", until it failed" * (run._reached < run._until)
        panels["series"].set_title(f"Solution from the history{stopped}", loc="right")
    _legend(drawing, panels["roots"])
    return drawing


def roots_figure(result: Analysis) -> Figure:
    drawing = new_figure(7.0, 4.6)
    axes = drawing.add_subplot()
    draw_roots(axes, result)
    _legend(drawing, axes)
    return drawing


def draw_roots(axes: Axes, result: Analysis) -> None:
    """The roots of the first few equilibria, with their conjugates."""
    everything: list[complex] = []
    for position, equilibrium in enumerate(result.equilibria[: len(MARKERS)]):
        roots = np.array([*equilibrium.roots, *(root.conjugate() for root in equilibrium.roots if root.imag)])
        everything += roots.tolist()
        name = f"{position + 1}. {title(equilibrium)}"
        axes.plot(roots.real, roots.imag, label=name, **equilibrium_marker(position, equilibrium))
    for part, side in ((np.real, "x"), (np.imag, "y")):
        sizes = np.abs(part(np.array(everything, dtype=np.complex128)))
        sizes = sizes[sizes > 0]
        # The roots that decide stability would otherwise be lost on the axis.
        if len(sizes) and sizes.max() > 300 * sizes.min():
            logarithmic(axes, side, 10 * max(sizes.min(), 1e-6 * sizes.max()))
    axes.axvline(0.0, color=BLACK, linewidth=0.8)
    axes.axhline(0.0, color=GREY, linewidth=0.4)
    axes.autoscale_view()
    left, right = axes.get_xlim()
    if not any(root.imag for root in everything):
        axes.set_ylim(-1, 1)
    axes.axvspan(0.0, right, color=GREY, alpha=0.12, linewidth=0)
    axes.set(xlim=(left, right), xlabel="Re λ", ylabel="Im λ", title="Rightmost roots (shaded: unstable)")


def _legend(drawing: Figure, axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    if handles:
        drawing.legend(handles, names, loc="outside upper center", ncols=2 if len(names) == 4 else 3)


def _run(result: Analysis) -> Solution | None:
    until = horizon(result)
    try:
        return simulate(result.model, until=until, rtol=1e-6)
    except SimulationError as error:
        return error.solution if error.solution is not None and len(error.solution.t) > 1 else None
    except EpidelayError:
        return None
