"""The analysis of each delay in turn, at one equilibrium."""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._derivation.characteristic import Terms
from epidelay._derivation.crossings import Crossing, DelayWorking, stable_intervals
from epidelay._derivation.fixed_lag import frequency_polynomial, lag_crossings, pseudo_delay_polynomial
from epidelay._derivation.gamma_mean import gamma_crossings
from epidelay._derivation.hurwitz import routh_hurwitz
from epidelay._derivation.notation import Notation
from epidelay._derivation.reduction import NoPolynomial, NotByHand, Reduced, reduced, slope_and_offset
from epidelay._derivation.rounding import RING, ROOT, Twin, numbers
from epidelay._derivation.scanned import scanned_crossings
from epidelay._derivation.separation import separated
from epidelay._errors import ModelError, NumericsError
from epidelay._model.model import Model
from epidelay._model.system import Expr, Symbol
from epidelay._stability.conservation import conservation_of
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.roots import count_unstable

_MOVES = "a conserved total includes those in transit through it, so the equilibrium moves with it"


@dataclass(frozen=True)
class Delay:
    """A parameter that sets a lag or a memory, or a name given to a model's only lag, the number `written`.

    `obstacle` says why it cannot be treated at any equilibrium.
    """

    name: Symbol
    written: Expr | None = None
    obstacle: str | None = None


def delays_of(model: Model, notation: Notation) -> list[Delay]:
    system = model._system
    times = [*system.lags, *(t for m in system.memories for t in m.arguments[: 1 + (m.kind == "uniform")])]
    if len(times) == len(system.lags) == 1 and times[0].is_number:
        moving = _MOVES if conservation_of(model).transit is not None else None
        return [Delay(notation.lag, times[0], moving)]
    return [Delay(p, None, _obstacle(model, p)) for p in system.parameters if any(t.has(p) for t in times)]


def _obstacle(model: Model, name: Symbol) -> str | None:
    system = model._system
    shapes = [memory.arguments[1] for memory in system.memories if memory.kind == "gamma"]
    if any(expression.has(name) for expression in (*system.rhs, *system.sources, *shapes)):
        return "it also stands in a coefficient, so the equilibrium or the polynomials change with it"
    try:
        delayed = model.with_parameters({name.name: model.parameters[name.name] or 1.0})
    except ModelError:
        delayed = model
    return _MOVES if conservation_of(delayed).transit is not None else None


def delay_working(model: Model, state: Floats, terms: Terms | None, delay: Delay) -> DelayWorking:
    if terms is None or delay.obstacle:
        reason = delay.obstacle or "the characteristic function is too large to expand"
        return DelayWorking(delay.name.name, reason)
    if delay.written is not None:
        terms = {dataclasses.replace(t, lag=t.lag / delay.written * delay.name): p for t, p in terms.items()}
    try:
        try:
            return _solved(delay.name.name, reduced(terms, delay.name, model.parameters))
        except NoPolynomial:
            return _scanned(model, state, terms, delay.name)
    except NotByHand as obstacle:
        return DelayWorking(delay.name.name, str(obstacle))


def _scanned(model: Model, state: Floats, terms: Terms, delay: Symbol) -> DelayWorking:
    equation = separated(terms, delay, model.parameters, _least(model, delay))
    if len(equation.parts) == 1:
        return DelayWorking(delay.name, scanned=equation)
    crossings, horizon = scanned_crossings(equation)
    unstable = None
    if _is_regular(terms) and all(crossing.first > equation.origin for crossing in crossings):
        unstable = _unstable_roots(model, state, delay, equation.origin)
    intervals = stable_intervals(crossings, unstable, equation.origin)
    if intervals and math.isinf(intervals[-1][1]) and math.isfinite(horizon):
        intervals = (*intervals[:-1], (intervals[-1][0], horizon))
    return DelayWorking(
        delay.name, crossings=tuple(crossings), stable_intervals=intervals, scanned=equation, horizon=horizon
    )


def _least(model: Model, delay: Symbol) -> float:
    """The lowest value at which no lag, such as tau - h, is negative."""
    system = model._system
    lags = [*system.lags, *(m.arguments[0] for m in system.memories if m.kind == "uniform")]
    lines = [slope_and_offset(lag, delay, model.parameters) for lag in lags if lag.has(delay)]
    return max([0.0, *(-offset / slope for slope, offset in lines if slope)])


def _is_regular(terms: Terms) -> bool:
    """Whether F(0) ≠ 0. Every kernel is 1 there."""
    return bool(Twin.of(lambda *polynomials: sum(polynomials, RING.zero).subs(ROOT, 0), *terms.values()))


def _unstable_roots(model: Model, state: Floats, delay: Symbol, value: float) -> int | None:
    p = np.where(np.array(list(model.parameters)) == delay.name, value, parameter_values(model))
    try:
        return count_unstable(field_of(model).linearise(state, p))
    except NumericsError:
        return None


def _solved(name: str, equation: Reduced) -> DelayWorking:
    polynomials, in_frequency, in_delay = equation.polynomials, None, None
    if len(polynomials) == 1:
        crossings: list[Crossing] = []
    elif equation.shape is not None:
        in_delay, crossings = gamma_crossings(equation, equation.shape)
    elif in_frequency := frequency_polynomial(polynomials):
        in_delay, crossings = (
            pseudo_delay_polynomial(polynomials),
            list(lag_crossings(equation, in_frequency)),
        )
    else:
        raise NotByHand("eliminating the exponential leaves no condition on the frequency")
    crossings.sort(key=lambda crossing: crossing.first)
    undelayed = functools.reduce(functools.partial(Twin.of, lambda a, b: a + b), polynomials)
    return DelayWorking(
        name,
        polynomials=tuple(numbers(twin.value) for twin in polynomials),
        unit=equation.unit,
        shape=equation.shape,
        cleared=equation.cleared,
        frequency_polynomial=numbers(in_frequency.value) if in_frequency else None,
        delay_polynomial=numbers(in_delay.value) if in_delay else None,
        crossings=tuple(crossings),
        stable_intervals=stable_intervals(crossings, routh_hurwitz(undelayed).unstable_roots),
    )
