"""The columns of a table of cases against time, a panel each."""

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from epidelay._data.cases import CaseTable
from epidelay._present.figures import BLUE, label, new_figure

_MOST_PANELS = 6
_MOST_MARKERS = 2000


def draw(table: CaseTable) -> Figure:
    names = table.columns[:_MOST_PANELS]
    figure = new_figure(height=1.6 + 1.5 * len(names))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    times = table.t if table.dates is None else table.dates
    for axes, name in zip(panels, names, strict=True):
        axes.plot(times, table[name], ".-" if len(table) <= _MOST_MARKERS else "-", color=BLUE, linewidth=0.8)
        axes.set_title(label(name), loc="left")
        axes.set_ylabel("value")
    if table.dates is None:
        panels[-1].set_xlabel("t")
    else:
        date_axis(panels[-1])
    if len(names) < len(table.columns):
        figure.suptitle(f"The first {len(names)} of {len(table.columns)} columns", fontsize=10)
    return figure


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_xlabel("date")
