"""For each series, the data with the fit and its forecast, above the residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._present.figures import BLACK, BLUE, GREY, SKY, VERMILION, label, new_figure, time_label
from epidelay._present.plots.cases import date_axis
from epidelay._studies.fitting.result import Curves, Fit

_MOST_SERIES = 6
_HEADROOM = 3.0  # a band that passes this many times the data and the fit runs off the panel


def draw(fit: Fit) -> Figure:
    curves = fit._curves
    count = min(len(curves.observables), _MOST_SERIES)
    figure = new_figure(height=1.4 + 3.4 * count)
    panels = figure.subplots(2 * count, sharex=True, height_ratios=[3, 1] * count)
    for j in range(count):
        _draw_fit(panels[2 * j], curves, j)
        _draw_residuals(panels[2 * j + 1], curves, j, fit.likelihood)
    if curves.timeline.dated:
        date_axis(panels[-1])
    else:
        as_in_model = not curves.timeline.origin and curves.timeline.unit == 1
        panels[-1].set_xlabel(time_label(fit.model.time_unit) if as_in_model else "time in the table")
    entries = {
        name: handle
        for axes in panels
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=3)
    return figure


def _draw_fit(axes: Axes, curves: Curves, j: int) -> None:
    bands, line, observable = curves.bands, curves.timeline, curves.observables[j]
    y, used = curves.sample.values[j], curves.sample.used[j]
    times, last = line.as_told(bands.t), line.ends[curves.sample.used.any(axis=0)][-1]
    size = 4 if used.sum() < 150 else 2.5
    axes.plot(
        line.as_told(line.ends[used]), y[used], "o", color=BLACK, markersize=size, label="data", zorder=4
    )
    unused = ~used & ~np.isnan(y) & (line.ends >= 0) & (line.ends <= bands.t[-1])
    if unused.any():
        when = line.as_told(line.ends[unused])
        axes.plot(
            when, y[unused], "s", ms=size, mfc="none", color=VERMILION, label="data not fitted", zorder=4
        )
    axes.plot(times[bands.t <= last], bands.mean[j, bands.t <= last], color=BLUE, label="fit")
    if bands.ahead.any():
        axes.plot(times[bands.t >= last], bands.mean[j, bands.t >= last], "--", color=BLUE, label="forecast")
        axes.axvline(line.as_told(np.array([last]))[0], color=GREY, linewidth=0.8, linestyle=":")
    for low, high, color, name in (
        (bands.mean_low, bands.mean_high, BLUE, "95% for the mean"),
        (bands.data_low, bands.data_high, SKY, "95% for new data"),
    ):
        axes.fill_between(times, low[j], high[j], color=color, alpha=0.25, linewidth=0, label=name)
    ceiling = _HEADROOM * max(np.abs(y[used | unused]).max(), np.nanmax(np.abs(bands.mean[j])))
    if 0 < ceiling < axes.get_ylim()[1]:
        axes.set_ylim(max(np.nanmin(bands.data_low[j]), -ceiling) - ceiling / 30, ceiling)
    axes.set_ylabel(label(observable.column))
    axes.set_title(label(f"{observable.column} = {observable.text}"), loc="left")


def _draw_residuals(axes: Axes, curves: Curves, j: int, likelihood: str) -> None:
    used = curves.sample.used[j]
    times = curves.timeline.as_told(curves.timeline.ends[used])
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(times, curves.residuals[j, used], "o", color=BLACK, markersize=2.5)
    axes.set_ylabel("residual / σ" if likelihood == "normal" else "deviance\nresidual")
    reach = 1.15 * max(2.0, np.abs(curves.residuals[j, used]).max())
    axes.set_ylim(-reach, reach)
