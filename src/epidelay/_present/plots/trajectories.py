"""Time series and phase portraits."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._arrays import Floats
from epidelay._integrate.solution import Solution
from epidelay._model.model import Model
from epidelay._present import figures

_MOST_LINES = 12
_POINTS_PER_STEP, _FEWEST_POINTS, _MOST_POINTS = 6, 800, 20_000
_LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_WIDE_RANGE = 1e4


def trajectory_figure(run: Solution) -> Figure:
    t, values = smooth_curve(run)
    if len(run.states) == 1:
        figure = figures.new_figure()
        draw_series(figure.subplots(), run.model, t, values)
        return figure
    figure = figures.new_figure(9.5, 3.8)
    series, phase = figure.subplots(1, 2, width_ratios=(1.7, 1))
    draw_series(series, run.model, t, values)
    draw_phase(phase, run.model, values)
    return figure


def smooth_curve(run: Solution) -> tuple[Floats, Floats]:
    """Times and states dense enough to draw, whatever output grid was asked for."""
    count = min(max(_POINTS_PER_STEP * run._steps, _FEWEST_POINTS), _MOST_POINTS)
    t = np.linspace(0, run._reached, count)
    return t, run(t)


def draw_series(axes: Axes, model: Model, t: Floats, values: Floats) -> None:
    shown = _shown_states(model)
    for index, style in zip(shown, itertools.cycle(_LINE_STYLES)):
        axes.plot(t, values[:, index], linestyle=style, label=figures.label(model.states[index]))
    if _needs_log_scale(values[:, shown]):
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-3 * _smallest_size(values[:, shown])))
    some = f" ({len(shown)} of {len(model.states)} states)" if len(shown) < len(model.states) else ""
    axes.set(xlabel=figures.time_label(model.time_unit), ylabel=f"size{some}")
    axes.margins(x=0)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=min(len(shown), 6), borderaxespad=0.2)


def draw_phase(axes: Axes, model: Model, values: Floats) -> None:
    across, up = phase_pair(model)
    axes.plot(values[:, across], values[:, up], color=figures.BLUE, linewidth=0.9)
    axes.plot(values[0, across], values[0, up], "s", color=figures.BLACK, markersize=4, label="start")
    for index, set_scale in ((across, axes.set_xscale), (up, axes.set_yscale)):
        if values[:, index].min() > 0 and _needs_log_scale(values[:, [index]]):
            set_scale("log")
    axes.set(xlabel=figures.label(model.states[across]), ylabel=figures.label(model.states[up]))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2, columnspacing=1)


def phase_pair(model: Model) -> tuple[int, int]:
    """The first uninfected state against the last infected one, or else the first two."""
    up = model._system.infected[-1] if model.infected else 1
    others = [index for index in range(len(model.states)) if index != up]
    return next((index for index in others if index not in model._system.infected), others[0]), up


def _shown_states(model: Model) -> list[int]:
    by_interest = dict.fromkeys([*model._system.infected, *range(len(model.states))])
    return sorted(list(by_interest)[:_MOST_LINES])


def _smallest_size(values: Floats) -> float:
    """The least of the states' typical sizes early in the run."""
    early = values[: max(2, len(values) // 20)].max(axis=0)
    return float(early[early > 0].min(initial=values.max()))


def _needs_log_scale(values: Floats) -> bool:
    """Whether a linear axis would hide a small state, or all but the end of a runaway."""
    peaks = values.max(axis=0)
    if values.min() < 0 or peaks.max() <= 0:
        return False
    early_peak = values[: max(2, len(values) // 4)].max()
    return bool(peaks.max() > _WIDE_RANGE * min(peaks[peaks > 0].min(), early_peak or np.inf))
