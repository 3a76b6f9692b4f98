"""The points of a sweep: a grid, or a quasi-random sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import InputError, whole_number
from epidelay._model.build import state_index
from epidelay._model.expressions import constant
from epidelay._model.model import Model
from epidelay._model.numbers import exact
from epidelay._model.ranges import Vary
from epidelay._model.text import plain_name

MOST_NUMBERS = 20_000_000
_DEFAULT_COUNT = 21


@dataclass(frozen=True)
class Design:
    """Row k of `points` holds the values of `parameters` in `model`. Users know those by `labels`."""

    model: Model
    labels: tuple[str, ...]
    parameters: tuple[str, ...]
    points: Floats
    shape: tuple[int, ...] | None  # of a grid, whose last parameter changes fastest


def design_of(model: Model, vary: Vary, samples: int | None, seed: int, measures: int) -> Design:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            "Vary one or more parameters. Write each as --vary tau=0:10:50, or in Python as "
            'vary={"tau": (0, 10, 50)}.'
        )
    labels = tuple(plain_name(name).removeprefix("parameters.") for name in vary)
    if len(set(labels)) < len(labels):
        raise InputError("vary: a name is given twice, in two spellings. Give each name once.")
    parameters = []
    for name in labels:
        model, parameter = _as_parameter(model, name)
        parameters.append(parameter)
    axes = [_axis(name, numbers, samples is None) for name, numbers in vary.items()]
    if samples is not None:
        _require_room(whole_number("samples", samples, least=1), len(axes) + measures)
        points = _sample(np.array(axes)[:, :2], samples, whole_number("seed", seed, least=0))
        return Design(model, labels, tuple(parameters), points, None)
    shape = tuple(count for _, _, count in axes)
    _require_room(math.prod(shape), len(axes) + measures)
    points = np.empty((math.prod(shape), len(axes)))
    for column, axis in enumerate(axes):
        repeated = np.repeat(evenly_spaced(*axis), math.prod(shape[column + 1 :]))
        points[:, column] = np.tile(repeated, math.prod(shape[:column]))
    return Design(model, labels, tuple(parameters), points, shape)


def evenly_spaced(low: float, high: float, count: int) -> Floats:
    """Like `numpy.linspace`, but rounded only once, so that 0:1:11 holds 0.3 and not 0.30000000000000004."""
    first, last, steps = exact(low), exact(high), max(count - 1, 1)
    denominator = math.lcm(first.q, last.q)
    start, end = int(first * denominator), int(last * denominator)
    if max(abs(start), abs(end), denominator) * steps >= 2**53:
        return np.linspace(low, high, count)
    return (start * steps + (end - start) * np.arange(count)) / (denominator * steps)


def _as_parameter(model: Model, name: str) -> tuple[Model, str]:
    """A starting value such as history.I becomes a new parameter, so that it too varies at run time."""
    table, _, state = name.partition(".")
    if name in model.states:
        raise InputError(f"vary {name}: {name} is a state. Vary history.{name} or initial.{name} instead.")
    if table not in ("history", "initial") or not state:
        return model, model._parameter_name(name)
    state_index(f"vary {name}", state, list(model.states))
    parameter = f"swept_{table}_{state}"
    return model._extended({"parameters": {parameter: 1.0}, table: {state: parameter}}), parameter


def _axis(name: str, numbers: object, grid: bool) -> tuple[float, float, int]:
    if not isinstance(numbers, tuple | list | np.ndarray) or len(numbers) not in (2, 3):
        raise InputError(f"vary {name}: give low, high and a count of points, as in {name}=0:1:50.")
    low, high, *rest = (constant(f"vary {name}", number) for number in numbers)
    if rest and not grid:
        raise InputError(f"vary {name}: a sample has no count for each parameter. Give only low and high.")
    count = rest[0] if rest else _DEFAULT_COUNT
    if count != int(count) or count < 1 or (count == 1 and low != high):
        raise InputError(
            f"vary {name}: the third number is a count of points, not a step, and {count:g} cannot span "
            "the range. Give a whole number, 2 or more."
        )
    if count > 1 and not low < high:
        raise InputError(f"vary {name}: the range {low:g}:{high:g} is empty. Give the lower end first.")
    if math.isinf(high - low):
        raise InputError(f"vary {name}: the range {low:g}:{high:g} is too wide to compute. Narrow it.")
    return low, high, int(count)


def _require_room(points: int, columns: int) -> None:
    if points * columns > MOST_NUMBERS:
        size = f"{points:,}" if points < 10**15 else f"about 1e{math.log10(points):.0f}"
        raise InputError(
            f"This sweep has {size} points of {columns} numbers each, which passes the limit of "
            f"{MOST_NUMBERS:,} numbers. Use fewer points; for many parameters, --samples 1000 tells more "
            "than a grid."
        )


def _sample(ends: Floats, count: int, seed: int) -> Floats:
    """The first points of a scrambled Sobol' sequence, so a larger sample extends a smaller one."""
    from scipy.stats import qmc

    unit = qmc.Sobol(len(ends), rng=seed).random_base2(math.ceil(math.log2(count)))[:count]
    return np.asarray(ends[:, 0] + unit * (ends[:, 1] - ends[:, 0]))
