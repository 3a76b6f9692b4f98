"""Elasticities and partial rank correlations as ranked bars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._arrays import Floats
from epidelay._present.blocks import number
from epidelay._present.figures import BLACK, BLUE, VERMILION, label, new_figure

if TYPE_CHECKING:
    from epidelay._studies.sweeps.sweep import Sweep

_MOST_BARS = 25


def figure(result: Sweep) -> Figure:
    correlations = result._correlations or {}
    count = len(correlations) + (result.elasticities is not None)
    bars = min(max(len(result.elasticities or ()), len(result._varied)), _MOST_BARS)
    columns, rows = min(count, 2), math.ceil(count / 2)
    drawing = new_figure(2.5 + 3.5 * columns, rows * (1.3 + 0.28 * bars))
    panels = (drawing.add_subplot(rows, columns, index + 1) for index in range(count))
    for (column, found), axes in zip(correlations.items(), panels, strict=False):
        _bars(axes, result._varied, found.value, np.abs([found.low, found.high] - found.value))
        axes.set(title=label(column), xlabel="partial rank correlation, with 95% interval", xlim=(-1.4, 1.4))
        axes.set_xticks(np.linspace(-1, 1, 5))
    if result.elasticities is not None:
        axes = next(panels)
        _bars(axes, list(result.elasticities), np.array(list(result.elasticities.values())), None)
        reach = 1.4 * max(0.1, *np.abs(axes.dataLim.intervalx)) if result.elasticities else 1
        axes.set(title=f"$R_0$ = {number(result._r0, 4)}", xlabel="elasticity of $R_0$", xlim=(-reach, reach))
    return drawing


def _bars(axes: Axes, names: Sequence[str], values: Floats, errors: Floats | None) -> None:
    lengths = np.nan_to_num(values)
    order = np.argsort(-np.abs(lengths), kind="stable")[:_MOST_BARS]
    bars = axes.barh(
        [label(names[index]) for index in order],
        lengths[order],
        xerr=None if errors is None else errors[:, order],
        color=[VERMILION if length > 0 else BLUE for length in lengths[order]],
        error_kw={"linewidth": 1, "capsize": 2},
    )
    texts = ["none" if math.isnan(value) else f"{value:+.2f}" if value else "0" for value in values[order]]
    axes.bar_label(bars, texts, padding=3, fontsize=8)
    axes.axvline(0, color=BLACK, linewidth=0.8)
    axes.invert_yaxis()
    if len(names) > _MOST_BARS:
        axes.set_ylabel(f"the {_MOST_BARS} largest of {len(names)}")
