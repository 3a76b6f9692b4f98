"""`thresholds`: every Hopf, transcritical and fold point over a range of one parameter."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from epidelay._bifurcation.all_delays import lag_parameters, refuted, stable_for_all_delays
from epidelay._bifurcation.arcs import Arc, arcs_of
from epidelay._bifurcation.branch_search import find_branches, seeds_of
from epidelay._bifurcation.cautions import cautions, disagreements, exits
from epidelay._bifurcation.points import Threshold, thresholds_of
from epidelay._bifurcation.space import Space
from epidelay._bifurcation.survey import Survey
from epidelay._execution.progress import progress
from epidelay._model.model import Model
from epidelay._model.ranges import Vary, checked_ranges
from epidelay._result import Result
from epidelay._stability.equilibria import Kind, kind_of
from epidelay._stability.running_totals import steady_study

__all__ = ["Threshold", "Thresholds", "thresholds"]


class StableInterval(NamedTuple):
    low: float
    high: float
    equilibrium: Kind


@dataclass(frozen=True)
class DelayVerdict:
    """Whether an equilibrium is `stable` for all values of `delays`: None if that is undecided."""

    equilibrium: Kind
    state: Mapping[str, float]
    delays: tuple[str, ...]
    stable: bool | None
    witness: Mapping[str, float] | None
    explanation: str


@dataclass(frozen=True, repr=False, eq=False)
class Thresholds(Result):
    """The `thresholds` of `parameter` within `range`, by value, and the `branches` that they lie on."""

    _presenter: ClassVar[str] = "thresholds"

    parameter: str
    range: tuple[float, float]
    thresholds: tuple[Threshold, ...]
    stable_intervals: tuple[StableInterval, ...]
    branches: tuple[Arc, ...]
    all_delays: tuple[DelayVerdict, ...]
    warnings: tuple[str, ...]
    model: Model = field(kw_only=True)

    def _payload(self) -> dict[str, Any]:
        return {
            "parameter": self.parameter,
            "range": self.range,
            "thresholds": list(map(dataclasses.asdict, self.thresholds)),
            "stable_intervals": [interval._asdict() for interval in self.stable_intervals],
            "all_delays": list(map(dataclasses.asdict, self.all_delays)),
            "branches": list(map(dataclasses.asdict, self.branches)),
        }


@steady_study
def thresholds(model: Model, *, vary: Vary) -> Thresholds:
    """Find where the behaviour changes as one parameter varies, as in `vary={"tau": (0, 10)}`."""
    ranges = checked_ranges(model, vary, 1)
    ((name, ends),) = ranges.items()
    with np.errstate(all="ignore"), progress(f"Thresholds in {name}") as advance:
        space = Space(model, ranges)
        surveys = []
        for branch in find_branches(space, seeds_of(space)):
            surveys.append(Survey(branch, advance))
            advance(note="branches done")
        found = thresholds_of(surveys)
        arcs = tuple(
            arc for survey in surveys for arc in arcs_of(survey, [threshold.value for threshold in found])
        )
        warnings = (*cautions(space, surveys), *disagreements(surveys), *exits(surveys))
        verdicts = _delay_verdicts(space, surveys)
    stable = (
        StableInterval(float(a.values.min()), float(a.values.max()), a.equilibrium)
        for a in arcs
        if a.stability == "stable"
    )
    return Thresholds(name, ends, found, tuple(sorted(stable)), arcs, verdicts, warnings, model=model)


def _delay_verdicts(space: Space, surveys: list[Survey]) -> tuple[DelayVerdict, ...]:
    """For each equilibrium that is stable somewhere: the varied delay alone, then all together."""
    lags = lag_parameters(space.model)
    if space.names[0] not in lags or space.moves_equilibria:
        return ()
    return tuple(verdict for survey in surveys for verdict in _verdicts_on(survey, lags))


def _verdicts_on(survey: Survey, lags: tuple[str, ...]) -> Iterator[DelayVerdict]:
    space = survey.branch.face.space
    first = {stretch.stability: stretch for stretch in reversed(survey.stretches)}
    if "stable" not in first:
        return
    telling = first.get("unstable", first["stable"])
    (x,), (v,) = survey.branch.at(np.array([(telling.start + telling.end) / 2]))
    kind, state = kind_of(space.system, x), dict(zip(space.model.states, x.tolist(), strict=True))
    for delays in dict.fromkeys([space.names, lags]):
        if "unstable" in first:
            test = refuted({space.names[0]: float(v[0])})
        else:
            test = stable_for_all_delays(space.model_at(v), x, delays)
        yield DelayVerdict(kind, state, delays, test.holds, test.witness, test.explanation)
        if not test.holds:
            return
