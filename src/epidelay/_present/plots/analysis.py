"""An analysis in three views: the characteristic roots, a time series, and a phase portrait."""

from __future__ import annotations

import math
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._errors import EpidelayError, SimulationError
from epidelay._integrate.simulate import simulate
from epidelay._present.analysis import title
from epidelay._present.figures import BLACK, GREY, PALETTE, label, new_figure, time_label
from epidelay._stability.field import field_of, parameter_values

if TYPE_CHECKING:
    from epidelay._integrate.solution import Solution
    from epidelay._stability.analysis import Analysis, Equilibrium

_MARKERS = "osD^vP<>"
_LINE_STYLES = ("-", "--", "-.", ":")
_MOST_LINES = 6
_POINTS = 4000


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
        _draw_phase(panels["phase"], result, run)
        _draw_series(panels["series"], run)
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
    for position, equilibrium in enumerate(result.equilibria[: len(_MARKERS)]):
        roots = np.array([*equilibrium.roots, *(root.conjugate() for root in equilibrium.roots if root.imag)])
        everything += roots.tolist()
        name = f"{position + 1}. {title(equilibrium)}"
        axes.plot(roots.real, roots.imag, label=name, **_marker(position, equilibrium))
    for part, side in ((np.real, "x"), (np.imag, "y")):
        sizes = np.abs(part(np.array(everything, dtype=np.complex128)))
        sizes = sizes[sizes > 0]
        # The roots that decide stability would otherwise be lost on the axis.
        if len(sizes) and sizes.max() > 300 * sizes.min():
            _logarithmic(axes, side, 10 * max(sizes.min(), 1e-6 * sizes.max()))
    axes.axvline(0.0, color=BLACK, linewidth=0.8)
    axes.axhline(0.0, color=GREY, linewidth=0.4)
    axes.autoscale_view()
    left, right = axes.get_xlim()
    axes.axvspan(0.0, right, color=GREY, alpha=0.12, linewidth=0)
    axes.set(xlim=(left, right), xlabel="Re λ", ylabel="Im λ", title="Rightmost roots (shaded: unstable)")


def _logarithmic(axes: Axes, side: str, linear_below: float) -> None:
    """A logarithmic scale on both sides of a linear stretch about zero."""
    threshold = 10.0 ** math.floor(math.log10(linear_below))
    getattr(axes, f"set_{side}scale")("symlog", linthresh=threshold)
    getattr(axes, f"{side}axis").get_major_locator().set_params(numticks=6)


def _legend(drawing: Figure, axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    if handles:
        drawing.legend(handles, names, loc="outside upper center", ncols=2 if len(names) == 4 else 3)


def _marker(position: int, equilibrium: Equilibrium) -> dict[str, Any]:
    """Filled if stable, and open otherwise."""
    colour = PALETTE[position]
    face = colour if equilibrium.stability == "stable" else "none"
    return {
        "linestyle": "",
        "marker": _MARKERS[position],
        "color": colour,
        "markerfacecolor": face,
        "zorder": 3,
    }


def _run(result: Analysis) -> Solution | None:
    until = _horizon(result)
    try:
        return simulate(result.model, until=until, every=until / _POINTS, rtol=1e-6)
    except SimulationError as error:
        return error.solution if error.solution is not None and len(error.solution.t) > 1 else None
    except EpidelayError:
        return None


def _horizon(result: Analysis) -> float:
    """Long enough for the leading root of each equilibrium to show, but no more than some twenty cycles."""
    times = [0.0]
    for equilibrium in result.equilibria:
        for root in [root for root in equilibrium.roots if root][:1]:
            span = (30 if root.real > 0 else 6) / abs(root.real) if root.real else math.inf
            times.append(min(span, 20 * 2 * math.pi / root.imag) if root.imag else span)
    kernels = field_of(result.model).kernels(parameter_values(result.model))
    horizon = max(*times, *(10 * kernel.mean for kernel in kernels), 0.0) if max(times) else 100.0
    return float(f"{horizon:.2g}")


def _chosen_states(run: Solution) -> list[str]:
    """All the states if they are few; else the infected and the others that move most."""
    if len(run.states) <= _MOST_LINES:
        return list(run.states)
    ranked = sorted(run.states, key=lambda name: -np.ptp(run[name]))
    infected = [name for name in ranked if name in run.model.infected][: _MOST_LINES // 2]
    chosen = infected + [name for name in ranked if name not in infected][: _MOST_LINES - len(infected)]
    return [name for name in run.states if name in chosen]


def _draw_series(axes: Axes, run: Solution) -> None:
    names = _chosen_states(run)
    for index, name in enumerate(names):
        style = _LINE_STYLES[index % len(_LINE_STYLES)]
        axes.plot(run.t, run[name], linestyle=style, color=PALETTE[index], label=label(name))
    peaks = [np.abs(run[name]).max() for name in names]
    if 0 < 100 * min(peaks) < max(peaks):
        _logarithmic(axes, "y", max(min(peaks), 1e-9 * np.abs(run.values[0]).max()) / 10)
    some = f", {len(names)} of {len(run.states)} states" * (len(names) < len(run.states))
    stopped = ", until it failed" * (run._reached < run._until)
    heading = f"Solution from the history{some}{stopped}"
    axes.set(xlabel=time_label(run.model.time_unit), ylabel="state", title=heading)
    axes.margins(x=0)
    axes.legend(loc="center left", bbox_to_anchor=(1.0, 0.5))


def _draw_phase(axes: Axes, result: Analysis, run: Solution) -> None:
    """An infected state against an uninfected one; a lone state against its own rate."""
    names = _chosen_states(run)
    # The last of the first run of infected states: I in SEIR, and the host's I beside a vector's.
    runs = [list(group) for infected, group in groupby(names, run.model.infected.__contains__) if infected]
    up = runs[0][-1] if runs else names[min(1, len(names) - 1)]
    others = sorted((name for name in names if name != up), key=lambda name: name in run.model.infected)
    across = others[0] if others else up
    x, y = run[across], run[up] if others else np.gradient(run[up], run.t)
    axes.plot(x, y, color=GREY, linewidth=1.0)
    axes.plot(x[0], y[0], marker="x", color=BLACK, linestyle="")
    for position, equilibrium in enumerate(result.equilibria[: len(_MARKERS)]):
        height = equilibrium.state[up] if others else 0.0
        axes.plot(equilibrium.state[across], height, markersize=8, **_marker(position, equilibrium))
    axes.set(
        xlabel=label(across), ylabel=label(up if others else f"{up}′"), title="Phase portrait (×: start)"
    )
    for side, values, name in (("x", x, across), ("y", y, up)):
        usual = max([abs(values[0]), *(abs(equilibrium.state[name]) for equilibrium in result.equilibria)])
        if result.equilibria[1:] and 0 < 1e4 * usual < np.abs(values).max():
            _logarithmic(axes, side, usual)
    if len(up) <= 2:
        axes.yaxis.label.set(rotation=0, horizontalalignment="right")
