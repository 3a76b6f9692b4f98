"""Where a simulation starts: the constants it runs with, its history and its state at t = 0."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._codegen.function import CompiledFunction
from epidelay._model.model import Model
from epidelay._model.system import TIME, Expr, Symbol, System, uses_endemic


def constant_symbols(system: System) -> tuple[Symbol, ...]:
    """The parameters, then endemic(X) for each state X."""
    return (*system.parameters, *system.endemic_symbols)


def constant_values(model: Model, *, noise: bool = False) -> Floats:
    """Values for `constant_symbols`. The endemic state is found only if something uses it."""
    if needs_endemic(model, noise=noise):
        from epidelay._stability.equilibria import endemic_state

        between_pulses = model._extended({"pulses": []}) if model._system.pulses else model
        return np.array([*model.parameters.values(), *endemic_state(between_pulses)])
    return np.array([*model.parameters.values(), *[np.nan] * len(model._history)])


def needs_endemic(model: Model, *, noise: bool = False) -> bool:
    return _system_needs_endemic(model._system, noise) or _start_needs_endemic(
        model._history + model._initial
    )


@functools.lru_cache(maxsize=128)
def _start_needs_endemic(values: tuple[float | Expr, ...]) -> bool:
    return any(uses_endemic(value) for value in values if not isinstance(value, float))


@functools.lru_cache(maxsize=128)
def _system_needs_endemic(system: System, noise: bool) -> bool:
    expressions = [*system.outputs, *(value for pulse in system.pulses for value in pulse.values)]
    expressions += [amplitude for source in system.noise if noise for amplitude in source.amplitudes]
    return any(map(uses_endemic, expressions))


class StartingValues:
    """One value for each state: `function(numbers, constants, t)`, or just `numbers` if it is None.

    Plain numbers are inputs of the function, not part of it, so changing them compiles nothing.
    """

    def __init__(self, system: System, values: Sequence[float | Expr]) -> None:
        self.numbers = np.array([value if isinstance(value, float) else 0.0 for value in values])
        self.formulas = tuple((i, value) for i, value in enumerate(values) if not isinstance(value, float))
        self.function: CompiledFunction | None
        self.function, self.varies = _compiled(system, self.formulas) if self.formulas else (None, False)

    def __call__(self, constants: Floats, t: ArrayLike = 0.0) -> Floats:
        if self.function is None:
            return np.tile(self.numbers, (*np.shape(t), 1))
        return self.function(self.numbers, constants, t)


@functools.lru_cache(maxsize=128)
def _compiled(system: System, formulas: tuple[tuple[int, Expr], ...]) -> tuple[CompiledFunction, bool]:
    outputs = list((dict(enumerate(system.states)) | dict(formulas)).values())
    function = CompiledFunction(outputs, system.states, constant_symbols(system))
    return function, any(output.has(TIME) for output in outputs)


_starting_values = functools.lru_cache(maxsize=128)(StartingValues)


def history_of(model: Model) -> StartingValues:
    return _starting_values(model._system, model._history)


def initial_of(model: Model) -> StartingValues:
    return _starting_values(model._system, model._initial)
