"""R0 as the spectral radius of van den Driessche and Watmough's next-generation matrix F·V⁻¹."""

import functools
from dataclasses import dataclass

import numpy as np
import sympy

from epidelay._arrays import Floats, Integers
from epidelay._codegen.derivatives import CompiledJacobian
from epidelay._model.model import Model
from epidelay._model.system import System
from epidelay._stability.conservation import conservation_of
from epidelay._stability.equilibria import (
    Equilibria,
    disease_free_equilibria,
    healthy_start,
    is_stable_undelayed,
    kind_of,
)
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.graphs import Mask, reachable
from epidelay._stability.kinks import INSIDE, just_inside
from epidelay._stability.new_infections import held_for_a_time, split_of
from epidelay._stability.running_totals import without_running_totals
from epidelay._stability.spectrum.determinant import spectral_radius

_OVERRIDE = "Say which terms are new infections in a [new_infections] table."


@dataclass(frozen=True, eq=False)
class Reproduction:
    """R0 at the disease-free `state`, or None with the `reason`.

    `new` and `transitions` are F and V on the `active` infected states (positions in `System.infected`):
    those that lead to further infection.
    """

    value: float | None
    reason: str = ""
    state: Floats | None = None
    from_history: bool = False  # the model is closed, and `state` is its history with no infected
    active: Integers | None = None
    new: Floats | None = None
    transitions: Floats | None = None


def r0_of(model: Model) -> float | None:
    """R0 as a number, or None where there is none. `reproduction_of` says why."""
    return reproduction_of(without_running_totals(model)).value


def reproduction_of(model: Model, found: Equilibria | None = None) -> Reproduction:
    """R0 at the disease-free state that the population would settle to. Pass `found` if it is at hand.

    Of several disease-free states it takes a populated one, then one that is stable while there is no
    infection, then the one with the largest R0.
    """
    system = model._system
    if not system.infected:
        return Reproduction(None, 'the model does not say which states are infected. Add infected = ["I"].')
    conservation = found.conservation if found else conservation_of(model)
    if len(conservation) and (start := _resting_start(model)) is not None:
        return reproduction_at(model, start, from_history=True)
    found = found or disease_free_equilibria(model)
    if found.families and (start := _resting_start(model)) is not None:
        return reproduction_at(model, start, from_history=True)
    states = [x for x in found.points if kind_of(system, x) == "disease-free"]
    if not states:
        return Reproduction(None, _why_no_disease_free_state(model))
    if len(states) > 1:
        healthy = np.ones(len(system.states), dtype=bool)
        healthy[list(system.infected)] = False
        ranks = [(bool(x.any()), is_stable_undelayed(found, x, healthy)) for x in states]
        states = [x for x, rank in zip(states, ranks, strict=True) if rank == max(ranks)]
    return max((reproduction_at(model, x) for x in states), key=lambda r: -1 if r.value is None else r.value)


def reproduction_at(model: Model, x: Floats, *, from_history: bool = False) -> Reproduction:
    """ρ(F·V⁻¹) at the disease-free state x, after checking that F ≥ 0 and that V is a regular M-matrix."""
    both = next_generation(model._system)(just_inside(model._system, x), parameter_values(model))
    new, transitions = np.split(np.where(np.abs(both) < 1e10 * INSIDE, 0.0, both), 2)
    if not np.isfinite([new, transitions]).all():
        reason = "the infection terms have no finite derivative at the disease-free state."
        return Reproduction(None, reason, x, from_history)
    active = active_states(new != 0, transitions != 0)
    new, transitions = (matrix[np.ix_(active, active)] for matrix in (new, transitions))
    if fault := _fault([model.infected[i] for i in active], new, transitions):
        return Reproduction(None, fault, x, from_history)
    value = spectral_radius(np.linalg.solve(transitions, new)) if len(active) else 0.0
    return Reproduction(value, "", x, from_history, active, new, transitions)


def active_states(new: Mask, transitions: Mask) -> Integers:
    """The infected states that lead to further infection, given where F and V are not zero."""
    return np.flatnonzero(reachable(new | transitions)[new.any(axis=0)].any(axis=0))


@functools.lru_cache(maxsize=64)
def next_generation(system: System) -> CompiledJacobian:
    """(x, p) -> F above V: the derivatives of new infections and transitions by the infected states."""
    split = split_of(system)
    new, transitions = [sympy.Add(*terms) for terms in split.new], list(split.transitions)
    for position, row in enumerate(system.infected):
        if (held := held_for_a_time(system, row)) is not None:
            counted = held if split.new[position] else sympy.S.Zero
            new[position], transitions[position] = counted, system.states[row] - held + counted
    rates = [*new, *transitions]
    infected = [system.states[index] for index in system.infected]
    return CompiledJacobian(list(map(system.at_rest, rates)), infected, system.states, system.parameters)


def _fault(names: list[str], new: Floats, transitions: Floats) -> str:
    """Which of the method's conditions fails, or nothing."""
    if len(rows := np.argwhere(new < -1e-12 * np.abs(new).max(initial=0.0))):
        to, source = rows[0]
        return f"new infections in {names[to]} fall as {names[source]} rises. {_OVERRIDE}"
    between = transitions - np.diag(np.diagonal(transitions))
    if len(rows := np.argwhere(between > 1e-12 * np.abs(transitions).max(initial=0.0))):
        to, source = rows[0]
        return (
            f"{names[source]} removes people from {names[to]}, which the method does not allow. {_OVERRIDE}"
        )
    if len(names) and np.linalg.eigvals(transitions).real.min() <= 1e-14 * np.abs(transitions).max():
        stuck = [
            name for name, rate in zip(names, np.diagonal(transitions), strict=True) if rate <= 0
        ] or names
        return (
            f"even with no new infections, {', '.join(stuck[:6])} would not die away, so one case has "
            f"no finite number of successors. If a term was misread, add a [new_infections] table."
        )
    return ""


def _resting_start(model: Model) -> Floats | None:
    """The history with no infected, if that is an equilibrium."""
    if (start := healthy_start(model)) is None:
        return None
    field, p = field_of(model), parameter_values(model)
    with np.errstate(all="ignore"):
        sizes = np.abs(field.jacobian(start, p)) @ np.abs(start)
        return start if (np.abs(field.residual(start, p)) <= 1e-12 * np.nan_to_num(sizes)).all() else None


def _why_no_disease_free_state(model: Model) -> str:
    system = model._system
    nobody = {system.states[index]: sympy.S.Zero for index in system.infected}
    values = {name: sympy.Float(model.parameters[name.name]) for name in system.parameters}
    for index in system.infected:
        if system.at_rest(system.rhs[index]).xreplace(values).xreplace(nobody) not in (0, 0.0, sympy.nan):
            return (
                f"there is no disease-free state, since {system.states[index].name} changes even when "
                "nobody is infected. Infection comes from outside, so it has no threshold to cross."
            )
    return "there is no disease-free state: without infection, the other states have no equilibrium."
