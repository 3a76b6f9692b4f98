"""`analyze`: a model's equilibria, their stability, and R0."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._errors import ModelError, whole_number
from epidelay._execution.progress import progress
from epidelay._model.model import Model
from epidelay._model.printing import as_written
from epidelay._result import Result
from epidelay._stability import wellposed
from epidelay._stability.cautions import warnings_about
from epidelay._stability.conservation import sample_states
from epidelay._stability.equilibria import Equilibria, Kind, find_equilibria, kind_of, with_point
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.new_infections import split_of
from epidelay._stability.r0_formula import R0Formula, formula_of
from epidelay._stability.reproduction import Reproduction, reproduction_of
from epidelay._stability.roots import Stability
from epidelay._stability.running_totals import steady_study
from epidelay._stability.verdict import Verdict, verdict_at

_MOST_ROOTS = 200


@dataclass(frozen=True)
class Equilibrium:
    """A constant solution. `stability` is None where its linearisation cannot tell.

    `roots` are the rightmost characteristic roots with Im ≥ 0, rightmost first, and `verified` says that none
    further right was missed. They leave out the `structural_zeros` that conserved totals and families cause.
    `family` names the states that vary along a continuum of equilibria through this one.
    """

    kind: Kind
    state: Mapping[str, float]
    stability: Stability | None
    roots: tuple[complex, ...]
    verified: bool
    structural_zeros: int
    family: tuple[str, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """`complete` is True only if it is proved that there are no other equilibria.

    `conserved` names each total that never changes. `nonnegative` and `bounded` are True if proved of all
    solutions, False if disproved, and otherwise None.
    """

    _presenter = "analysis"

    model: Model
    equilibria: tuple[Equilibrium, ...]
    complete: bool
    conserved: tuple[str, ...]
    warnings: tuple[str, ...]
    _other_totals: bool  # the first equilibrium does not have the totals of the history
    _verdicts: tuple[Verdict, ...]
    _reproduction: Reproduction
    _formula: R0Formula | None
    _nonnegativity: wellposed.Finding
    _boundedness: wellposed.Finding
    _with_delays: str | None  # what would go wrong if the delays that are now zero were not

    @property
    def r0(self) -> float | None:
        return self._reproduction.value

    @property
    def r0_formula(self) -> str | None:
        """In the model language. A name such as S_0 stands for S at the disease-free state."""
        return None if self._formula is None else as_written(self._formula.expression)

    @property
    def new_infections(self) -> Mapping[str, str]:
        """The terms that R0 counts as new infections, by the state that they enter."""
        rows = zip(self.model.infected, split_of(self.model._system).new, strict=True)
        return {name: as_written(sympy.Add(*terms)) for name, terms in rows if terms}

    @property
    def nonnegative(self) -> bool | None:
        return self._nonnegativity.holds

    @property
    def bounded(self) -> bool | None:
        return self._boundedness.holds

    def _payload(self) -> dict[str, Any]:
        keys = ("r0", "r0_formula", "new_infections", "complete", "conserved", "nonnegative", "bounded")
        return {
            **{key: getattr(self, key) for key in keys},
            "equilibria": [vars(equilibrium) for equilibrium in self.equilibria],
        }


@steady_study
def analyze(model: Model, *, roots: int = 6) -> Analysis:
    """Find every equilibrium, its stability from its `roots` rightmost characteristic roots, and R0."""
    roots = whole_number("roots", roots, 1, _MOST_ROOTS)
    _require_defined(model)
    found = find_equilibria(model)
    reproduction = reproduction_of(model, found)
    if reproduction.from_history and reproduction.state is not None and _lacks_disease_free(model, found):
        found = with_point(found, reproduction.state)
    points = sorted(found.points, key=lambda x: x is not reproduction.state)
    verdicts = tuple(_verdicts(found, points, roots))
    equilibria = tuple(_equilibrium(model, found, *pair) for pair in zip(points, verdicts, strict=True))
    nonnegativity, boundedness = wellposed.nonnegativity(model), wellposed.boundedness(model)
    return Analysis(
        model=model,
        equilibria=equilibria,
        complete=found.complete,
        conserved=tuple(found.conservation.descriptions()),
        warnings=warnings_about(model, found, reproduction, equilibria, verdicts),
        _other_totals=not all(map(found.conservation.has_totals, points)),
        _verdicts=verdicts,
        _reproduction=reproduction,
        _formula=formula_of(model, reproduction),
        _nonnegativity=nonnegativity,
        _boundedness=boundedness,
        _with_delays=_hidden_by_zero_delays(model, nonnegativity, boundedness),
    )


def _hidden_by_zero_delays(model: Model, *findings: wellposed.Finding) -> str | None:
    """A delayed term that creates or removes people does no harm while its delay is zero."""
    resting = [name for name in model._system.delay_names if model.parameters[name] == 0]
    if not resting:
        return None
    try:
        delayed = model.with_parameters(dict.fromkeys(resting, 1.0))
    except ModelError:
        return None
    later = (wellposed.nonnegativity(delayed), wellposed.boundedness(delayed))
    lost = (then for now, then in zip(findings, later, strict=True) if now.holds and not then.holds)
    return next(
        (f"But with {', '.join(resting)} set to 1 in place of 0: {then.explanation}" for then in lost), None
    )


def _require_defined(model: Model) -> None:
    samples = sample_states(len(model.states), model._system.nonnegative)
    defined = np.isfinite(field_of(model).residual(samples, parameter_values(model))).any(axis=0)
    if not defined.all():
        raise ModelError(
            f"equations.{model.states[np.argmin(defined)]}: this has no finite value with these parameters. "
            "Look for a division by one that is zero, or the root or logarithm of a negative one."
        )


def _verdicts(found: Equilibria, points: list[Floats], count: int) -> Iterator[Verdict]:
    with progress("Finding roots", len(points)) as advance:
        for x in points:
            advance(0)
            yield verdict_at(found, x, count)
            advance()


def _lacks_disease_free(model: Model, found: Equilibria) -> bool:
    return all(kind_of(model._system, x) != "disease-free" for x in found.points)


def _equilibrium(model: Model, found: Equilibria, x: Floats, verdict: Verdict) -> Equilibrium:
    spectrum, family = verdict.spectrum, found.family_at(x)
    verified = spectrum is not None and spectrum.verified
    # One root on the right is proof enough; the other verdicts rest on having found them all.
    stability = spectrum.stability if spectrum and (verified or spectrum.stability == "unstable") else None
    return Equilibrium(
        kind=kind_of(model._system, x),
        state=dict(zip(model.states, x.tolist(), strict=True)),
        stability=stability,
        roots=() if spectrum is None else tuple(spectrum.roots.tolist()),
        verified=verified,
        structural_zeros=found.structural_zeros(x),
        family=() if family is None else tuple(model.states[i] for i in np.flatnonzero(family.varying)),
    )
