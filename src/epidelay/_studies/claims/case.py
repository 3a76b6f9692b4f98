"""A model at one set of parameter values, and the quantities that claims speak of."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._errors import NotApplicableError, NumericsError
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.printing import as_written
from epidelay._model.system import Expr, uses_endemic
from epidelay._present.blocks import assignments
from epidelay._stability.equilibria import Equilibria, endemic_state, find_equilibria, kind_of
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.linearisation import Linearisation
from epidelay._stability.reproduction import Reproduction, reproduction_at, reproduction_of
from epidelay._stability.roots import Spectrum
from epidelay._stability.verdict import verdict_at
from epidelay._studies.claims.statements import Subject, Value
from epidelay._studies.claims.vocabulary import COMPUTED_R0

ACCURACY = 1e-9  # relative; computed numbers that are closer count as equal


class Case:
    """A `thorough` case proves its list of equilibria complete where it can. The other kind is quick."""

    def __init__(self, model: Model, *, thorough: bool) -> None:
        self.model, self.thorough = model, thorough

    @functools.cached_property
    def equilibria(self) -> Equilibria:
        # Cases that differ only in delays or noise share their equilibria.
        plain = dict.fromkeys(idle_parameters(self.model), 1.0) | dict.fromkeys(pure_delays(self.model), 0.0)
        found = _equilibria(self.model.with_parameters(plain), self.thorough)
        # What is in transit counts towards a conserved total, and does depend on the delays.
        if len(found.conservation):
            return _equilibria(self.model, self.thorough)
        conservation = dataclasses.replace(found.conservation, parameters=parameter_values(self.model))
        return dataclasses.replace(found, conservation=conservation)

    @functools.cached_property
    def reproduction(self) -> Reproduction:
        return reproduction_of(self.model, self.equilibria)

    def with_whole_population(self) -> Case | None:
        """For a closed model: this case with R0 taken once the history's infected have become susceptible.

        `analyze` takes R0 at the history less its infected, and print mostly at the whole population.
        """
        own = self.reproduction
        if not own.from_history or own.value is None or own.state is None:
            return None
        states = [x for x in self.equilibria.points if kind_of(self.model._system, x) == "disease-free"]
        laws = self.equilibria.conservation
        if len(laws) == 1 and (total := float(laws.totals[0] + laws.excess(own.state)[0])):
            states = [own.state * laws.totals[0] / total]
        if len(states) != 1 or (found := reproduction_at(self.model, states[0])).value is None:
            return None
        other = copy.copy(self)
        other.reproduction = found
        return other

    @property
    def lists_all(self) -> bool:
        """No equilibrium is missing. A quick case assumes so, since what it refutes is then checked again."""
        return not self.equilibria.families and (self.equilibria.complete or not self.thorough)

    def linearisation(self, x: Floats) -> Linearisation:
        return field_of(self.model).linearise(x, parameter_values(self.model))

    def spectrum(self, x: Floats, count: int = 1) -> Spectrum:
        """Without the zero roots of conserved quantities. Raises NumericsError if x has no linearisation."""
        verdict = verdict_at(self.equilibria, x, count)
        if verdict.spectrum is None:
            raise NumericsError(f"{self.shown(x)} has no characteristic roots: {verdict.obstacle}.")
        return verdict.spectrum

    def select(self, subject: Subject) -> list[Floats]:
        """Plain "disease-free" means the state with nobody in it only if there is no other."""
        found = [x for x in self.equilibria.points if self.fits(subject, x)] or self._as_given(subject)
        return [x for x in found if x.any() or subject.kind != "disease-free"] or found

    def fits(self, subject: Subject, x: Floats) -> bool:
        return (
            subject.kind in (None, kind_of(self.model._system, x))
            and self.has_values(subject.values, x)
            and (subject.condition is None or self.holds(subject.condition, x))
        )

    def has_values(self, values: tuple[tuple[str, Value], ...], x: Floats) -> bool:
        state = self.named(x)
        return all(self.agrees(value, state[name]) for name, value in values)

    def agrees(self, printed: Value, computed: float, tolerance: float = 0.0) -> bool:
        gap = abs(self.number(printed.expression) - computed)
        return gap <= printed.slack + ACCURACY * abs(computed) + tolerance

    def number(self, expression: Expr, x: Floats | None = None) -> float:
        """Raises NotApplicableError if the expression has no value here."""
        values = {**self.model.parameters, **({} if x is None else self.named(x))}
        if expression.has(COMPUTED_R0):
            if self.reproduction.value is None:
                raise NotApplicableError(f"There is no R0: {self.reproduction.reason}")
            values[COMPUTED_R0.name] = self.reproduction.value
        if uses_endemic(expression):
            is_endemic = x is not None and kind_of(self.model._system, x) == "endemic"
            state = x if x is not None and is_endemic else endemic_state(self.model)
            values |= {f"endemic({name})": value for name, value in self.named(state).items()}
        if not math.isfinite(value := evaluate(expression, values)):
            raise NotApplicableError(f"{written(expression)} is not a real number at these parameter values.")
        return value

    def holds(self, condition: Expr, x: Floats | None = None) -> bool:
        """Sides that agree to rounding are equal, so that R0 < 1 is false when R0 is 1 - 1e-16."""
        if isinstance(condition, sympy.And | sympy.Or):
            combined = all if isinstance(condition, sympy.And) else any
            return combined(self.holds(part, x) for part in condition.args)
        if not condition.is_Relational:
            return bool(condition)
        greater, lesser = (
            [self.number(t, x) for t in sympy.Add.make_args(s)] for s in (condition.gts, condition.lts)
        )
        gap, blur = sum(greater) - sum(lesser), ACCURACY * max(map(abs, greater + lesser))
        return gap >= -blur if "=" in condition.rel_op else gap > blur

    def named(self, x: Floats) -> dict[str, float]:
        return dict(zip(self.model.states, x.tolist(), strict=True))

    def shown(self, x: Floats) -> str:
        return f"({assignments(self.named(x), most=8)})"

    def _as_given(self, subject: Subject) -> list[Floats]:
        """The subject's own values, if they are an equilibrium that the list lacks, as on a continuum."""
        given = {name: self.number(value.expression) for name, value in subject.values}
        if len(given) < len(self.model.states):
            return []
        x, field, p = (
            np.array([given[name] for name in self.model.states]),
            field_of(self.model),
            parameter_values(self.model),
        )
        with np.errstate(all="ignore"):
            at_rest = np.abs(field.residual(x, p)) <= 1e-13 * (np.abs(field.jacobian(x, p)) @ np.abs(x))
        return [x] if at_rest.all() and self.fits(subject, x) else []


def idle_parameters(model: Model) -> list[str]:
    """The parameters on which no equilibrium depends, and which may take any positive value on their own."""
    system = model._system
    starts = [value for value in (*model._history, *model._initial) if not isinstance(value, float)]
    joint = [need.expression for need in system.requirements if not need.expression.is_Symbol]
    used = {
        name.name for part in (*system.rhs, *system.sources, *starts, *joint) for name in part.free_symbols
    }
    return [name for name in model.parameters if name not in used]


def pure_delays(model: Model) -> list[str]:
    """The parameters that are whole delays and nothing else."""
    positive = {str(need.expression) for need in model._system.requirements if need.strict}
    idle = set(idle_parameters(model)) - positive
    return [name for name in model._system.delay_names if name in idle]


def written(expression: Expr) -> str:
    return as_written(expression).replace(COMPUTED_R0.name, "R0")


@functools.lru_cache(maxsize=256)
def _equilibria(model: Model, prove: bool) -> Equilibria:
    return find_equilibria(model, prove=prove)
