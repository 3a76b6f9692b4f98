"""`orbits`: the periodic orbits born at Hopf points, over a range of one parameter."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._bifurcation.periodic.accuracy import Checked
from epidelay._bifurcation.periodic.births import (
    gives_cycles,
    hopf_of,
    thresholds_around,
)
from epidelay._bifurcation.periodic.branch import Branch
from epidelay._bifurcation.periodic.cautions import cautions
from epidelay._bifurcation.periodic.cycle import Cycle
from epidelay._bifurcation.periodic.equations import gamma_shapes
from epidelay._bifurcation.periodic.problem import Budget, Problem, Span
from epidelay._bifurcation.thresholds import Threshold, Thresholds
from epidelay._execution.progress import progress
from epidelay._model.model import Model
from epidelay._model.ranges import Vary, checked_ranges
from epidelay._result import Result
from epidelay._stability.field import require_autonomous
from epidelay._stability.running_totals import steady_study

_SECONDS = 120.0
_SHARE = 0.75  # of the time that is left, for each branch in turn
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Orbit:
    """One periodic orbit, at `value` of the parameter, on the branch numbered `branch`.

    `multipliers` come largest first and include the trivial one, 1. `bifurcation` is None, "fold",
    "period-doubling", "torus" or "branch-point".
    """

    value: float
    period: float
    min: Mapping[str, float]
    max: Mapping[str, float]
    multipliers: tuple[complex, ...]
    stability: str
    bifurcation: str | None
    branch: int
    _leading: complex | None = field(repr=False, compare=False)  # the largest non-trivial multiplier
    _cycle: Cycle = field(repr=False, compare=False)

    def __call__(self, t: ArrayLike) -> Floats:
        """The states at these times, along the last axis."""
        cycle, phases = self._cycle, np.asarray(t, dtype=np.float64) / self.period
        states = cycle.chart.states(cycle.mesh.interpolate(cycle.w, phases.ravel()))
        return states[:, : len(self.min)].reshape(*phases.shape, len(self.min))


@dataclass(frozen=True)
class CycleBranch:
    """The cycles born at the Hopf point `start`, followed as far as `end`.

    `ending` is "range" (it left it), "hopf" (it shrank to another Hopf point) or "stopped", for `reason`.
    """

    start: float
    end: float
    ending: str
    reason: str | None
    _hopfs: tuple[Threshold, ...] = field(repr=False, compare=False)


@dataclass(frozen=True, repr=False, eq=False)
class Orbits(Result):
    """The `orbits` with `parameter` in `range`, in order along each of the `branches`."""

    _presenter: ClassVar[str] = "orbits"

    parameter: str
    range: Span
    orbits: tuple[Orbit, ...]
    branches: tuple[CycleBranch, ...]
    warnings: tuple[str, ...]
    _thresholds: Thresholds = field(kw_only=True)  # over the wider window that was searched

    @property
    def model(self) -> Model:
        return self._thresholds.model

    def _payload(self) -> dict[str, Any]:
        return {
            "parameter": self.parameter,
            "range": self.range,
            "orbits": list(map(_public_fields, self.orbits)),
            "branches": list(map(_public_fields, self.branches)),
        }


@steady_study
def orbits(model: Model, *, vary: Vary) -> Orbits:
    """Follow the cycles born at Hopf points as one parameter varies, as in `vary={"tau": (4, 7)}`."""
    return orbits_within(model, vary, _SECONDS)


def orbits_within(model: Model, vary: Vary, seconds: float, known: Thresholds | None = None) -> Orbits:
    """With about `seconds` of processor time for the branches. `known` saves the search for Hopf points."""
    ((name, span),) = checked_ranges(model, vary, 1).items()
    require_autonomous(model)
    gamma_shapes(model, name)  # refuses before the search
    with progress(f"Orbits in {name}") as advance:
        found = known or thresholds_around(model, name, span, Budget.of(seconds))
        followed = list(_followed(found, span, Budget.of(seconds), advance))
    joined = {branch.joins for branch, _ in followed if branch.joins is not branch.hopf}
    followed = [(branch, hopfs) for branch, hopfs in followed if branch.hopf not in joined]
    # A branch from outside that never comes into the range is of no interest.
    kept = [(b, hopfs) for b, hopfs in followed if b.orbits or b.problem.holds(b.hopf.value) or b.timed_out]
    listed = [_orbit(each, index, model.states) for index, (b, _) in enumerate(kept) for each in b.orbits]
    branches = [CycleBranch(b.hopf.value, b.value, b.ending, b.reason or None, hopfs) for b, hopfs in kept]
    warnings = (*found.warnings, *cautions(found, span, listed, branches))
    return Orbits(name, span, tuple(listed), tuple(branches), warnings, _thresholds=found)


def _followed(
    found: Thresholds, span: Span, budget: Budget, advance: Callable[..., None]
) -> Iterator[tuple[Branch, tuple[Threshold, ...]]]:
    """Each branch once, with the Hopf points at its ends. Those in the range, or nearest to it, go first."""
    name, (low, high) = found.parameter, span
    points = {hopf_of(point): point for point in found.thresholds if gives_cycles(found, point)}
    waiting = sorted(
        points, key=lambda h: (max(low - h.value, h.value - high, 0), not points[h].changes_stability)
    )
    earlier: list[Checked] = []
    while waiting:
        hopf = waiting.pop(0)
        model = found.model.with_parameters({name: hopf.value})
        share = Budget.of(budget.left * (_SHARE if waiting else 1))
        problem = Problem(model, name, hopf.state, span, found.range, share)
        branch = Branch(problem, hopf, list(points), earlier)
        branch.follow(lambda value: advance(note=f"steps, at {name} = {value:.4g}"))
        waiting = [other for other in waiting if other is not branch.joins]
        earlier += [orbit for orbit in branch.orbits if orbit.cycle.value in span]
        yield branch, tuple(points[end] for end in (hopf, branch.joins) if end)


def _orbit(found: Checked, branch: int, states: Sequence[str]) -> Orbit:
    cycle, spectrum = found.cycle, found.spectrum
    absent = ~cycle.chart.logarithmic & (np.abs(cycle.w).max(axis=0) < _ROUNDING)
    least, greatest = (
        dict(zip(states, row, strict=False)) for row in np.where(absent, 0.0, cycle.extremes).tolist()
    )
    multipliers = [*spectrum.trivial.tolist(), *spectrum.others.tolist()] if spectrum else []
    return Orbit(
        cycle.value,
        cycle.period,
        least,
        greatest,
        tuple(sorted(map(complex, multipliers), key=abs, reverse=True)),
        spectrum.stability(critical=found.kind is not None) if spectrum else "unknown",
        found.kind,
        branch,
        complex(spectrum.others[0]) if spectrum and len(spectrum.others) else None,
        cycle,
    )


def _public_fields(record: Orbit | CycleBranch) -> dict[str, Any]:
    return {f.name: getattr(record, f.name) for f in dataclasses.fields(record) if not f.name.startswith("_")}
