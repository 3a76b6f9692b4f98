"""Time series and phase portraits."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._arrays import Floats
from epidelay._integrate.solution import Solution
from epidelay._present.figures import BLACK, GREY, PALETTE, label, new_figure, time_label

if TYPE_CHECKING:
    from epidelay._stability.analysis import Analysis, Equilibrium

MARKERS = "osD^vP<>"
_LINE_STYLES = ("-", "--", "-.", ":")
_MOST_LINES = 6
_POINTS_PER_STEP, _FEWEST_POINTS, _MOST_POINTS = 6, 800, 20_000
_MOST_CYCLES = 20
_DWARFED = 12  # infected this many times fewer than others are lost on a linear axis


def trajectory_figure(run: Solution, equilibria: Sequence[Equilibrium] = ()) -> Figure:
    figure = new_figure(8.0, 3.2)
    series, phase = figure.subplots(1, 2, width_ratios=(1.8, 1), gridspec_kw={"wspace": 0.06})
    curves = Curves(run)
    curves.draw_series(series)
    curves.draw_phase(phase, equilibria, nearby_only=True)
    handles, names = phase.get_legend_handles_labels()
    legend = dict(zip(names, handles, strict=True))
    _legend_above(phase, legend, columns=2)
    return figure


def horizon(analysis: Analysis) -> float:
    """Long enough for the leading root of each equilibrium to show, but no more than some twenty cycles."""
    from epidelay._stability.field import field_of, parameter_values

    times = [0.0]
    for equilibrium in analysis.equilibria:
        for root in [root for root in equilibrium.roots if root][:1]:
            span = (30 if root.real > 0 else 6) / abs(root.real) if root.real else math.inf
            times.append(min(span, _MOST_CYCLES * 2 * math.pi / root.imag) if root.imag else span)
    kernels = field_of(analysis.model).kernels(parameter_values(analysis.model))
    longest = max(*times, *(10 * kernel.mean for kernel in kernels), 0.0) if max(times) else 100.0
    return float(f"{longest:.2g}")


def equilibrium_marker(position: int, equilibrium: Equilibrium) -> dict[str, Any]:
    """Filled if stable, and open otherwise."""
    colour = PALETTE[position]
    face = colour if equilibrium.stability == "stable" else "none"
    return {
        "linestyle": "",
        "marker": MARKERS[position],
        "color": colour,
        "markerfacecolor": face,
        "zorder": 3,
    }


def logarithmic(axes: Axes, side: str, linear_below: float) -> None:
    """A logarithmic scale on both sides of a linear stretch about zero."""
    threshold = 10.0 ** math.floor(math.log10(linear_below))
    getattr(axes, f"set_{side}scale")("symlog", linthresh=threshold)
    getattr(axes, f"{side}axis").get_major_locator().set_params(numticks=6)


def _is_near(value: float, curve: Floats) -> bool:
    """Whether showing the value leaves the curve most of the axis."""
    return bool(max(curve.min() - value, value - curve.max()) <= 0.6 * np.ptp(curve) + 1e-9 * abs(value))


def _legend_above(axes: Axes, entries: dict[str, Any], columns: int) -> None:
    spacing = {"borderaxespad": 0.1, "borderpad": 0.1, "columnspacing": 1.0, "handletextpad": 0.4}
    axes.legend(entries.values(), entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **spacing)


class Curves:
    """A solution sampled densely enough to draw, whatever output grid was asked for."""

    def __init__(self, run: Solution) -> None:
        self.model = run.model
        count = min(max(_POINTS_PER_STEP * run._steps, _FEWEST_POINTS), _MOST_POINTS)
        self.t = np.linspace(0, run._reached, count)
        self.states = dict(zip(run.states, run(self.t).T, strict=True))
        self.shown = self._chosen_states()

    def _chosen_states(self) -> list[str]:
        """All the states if they are few; else the infected and the others that move most."""
        ranked = sorted(self.states, key=lambda name: -np.ptp(self.states[name]))
        infected = [name for name in ranked if name in self.model.infected][: _MOST_LINES // 2]
        rest = sorted((name for name in ranked if name not in infected), key=self.model.infected.__contains__)
        return [name for name in self.states if name in [*infected, *rest][:_MOST_LINES]]

    def draw_series(self, axes: Axes) -> None:
        lines = {}
        for name, style, colour in zip(self.shown, itertools.cycle(_LINE_STYLES), PALETTE):
            (lines[label(name)],) = axes.plot(
                self.t, self.states[name], ls=style, color=colour, lw=1.2, label=label(name)
            )
        peaks = [peak for name in self.shown if (peak := np.abs(self.states[name]).max()) > 0]
        start = max(abs(values[0]) for values in self.states.values())
        infection = max((self.states[name].max() for name in self.model.infected), default=0.0)
        if start and max(peaks) > 1e4 * start:
            logarithmic(axes, "y", start)
        elif peaks and max(peaks) > 100 * min(peaks):
            logarithmic(axes, "y", max(min(peaks), 1e-9 * start) / 10)
        elif 0 < _DWARFED * infection < max(peaks, default=0.0):
            logarithmic(axes, "y", infection / 100)
        else:
            axes.ticklabel_format(
                axis="y", scilimits=(-5, 10)
            )  # a factor above the axis would hit the legend
        if (
            axes.get_yscale() == "symlog"
            and (least := min(self.states[name].min() for name in self.shown)) >= 0
        ):
            if least > axes.yaxis.get_transform().linthresh:  # type: ignore[attr-defined]
                axes.set_yscale("log")  # nothing reaches the linear stretch
                axes.autoscale(axis="y")
            else:
                axes.set_ylim(bottom=0)
        if (linear := getattr(axes.yaxis.get_transform(), "linthresh", None)) is not None:
            low, high = axes.get_ylim()  # a tick inside the linear stretch would sit on the one at 0
            axes.set_yticks(
                [y for y in axes.get_yticks() if low <= y <= high and not 0 < abs(y) < linear / 2]
            )
        some = f" ({len(self.shown)} of {len(self.states)})" * (len(self.shown) < len(self.states))
        axes.set(xlabel=time_label(self.model.time_unit), ylabel=f"states{some}")
        axes.margins(x=0)
        _legend_above(axes, lines, columns=len(lines))

    def draw_phase(self, axes: Axes, equilibria: Sequence[Equilibrium], nearby_only: bool = False) -> None:
        """An infected state against an uninfected one; a lone state against its own rate."""
        across, up = self._phase_pair([n for n in self.shown if all(n in e.state for e in equilibria)])
        x = self.states[across]
        y = self.states[up] if up != across else np.gradient(x, self.t)
        axes.plot(x, y, color=GREY, linewidth=0.9)
        axes.plot(x[0], y[0], marker="x", color=BLACK, linestyle="", label="start")
        for position, equilibrium in enumerate(equilibria[: len(MARKERS)]):
            height = equilibrium.state[up] if up != across else 0.0
            place = (equilibrium.state[across], height)
            if not nearby_only or all(map(_is_near, place, (x, y))):
                name = (
                    equilibrium.kind.replace("other", "equilibrium")
                    if any(equilibrium.state.values())
                    else "empty"
                )
                axes.plot(*place, label=name, **equilibrium_marker(position, equilibrium))
        axes.set(xlabel=label(across), ylabel=label(up if up != across else f"{up}′"))
        axes.ticklabel_format(axis="x", scilimits=(-2, 4))  # long labels would run into each other
        axes.locator_params(axis="x", nbins=4)
        for side, values, name in (("x", x, across), ("y", y, up)):
            usual = max([abs(values[0]), *(abs(equilibrium.state[name]) for equilibrium in equilibria)])
            scale = usual if equilibria[1:] else max(abs(states[0]) for states in self.states.values())
            if 0 < 1e4 * scale < np.abs(values).max():
                logarithmic(axes, side, scale)
                getattr(axes, f"set_{side}lim")(min(0, values.min()))
        if len(up) <= 2:
            axes.yaxis.label.set(rotation=0, horizontalalignment="right")

    def _phase_pair(self, names: list[str]) -> tuple[str, str]:
        # The last of the first run of infected states: I in SEIR, and the host's I beside a vector's.
        is_infected = self.model.infected.__contains__
        runs = [list(group) for infected, group in itertools.groupby(names, is_infected) if infected]
        up = runs[0][-1] if runs else names[min(1, len(names) - 1)]
        return min((name for name in names if name != up), key=is_infected, default=up), up
