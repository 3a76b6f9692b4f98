"""Random parameters and histories for a search. They are short decimals, which read well."""

import functools
import math
from collections.abc import Mapping

import numpy as np

from epidelay._arrays import Floats
from epidelay._codegen.derivatives import CompiledJacobian
from epidelay._integrate.start import constant_values, initial_of
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import System
from epidelay._stability.conservation import Conservation, conservation_of
from epidelay._stability.field import parameter_values
from epidelay._studies.claims.domain import Range

_DECADES = (-1.3, 1.5)  # about a parameter's own size, where its range has no end
_SPREADS = (0.5, 1.0, 2.0, 0.2, 1.0, 3.0)  # decades about a typical history
_KEEP, _AT_END = 0.4, 0.08


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def draw_parameters(
    model: Model, ranges: Mapping[str, Range], random: np.random.Generator, reach: float
) -> dict[str, float]:
    """Each parameter is left as it is, put at an end of its range, or drawn from inside it.

    `reach` multiplies the powers of ten over which a range with no end is sampled, except for delays.
    """
    delays, values = model._system.delay_names, {}
    for name, span in ranges.items():
        own, choice = model.parameters[name], random.random()
        ends = _extremes(span)
        if len(ranges) > 2 and name not in delays and choice < _KEEP and own in span:
            values[name] = own
        elif ends and choice > 1 - _AT_END:
            values[name] = ends[random.integers(len(ends))]
        else:
            size = max(abs(own), time_scale(model)) if name in delays else abs(own) or 1.0
            value = _inside(span, size, 1.0 if name in delays else reach, random)
            values[name] = next((short for d in range(2, 17) if (short := rounded(value, d)) in span), value)
    return values


def _extremes(span: Range) -> list[float]:
    """The ends in the range. An open end of a finite range, other than 0, gives a value just inside."""
    found, width = [], span.high.value - span.low.value
    for end, inwards in ((span.low, 1), (span.high, -1)):
        if end.value in span:
            found.append(end.value)
        elif end.value and math.isfinite(width):
            found.append(rounded(end.value + inwards * (end.slack + 1e-5 * min(width, abs(end.value))), 7))
    return [value for value in found if value in span]


def random_move(ranges: Mapping[str, Range], random: np.random.Generator) -> dict[str, float]:
    """A factor for each of about half the parameters."""
    spread, first = random.choice([0.1, 0.3, 0.8]), list(ranges)[random.integers(len(ranges))]
    chosen = [name for name in ranges if name == first or random.random() < 0.4]
    return {name: math.exp(random.normal(0, spread)) for name in chosen}


def moved(
    values: Mapping[str, float], move: Mapping[str, float], ranges: Mapping[str, Range]
) -> dict[str, float]:
    """The values times the move's factors, except for any that would leave its range."""
    scaled = {name: rounded(values[name] * factor, 3) for name, factor in move.items()}
    return {**values, **{name: value for name, value in scaled.items() if value in ranges[name]}}


def _inside(span: Range, size: float, reach: float, random: np.random.Generator) -> float:
    low, high = span.low.value + span.low.slack, span.high.value - span.high.slack
    if math.isfinite(low) and math.isfinite(high):
        if low >= 0 and high > 20 * low and random.random() < 0.5:
            return math.exp(random.uniform(math.log(max(low, high * 1e-3)), math.log(high)))
        return low + (high - low) * random.uniform(1e-9, 1 - 1e-9)
    step = 10 ** (reach * random.uniform(*_DECADES))
    if math.isfinite(low) or math.isfinite(high):
        end, sign = (low, 1) if math.isfinite(low) else (high, -1)
        return end + sign * max(size, abs(end)) * step
    return float(size * step * random.choice([-1, 1]))


def draw_factors(model: Model, trial: int, random: np.random.Generator) -> Floats:
    """What to multiply a typical state by. Later trials stray further, and some are large in every state."""
    size, spread = len(model.states), _SPREADS[trial % len(_SPREADS)]
    factors = 10 ** random.uniform(-spread, spread, size) * (100.0 if trial % 7 == 6 else 1.0)
    return factors if model._system.nonnegative else factors * random.choice([-1.0, 1.0], size)


def typical_sizes(x: Floats) -> Floats:
    return np.where(x != 0, np.abs(x), np.abs(x).max() or 1.0)


def starting_state(model: Model) -> Floats:
    return initial_of(model)(constant_values(model))


def started_at(model: Model, history: Floats) -> Model:
    """The model with a constant history, and no jump at t = 0."""
    values = dict(zip(model.states, history.tolist(), strict=True))
    jumps = {name: values[name] for name in model._document.get("initial", ())}
    return (model.with_initial(jumps) if jumps else model).with_history(values)


def with_same_totals(model: Model, history: Floats, conserved: Conservation) -> Model | None:
    """The model from a history rescaled to keep its conserved quantities. None if that cannot be done."""
    if not len(conserved):
        return started_at(model, np.array([rounded(value, 2) for value in history]))
    with np.errstate(all="ignore"):
        for _ in range(60):  # Newton's method on the logarithms, which keeps every state positive
            slopes = np.nan_to_num(conserved.gradient(history) * history)
            step = np.linalg.lstsq(slopes, np.nan_to_num(-conserved.excess(history)), rcond=None)[0]
            history = history * np.exp(np.clip(step, -1, 1))
    moved = started_at(model, np.array([rounded(value, 12) for value in history]))
    totals = conservation_of(moved).totals
    return moved if len(totals) == len(conserved) and np.allclose(totals, conserved.totals, 1e-9, 0) else None


def memory_length(model: Model) -> float:
    """The longest delay plus the means of the memories."""
    system = model._system
    lags = [evaluate(lag, model.parameters) for lag in system.lags]
    means = [
        evaluate(memory.arguments[memory.kind == "uniform"], model.parameters) for memory in system.memories
    ]
    return max(lags, default=0.0) + sum(means)


def time_scale(model: Model) -> float:
    """One over the middle rate at which the states act on themselves at the start."""
    system = model._system
    with np.errstate(all="ignore"):
        jacobian = _rest_jacobian(system)(typical_sizes(starting_state(model)), parameter_values(model))
    for rates in (np.abs(jacobian.diagonal()), np.abs(jacobian.ravel())):
        if len(rates := rates[np.isfinite(rates) & (rates > 0)]):
            return float(1 / np.median(rates))
    return 1.0


@functools.lru_cache(maxsize=32)
def _rest_jacobian(system: System) -> CompiledJacobian:
    return CompiledJacobian(
        list(map(system.at_rest, system.rhs)), system.states, system.states, system.parameters
    )
