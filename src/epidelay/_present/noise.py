"""The mean-square verdict as text."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from epidelay._present.blocks import Block, Heading, Paragraph, Table, assignments, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._moments.noise import NoiseAnalysis

_MOST_ROWS = 20
_SHORT_VERDICTS = {
    "stable": "mean-square stable",
    "stationary": "stationary variance",
    "shifted": "bounded, but shifted",
    "noise-unstable": "unstable through noise",
    "wandering": "variance grows",
    "unstable": "unstable without noise",
    "marginal": "marginal without noise",
}


def blocks(result: NoiseAnalysis) -> list[Block]:
    kind = "" if result.equilibrium == "other" else f"{result.equilibrium} "
    shown: list[Block] = [
        Heading(f"Noise: {result.model.name}"),
        Paragraph(f"Linearised about the {kind}equilibrium {assignments(result.state)}."),
        Paragraph(result.reason),
    ]
    if result.variance is not None:
        rows = [
            (name, number(result.state[name]), number(variance), number(math.sqrt(variance)))
            for name, variance in result.variance.items()
        ]
        shown.append(Table(("State", "Equilibrium", "Variance", "Standard deviation"), rows[:_MOST_ROWS]))
        if len(rows) > _MOST_ROWS:
            shown.append(Paragraph(f"The other {len(rows) - _MOST_ROWS} states are in the JSON output."))
    if result.critical_reason is not None:
        shown.append(Paragraph(result.critical_reason))
    if others := result._judged[1:]:
        table = [
            (
                other.kind,
                assignments(dict(zip(result.state, other.x.tolist(), strict=True)), most=4),
                _SHORT_VERDICTS.get(other.verdict.outcome, "can't tell"),
            )
            for other in others
        ]
        shown += [Heading("Other equilibria"), Table(("Kind", "State", "Verdict"), table)]
    return shown


def figure(result: NoiseAnalysis) -> Figure:
    from epidelay._present.plots.noise import draw

    return draw(result)
