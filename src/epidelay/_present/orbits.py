"""Periodic orbits in words, tables and a figure."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from epidelay._bifurcation.periodic.cautions import not_followed
from epidelay._present.blocks import Block, Heading, Paragraph, Table, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._bifurcation.orbits import CycleBranch, Orbit, Orbits

_ROWS, _MOST_BRANCHES = 8, 12
_NEGLIGIBLE = 1e-7
_CLEAR = ("stable", "unstable")
BIFURCATION_NAMES = {
    "fold": "fold of cycles",
    "period-doubling": "period doubling",
    "torus": "torus point",
    "branch-point": "branch point of cycles",
}


def blocks(result: Orbits) -> list[Block]:
    name, (low, high) = result.parameter, result.range
    found: list[Block] = [Heading(f"Periodic orbits for {name} from {number(low)} to {number(high)}")]
    if not result.branches:
        start, end = result._thresholds.range
        born = any(point.kind == "hopf" for point in result._thresholds.thresholds)
        cause = (
            "no Hopf point sends cycles into the range" if born else "there is no Hopf point to start from"
        )
        return [
            *found,
            Paragraph(f"None found: for {name} from {number(start, 3)} to {number(end, 3)}, {cause}."),
        ]
    for index, branch in enumerate(result.branches[:_MOST_BRANCHES]):
        on_branch = [orbit for orbit in result.orbits if orbit.branch == index]
        found.append(Paragraph(f"Branch {index}: " + " ".join(_story(result, branch, on_branch))))
        if on_branch:
            found.append(_table(name, shown_state(result), on_branch))
    if len(result.branches) > _MOST_BRANCHES:
        found.append(Paragraph(f"The JSON output has {len(result.branches) - _MOST_BRANCHES} more branches."))
    if count := not_followed(result._thresholds, result.range):
        points = "1 Hopf point is" if count == 1 else f"{count} Hopf points are"
        found.append(Paragraph(f"{points} not followed: the cycles born there have negative populations."))
    return found


def figure(result: Orbits) -> Figure:
    from epidelay._present.plots.orbits import orbit_diagram

    return orbit_diagram(result)


def shown_state(result: Orbits) -> str:
    """The last infected state that oscillates, which is most often the infectious one."""
    model = result._thresholds.model
    choices = (*reversed(model.infected), *model.states)
    return next((s for s in choices if any(o.max[s] > o.min[s] for o in result.orbits)), choices[0])


def _story(result: Orbits, branch: CycleBranch, orbits: Sequence[Orbit]) -> Iterator[str]:
    name, (low, high) = result.parameter, result.range
    outside = "" if low <= branch.start <= high else ", outside the range"
    yield f"born at the Hopf point {name} = {number(branch.start, 9)}{outside}."
    verdicts = [
        verdict for verdict, _ in itertools.groupby(o.stability for o in orbits if o.stability in _CLEAR)
    ]
    if verdicts:
        yield f"Its cycles are {', then '.join(verdicts)}."
    yield {
        "range": "It runs out of the range.",
        "hopf": f"It shrinks back to the Hopf point at {name} = {number(branch.end, 9)}.",
        "stopped": f"It ends early, at {name} = {number(branch.end)}.",
    }[branch.ending]


def _table(name: str, state: str, orbits: Sequence[Orbit]) -> Table:
    """Evenly chosen orbits, with both ends and every bifurcation."""
    chosen = {round(k * (len(orbits) - 1) / (_ROWS - 1)) for k in range(_ROWS)}
    rows = [
        (
            number(orbit.value, 8),
            number(orbit.period, 8),
            number(orbit.min[state], 6),
            number(orbit.max[state], 6),
            number(orbit._leading, 4) if abs(orbit._leading or 1) > _NEGLIGIBLE else f"below {_NEGLIGIBLE:g}",
            orbit.stability + (f", {BIFURCATION_NAMES[orbit.bifurcation]}" if orbit.bifurcation else ""),
        )
        for index, orbit in enumerate(orbits)
        if index in chosen or orbit.bifurcation
    ]
    return Table(
        (name, "Period", f"Least {state}", f"Greatest {state}", "Leading multiplier", "Stability"), rows
    )
