"""What a user should know before relying on a list of orbits."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from epidelay._bifurcation.periodic.births import gives_cycles, unstable_values
from epidelay._bifurcation.periodic.problem import Span
from epidelay._bifurcation.thresholds import Thresholds

if TYPE_CHECKING:
    from epidelay._bifurcation.orbits import CycleBranch, Orbit

_MOST_NAMED = 4


def cautions(
    found: Thresholds, span: Span, orbits: Sequence[Orbit], branches: Sequence[CycleBranch]
) -> Iterator[str]:
    name, model = found.parameter, found.model
    stopped = [branch for branch in branches if branch.ending == "stopped"]
    for branch in stopped[:_MOST_NAMED]:
        yield f"The branch from {name} = {branch.start:.7g} ends early, at {branch.end:.7g}: {branch.reason}."
    if len(stopped) > _MOST_NAMED:
        yield f"{len(stopped) - _MOST_NAMED} more branches end early. A narrower range has fewer to follow."
    for branch in [branch for branch in branches if branch._hopfs[0].multiplicity > 1][:_MOST_NAMED]:
        yield (
            f"Several pairs of roots cross together at {name} = {branch.start:.7g}, as in a model with "
            "identical parts. Only one of the branches born there is followed."
        )
    if unknown := sum(orbit.stability == "unknown" for orbit in orbits):
        yield f"The multipliers of {unknown} of the orbits are not accurate enough to tell their stability."
    negative = [state for state in model.states if any(orbit.min[state] < 0 for orbit in orbits)]
    if negative and model._system.nonnegative:
        yield (
            f"Some orbits take {', '.join(negative[:6])} below zero, "
            "where they have no meaning as a population."
        )
    if not model.infected and not_followed(found, span):
        yield "Cycles that swing about zero were left out. To follow them too, write nonnegative = false."
    for value in itertools.islice(_without_attractor(found, span, orbits), 1):
        yield (
            f"In part of the range, as at {name} = {value:.4g}, "
            "none of the equilibria and cycles found is stable. "
            "Use simulate to see what happens there."
        )


def not_followed(found: Thresholds, span: Span) -> int:
    """The number of Hopf points in the range whose cycles would have negative populations."""
    inside = [point for point in found.thresholds if span[0] <= point.value <= span[1]]
    return sum(point.kind == "hopf" and not gives_cycles(found, point) for point in inside)


def _without_attractor(found: Thresholds, span: Span, orbits: Sequence[Orbit]) -> Iterator[float]:
    slack = 0.02 * (span[1] - span[0])  # a branch's first orbit lies a little way from its Hopf point
    runs = itertools.groupby(orbits, lambda orbit: (orbit.branch, orbit.stability == "unstable"))
    held = [[orbit.value for orbit in run] for (_, unstable), run in runs if not unstable]
    for value in unstable_values(found, span):
        if not any(min(values) - slack <= value <= max(values) + slack for values in held):
            yield value
