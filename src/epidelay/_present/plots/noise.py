"""The noise gain against the varied parameter, or against the strength of the noise."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epidelay._moments.critical import Scan
from epidelay._moments.noise import NoiseAnalysis
from epidelay._moments.verdict import BOUNDED
from epidelay._present.figures import BLACK, BLUE, GREEN, GREY, VERMILION, label, new_figure

_HIGHEST_GAIN = 3.0
_MOST_BARS = 25


def draw(result: NoiseAnalysis) -> Figure:
    figure = new_figure()
    axes = figure.add_subplot()
    kind = "" if result.equilibrium == "other" else f"{result.equilibrium} "
    if result._scan is None and result.variance is not None:
        names = list(result.variance)[:_MOST_BARS]
        axes.barh(list(map(label, names)), [result.variance[name] ** 0.5 for name in names], 0.6, color=BLUE)
        axes.set(xlabel="stationary standard deviation", title=f"Fluctuations about the {kind}equilibrium")
        axes.invert_yaxis()
        return figure
    if result._scan is not None:
        _draw_scan(axes, result._scan)
    else:
        _draw_strength(axes, result.gain)
    axes.axhline(1, color=BLACK, linestyle="--", linewidth=1, label="limit of stability")
    axes.set(ylabel="noise gain", title=f"Mean-square stability of the {kind}equilibrium")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _draw_scan(axes: Axes, scan: Scan) -> None:
    gains = np.array([np.nan if v is None or v.gain is None else v.gain for v in scan.verdicts])
    axes.plot(scan.values, gains, color=BLUE, label="noise gain")
    critical = np.isin(scan.values, [crossing.value for crossing in scan.crossings])
    for outcomes, colour, hatch, text in (
        (BOUNDED, GREEN, None, "mean square bounded"),
        (("unstable",), GREY, "//", "unstable without noise"),
    ):
        inside = np.array([v is not None and v.outcome in outcomes for v in scan.verdicts])
        if inside.any():
            where = inside | (critical & (hatch is None))
            style: dict[str, Any] = {
                "color": colour,
                "hatch": hatch,
                "alpha": 0.15,
                "linewidth": 0,
                "label": text,
            }
            axes.fill_between(scan.values, 0, 1, where, transform=axes.get_xaxis_transform(), **style)
    for index, crossing in enumerate(scan.crossings):
        text = f"critical value {crossing.value:.6g}" if index == 0 else ""
        axes.axvline(crossing.value, color=VERMILION, linestyle=":", label=text)
    highest = np.nanmax(gains, initial=1.0)
    reaches_limit = np.nanmin(gains, initial=np.inf) < _HIGHEST_GAIN
    axes.set_ylim(0, 1.1 * (min(highest, _HIGHEST_GAIN) if reaches_limit else highest))
    axes.set(xlabel=label(" = ".join(scan.names)), xlim=(scan.values[0], scan.values[-1]))


def _draw_strength(axes: Axes, gain: float | None) -> None:
    """Multiplying every amplitude by c multiplies the gain by c²."""
    axes.set_xlabel("factor on every noise amplitude")
    if gain is None:
        axes.text(0.5, 0.5, "This equilibrium has no noise gain.", ha="center", transform=axes.transAxes)
        axes.set_ylim(0, 1.2)
        return
    factors = np.linspace(0, 1.3 * max(1.0, gain**-0.5 if gain else 1.0), 200)
    axes.plot(factors, gain * factors**2, color=BLUE, label="noise gain")
    axes.plot(1, gain, "o", color=VERMILION, clip_on=False, label="the model as given")
    axes.set_xlim(0, factors[-1])
