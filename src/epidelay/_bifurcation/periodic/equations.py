"""A model's equations with helper states in place of its memories: inertia · X' = rates(X, looks at X).

A gamma memory is a bank of filters (mean/rate) · z' = input - z. A uniform memory is a window over a helper
without inertia, which equals the memory's source. A mean of zero needs no special case.
"""

import functools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from epidelay._arrays import Floats, Integers
from epidelay._bifurcation.periodic.invariants import invariants_of
from epidelay._codegen.derivatives import Differentiator
from epidelay._codegen.function import CompiledFunction
from epidelay._errors import NotApplicableError
from epidelay._integrate.filters import SOURCE, gamma_bank
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.numbers import exact
from epidelay._model.system import Expr, Symbol, System, symbol

_KERNEL_TOLERANCE = 1e-9
_LARGEST_SHAPE = 200


def gamma_shapes(model: Model, varied: str) -> tuple[float | None, ...]:
    """Each memory's shape, or None for a uniform one. Refuses what no fixed set of helpers can stand for."""
    shapes = []
    for memory in model._system.memories:
        shape = evaluate(memory.arguments[1], model.parameters) if memory.kind == "gamma" else None
        if shape is not None and memory.arguments[1].has(symbol(varied)):
            raise NotApplicableError(
                f"orbits cannot vary {varied}, which sets the shape of {memory.symbol}. "
                "Fix it with --set and "
                "vary another parameter, or use thresholds to find the shapes at which cycles are born."
            )
        if shape is not None and shape > _LARGEST_SHAPE:
            raise NotApplicableError(
                f"orbits takes gamma shapes up to {_LARGEST_SHAPE}, and {memory.symbol} has {shape:g}. "
                "A kernel "
                "this narrow is nearly a fixed delay: write delay(expression, mean)."
            )
        shapes.append(shape)
    return tuple(shapes)


@dataclass(frozen=True)
class Derivatives:
    """The derivatives by one group of variables: number `entries[k]` is that of output `outputs[k]` by
    the variable at `places[k]` in the group, which looks at state `states[k]`."""

    entries: Integers
    outputs: Integers
    places: Integers
    states: Integers


class Equations:
    """The variables come in groups: the present, then the states seen through each lag or window.

    The outputs are the `size` rates, then one for each `conserved` quantity.
    """

    def __init__(self, system: System, shapes: tuple[float | None, ...], conserved: int) -> None:
        self.visible = len(system.states)
        self._states, self._rates = list(system.states), list(system.rhs)
        self._inertia: list[Expr] = [sympy.S.One] * self.visible
        self._at_rest: list[Expr] = list(system.states)
        looks: dict[tuple[Expr, Expr], dict[Symbol, int]] = defaultdict(dict)
        for tap in system.delayed:
            looks[tap.lag, tap.lag][tap.symbol] = tap.state
        remembered = {}
        for memory, shape in zip(system.memories, shapes, strict=True):
            rest = system.at_rest(memory.source)
            if shape is None:
                looks[memory.arguments][memory.symbol] = len(self._states)
                self._add_filter(memory.source, sympy.S.Zero, rest)
            else:
                remembered[memory.symbol] = self._add_bank(memory.source, memory.arguments[0], shape, rest)

        self.size = len(self._states)
        self.groups = [np.arange(self.size), *(np.array(list(group.values())) for group in looks.values())]
        variables = [*self._states, *(name for group in looks.values() for name in group)]
        invariants, weights = invariants_of(system, conserved)
        constants = [*system.parameters, *weights]
        outputs = [output.xreplace(remembered) for output in (*self._rates, *invariants)]
        self.outputs = CompiledFunction(outputs, variables, constants)
        self.slopes, self.derivatives = self._differentiated(outputs, variables, constants)
        self.at_rest = CompiledFunction(self._at_rest, system.states, constants)
        times = [*self._inertia, *(end for window in looks for end in window)]
        self._times = CompiledFunction(times, (), constants)

    def times(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each state's inertia, and the (from, to) of each group after the present."""
        values = self._times((), parameters)
        return values[: self.size], values[self.size :].reshape(-1, 2)

    def _add_filter(self, source: Expr, inertia: Expr, rest: Expr) -> Symbol:
        helper = symbol(f"helper({len(self._states)})")
        self._states.append(helper)
        self._rates.append(source - helper)
        self._inertia.append(inertia)
        self._at_rest.append(rest)
        return helper

    def _add_bank(self, source: Expr, mean: Expr, shape: float, rest: Expr) -> Expr:
        bank, filters = gamma_bank(shape, _KERNEL_TOLERANCE), {SOURCE: source}
        for index, (feed, rate) in enumerate(zip(bank.feeds.tolist(), bank.rates, strict=True)):
            filters[index] = self._add_filter(filters[feed], mean / exact(rate), rest)
        return sympy.Add(*(exact(weight) * filters[index] for index, weight in enumerate(bank.weights)))

    def _differentiated(
        self, outputs: Sequence[Expr], variables: Sequence[Symbol], parameters: Sequence[Symbol]
    ) -> tuple[CompiledFunction, list[Derivatives]]:
        gradient = Differentiator(variables).gradient
        entries = {(i, j): slope for i, output in enumerate(outputs) for j, slope in gradient(output).items()}
        rows, columns = np.array(list(entries), dtype=np.int64).reshape(-1, 2).T
        derivatives, offset = [], 0
        for group in self.groups:
            mine = np.flatnonzero((columns >= offset) & (columns < offset + len(group)))
            places = columns[mine] - offset
            derivatives.append(Derivatives(mine, rows[mine], places, group[places]))
            offset += len(group)
        return CompiledFunction(list(entries.values()), variables, parameters), derivatives


equations_of = functools.lru_cache(maxsize=32)(Equations)
