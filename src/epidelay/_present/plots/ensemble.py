"""The mean, bands and sample paths of an ensemble, a panel for each state."""

import math

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._integrate.ensemble import Ensemble
from epidelay._present.figures import BLACK, BLUE, GREY, VERMILION, label, new_figure, time_label

_MOST_PANELS = 8
_DRAWN_PATHS = 3
_BANDS = ((0.05, 0.95, 0.18, "5% to 95%"), (0.25, 0.75, 0.35, "25% to 75%"))


def draw(ensemble: Ensemble) -> Figure:
    names = ensemble.states
    if len(names) > _MOST_PANELS:
        names = tuple(dict.fromkeys((*ensemble.below, *ensemble.model.infected, *names)))[:_MOST_PANELS]
    columns = 1 if len(names) <= 3 else 2
    rows = math.ceil(len(names) / columns)
    figure = new_figure(5.0 + 2.0 * columns, 1.4 + 1.9 * rows)
    entries: dict[str, Artist] = {}
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_state(axes, ensemble, name)
        entries |= {text: handle for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)}
        if index >= len(names) - columns:
            axes.set_xlabel(time_label(ensemble.model.time_unit))
    part = f"; {len(names)} of {len(ensemble.states)} states" if len(names) < len(ensemble.states) else ""
    figure.suptitle(f"{ensemble.paths:,} noisy path{'s' * (ensemble.paths > 1)}{part}", fontsize=10)
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=5)
    return figure


def _draw_state(axes: Axes, ensemble: Ensemble, name: str) -> None:
    t, column = ensemble.t, ensemble.states.index(name)
    if ensemble.paths > 1:
        for low, high, alpha, text in _BANDS:
            lower, upper = (ensemble.quantiles[probability][:, column] for probability in (low, high))
            axes.fill_between(t, lower, upper, color=BLUE, alpha=alpha, linewidth=0, label=text)
        axes.plot(t, ensemble.samples[:_DRAWN_PATHS, :, column].T, color=GREY, lw=0.5, label="sample paths")
    axes.plot(t, ensemble[name], color=BLACK, label="mean" if ensemble.paths > 1 else "path")
    if name in ensemble.below:
        axes.axhline(ensemble.below[name]["level"], color=VERMILION, linestyle="--", lw=1, label="level")
        axes.set_title(
            f"{100 * ensemble.below[name]['share']:.3g}% of paths fall below the level", loc="right"
        )
    axes.set_ylabel(label(name))
    axes.margins(x=0)
