"""A trajectory in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epidelay._integrate.solution import Solution
from epidelay._present.blocks import Block, Paragraph, Table, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 30


def blocks(run: Solution) -> list[Block]:
    if not len(run.t):
        return [Paragraph(f"{run.model.name}: no output was reached.")]
    columns = zip(run.states, run.values.T, strict=True)
    rows = [[name, *map(number, (y[0], y[-1], y.min(), y.max()))] for name, y in columns]
    span = f"{len(run.t):,} time{'s' * (len(run.t) > 1)} from t = {run.t[0]:g} to {run.t[-1]:g}"
    cut = f" The first {_MOST_ROWS} of {len(rows)} states are shown." if len(rows) > _MOST_ROWS else ""
    return [
        Paragraph(f"{run.model.name}: {span}.{cut}"),
        Table(["state", "first", "last", "least", "greatest"], rows[:_MOST_ROWS]),
    ]


def figure(run: Solution) -> Figure:
    from epidelay._present.plots.trajectories import trajectory_figure

    return trajectory_figure(run)
