"""The Hopf points whose cycles may lie in a range, which includes some outside it."""

import math
from collections.abc import Iterator

import numpy as np

from epidelay._bifurcation.periodic.problem import Budget, Span
from epidelay._bifurcation.periodic.start import Hopf, null_vector
from epidelay._bifurcation.thresholds import Threshold, Thresholds, thresholds
from epidelay._errors import EpidelayError, ModelError
from epidelay._model.model import Model
from epidelay._stability.field import field_of, parameter_values


def thresholds_around(model: Model, name: str, span: Span, budget: Budget) -> Thresholds:
    """The thresholds in a window round the range. It is widened while an instability has no Hopf point."""
    found = None
    for window in _windows(model, name, span):
        try:
            found = thresholds(model, vary={name: window})
        except EpidelayError:
            break
        if any(gives_cycles(found, point) for point in found.thresholds) or budget.left < 0:
            break
        if not list(unstable_values(found, span)):
            break
    return found or thresholds(model, vary={name: span})


def unstable_values(found: Thresholds, span: Span) -> Iterator[float]:
    """Sample values of the range at which there are equilibria, all of them unstable."""
    for value in np.linspace(*span, 23)[1:-1].tolist():
        here = {arc.stability for arc in found.branches if arc.values.min() <= value <= arc.values.max()}
        if here == {"unstable"}:
            yield value


def gives_cycles(found: Thresholds, point: Threshold) -> bool:
    """Whether this is a Hopf point, other than one at which absent populations swing about zero."""
    if point.frequency is None:
        return False
    model, state = found.model, np.array(list(point.state.values()))
    # With nothing infected and no equilibrium but the origin, the states are plainly not populations.
    populations = model.infected or any(x.any() for arc in found.branches for x in arc.states.values())
    if state.all() or not (populations and model._system.nonnegative):
        return True
    parameters = parameter_values(model)
    parameters[list(model.parameters).index(found.parameter)] = point.value
    mode = np.abs(
        null_vector(field_of(model).linearise(state, parameters).characteristic(1j * point.frequency))
    )
    return bool(mode[state == 0].max() < 1e-9 * mode.max())


def hopf_of(point: Threshold) -> Hopf:
    return Hopf(point.value, np.array(list(point.state.values())), point.frequency or math.nan)


def _windows(model: Model, name: str, span: Span) -> Iterator[Span]:
    """Where the states are populations, a rate keeps its sign."""
    (low, high), signed = span, model._system.nonnegative
    for stretch in (0.5, 4.0, 30.0):
        margin = stretch * max(high - low, abs(low), abs(high))
        below = low / 1000 if signed and low >= 0 else low - margin
        above = high / 1000 if signed and high <= 0 else high + margin
        yield _allowed(model, name, low, below), _allowed(model, name, high, above)


def _allowed(model: Model, name: str, end: float, wanted: float) -> float:
    """As far from `end` towards `wanted` as the model's delays stay valid, by bisection."""
    valid, trial = end, wanted
    for _ in range(20):
        try:
            model.with_parameters({name: trial})
        except ModelError:
            wanted = trial
        else:
            valid = trial
        if valid == wanted:
            break
        trial = (valid + wanted) / 2
    return valid
