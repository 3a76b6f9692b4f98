"""A short cut to R0 in loops. Without infection most models are linear, and one solve replaces a search."""

import functools

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._model.model import Model
from epidelay._model.system import Expr, Symbol, System
from epidelay._stability.field import field_of, parameter_values

_NEARLY_SINGULAR = 1e-8


def only_disease_free_state(model: Model) -> Floats | None:
    """The solution x of f(1) + J (x - 1) = 0 on the uninfected states.

    None unless their equations are linear with a regular J, so that x is unique, and x is a population.
    """
    if not (healthy := _linear_states(model._system)):
        return None
    field, p, x = field_of(model), parameter_values(model), np.zeros(len(model.states))
    x[healthy] = 1.0
    jacobian = field.jacobian(x, p)[np.ix_(healthy, healthy)]
    if not np.isfinite(jacobian).all():
        return None
    sizes = np.linalg.svd(jacobian, compute_uv=False)
    if sizes[-1] <= _NEARLY_SINGULAR * sizes[0]:
        return None
    # The second solve removes the first one's rounding, which would swamp a population far below 1.
    for _ in range(2):
        x[healthy] -= np.linalg.solve(jacobian, field.residual(x, p)[healthy])
    x[np.abs(x) < 1e-20 * np.abs(x).max()] = 0.0
    return x if np.isfinite(x).all() and x.min() >= 0 and x.max() > 1e-12 else None


@functools.lru_cache(maxsize=64)
def _linear_states(system: System) -> list[int]:
    """The uninfected states, if without infection their rates are linear and the other rates are zero."""
    nobody = {system.states[index]: sympy.S.Zero for index in system.infected}
    rates = [system.at_rest(rate).xreplace(nobody) for rate in system.rhs]
    states = set(system.states)
    if not nobody or any(rates[index] != 0 for index in system.infected):
        return []
    healthy = [index for index in range(len(rates)) if index not in system.infected]
    return healthy if all(_is_linear(rates[index], states) for index in healthy) else []


def _is_linear(expression: Expr, states: set[Symbol]) -> bool:
    parts = [part for part in expression.args if part.free_symbols & states]
    combines = expression.is_Add or (expression.is_Mul and len(parts) == 1)
    return not parts or (combines and all(_is_linear(part, states) for part in parts))
