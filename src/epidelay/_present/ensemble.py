"""An ensemble of noisy paths as text."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from epidelay._present.blocks import Block, Heading, Paragraph, Table, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._integrate.ensemble import Ensemble

_MOST_ROWS = 20


def blocks(result: Ensemble) -> list[Block]:
    columns = (
        result.mean[-1],
        result.std[-1] / math.sqrt(max(result.paths - result.failed, 1)),
        *(result.quantiles[probability][-1] for probability in (0.05, 0.5, 0.95)),
    )
    digits = (6, 2, 5, 5, 5)
    rows = [
        (name, *map(number, values, digits)) for name, *values in zip(result.states, *columns, strict=True)
    ]
    part = f", for the first {_MOST_ROWS} states" if len(rows) > _MOST_ROWS else ""
    return [
        Heading(f"Noisy paths: {result.model.name}"),
        *notes(result),
        Paragraph(f"At t = {result.t[-1]:g}{part}:"),
        Table(("State", "Mean", "Standard error", "5%", "Median", "95%"), rows[:_MOST_ROWS]),
    ]


def notes(result: Ensemble) -> list[Block]:
    """What the table of numbers does not hold: how it was made, and the shares below the levels."""
    because = f", since {result._scheme_reason}" if result._scheme_reason else ""
    count = f"{result.paths:,} path{'s' * (result.paths > 1)}"
    lines = [
        f"{count} from seed {result.seed}, with dt = {result.dt:g} and the {result.scheme} scheme{because}."
    ]
    for name, finding in result.below.items():
        share = finding["share"]
        error = f"standard error {100 * finding['standard_error']:.2g}%"
        if share in (0, 1):
            error = (
                f"the true share is within {min(3 / result.paths, 1) * 100:.2g}% of this, with 95% confidence"
            )
        extinct = finding["level"] == 0 and result.model._system.nonnegative
        event = "reached zero" if extinct else f"fell below {finding['level']:g}"
        lines.append(f"{name} {event} in {100 * share:.4g}% of paths ({error}).")
    return list(map(Paragraph, lines))


def figure(result: Ensemble) -> Figure:
    from epidelay._present.plots.ensemble import draw

    return draw(result)
