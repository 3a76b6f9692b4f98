"""A stability map in words: how the box is shared out, and where its curves run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epidelay._present.blocks import Block, Heading, Paragraph, Table, number
from epidelay._present.thresholds import KIND_NAMES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._bifurcation.stability_map import MapCurve, StabilityMap

_MEANINGS = {
    "disease-free": "a disease-free state is the only stable equilibrium",
    "endemic": "an endemic state is the only stable equilibrium",
    "other": "one equilibrium is stable",
    "bistable": "two or more equilibria are stable, so the history decides",
    "unstable": "no equilibrium is stable: expect cycles, or growth without bound",
    "undecided": "the linearisation does not decide",
    "no-equilibrium": "no admissible equilibrium was found",
}
_MOST_ROWS = 15


def blocks(result: StabilityMap) -> list[Block]:
    sides = (
        f"{n} from {number(a)} to {number(b)}"
        for n, (a, b) in zip(result.parameters, result.ranges, strict=True)
    )
    found: list[Block] = [Heading(f"Map of {' and '.join(sides)}"), _regions(result), Heading("Curves")]
    if not result.curves:
        return [*found, Paragraph("No Hopf, transcritical or fold curve was found in this box.")]
    start = f"from ({', '.join(result.parameters)})"
    found.append(
        Table(
            ("kind", "equilibrium", start, "to", "changes stability"),
            list(map(_row, result.curves[:_MOST_ROWS])),
        )
    )
    if len(result.curves) > _MOST_ROWS:
        found.append(
            Paragraph(f"The table leaves out {len(result.curves) - _MOST_ROWS} more, which --json lists.")
        )
    return found


def figure(result: StabilityMap) -> Figure:
    from epidelay._present.plots.stability_map import shaded_plane

    return shaded_plane(result)


def _regions(result: StabilityMap) -> Table:
    shares: dict[str, float] = {}
    for region in result.regions:
        shares[region.kind] = shares.get(region.kind, 0.0) + region.share
    rows = [
        (kind, f"{share:.1%}" if share > 1e-3 else "<0.1%", _MEANINGS[kind]) for kind, share in shares.items()
    ]
    return Table(("region", "share", "meaning"), rows)


def _row(curve: MapCurve) -> tuple[str, ...]:
    start, end = (f"({number(first)}, {number(second)})" for first, second in curve.points[[0, -1]])
    bounds = "yes" if curve.changes_stability else "no"
    return KIND_NAMES[curve.kind], curve.equilibrium, start, "closed" if curve.closed else end, bounds
