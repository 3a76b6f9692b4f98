"""A fit: its estimates and how well it does."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epidelay._present.blocks import Block, Heading, Paragraph, Table, number
from epidelay._studies.fitting.result import Estimate, Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def blocks(fit: Fit) -> list[Block]:
    curves = fit._curves
    line, times = curves.timeline, curves.timeline.ends[curves.sample.used.any(axis=0)]
    observed = "; ".join(f"{each.column} = {each.text}" for each in curves.observables)
    rows = [_row(name, estimate) for name, estimate in fit.estimates.items()]
    rows += [_row("R0", fit.r0)] if fit.r0 else []
    spread = "sigma" if fit.likelihood == "normal" else "k"
    figures = [f"{spread} of {column} = {number(value, 4)}" for column, value in fit.dispersion.items()]
    figures += [
        f"SSE = {number(fit.sse, 6)}",
        f"log-likelihood = {fit.log_likelihood:.2f}",
        f"AIC = {fit.aic:.2f}",
    ]
    origin = f", with t = 0 at {line.when(0)}" if line.dated or line.origin else ""
    return [
        Heading(f"Fit of {fit.model.name}"),
        Paragraph(
            f"{observed}: {curves.sample.used.sum()} values from {line.when(times[0])} to "
            f"{line.when(times[-1])}{origin}. The likelihood is {fit.likelihood}."
        ),
        Table(["", "Estimate", "95% from", "to", ""], rows),
        Paragraph(", ".join(figures) + "."),
    ]


def figure(fit: Fit) -> Figure:
    from epidelay._present.plots.fit import draw

    return draw(fit)


def _row(name: str, estimate: Estimate) -> list[str]:
    ends = ("open" if end is None else number(end, 5) for end in (estimate.low, estimate.high))
    return [name, number(estimate.value, 7), *ends, "at its bound" if estimate.at_bound else ""]
