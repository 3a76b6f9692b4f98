"""The conserved totals of a model over a box of parameter values, cheaply enough for Newton's method."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._bifurcation.periodic.tabulated import Tabulated
from epidelay._codegen.function import CompiledFunction
from epidelay._errors import InputError
from epidelay._model.model import Model
from epidelay._model.system import TIME, Expr, Symbol
from epidelay._stability.conservation import Conservation, conservation_of


class Totals:
    """If one formula serves the whole box, and its numbers are cheap to find, it `is_quick`.

    The numbers are the totals and the history at t = 0. Those of a constant history are compiled. Otherwise
    they need a quadrature, and are read from a table if they follow only one parameter.
    """

    def __init__(
        self, model_at: Callable[[Floats], Model], low: Floats, high: Floats, generic: Floats
    ) -> None:
        self._model_at = model_at
        self.reference = conservation_of(model_at(generic))
        self._exactly = functools.lru_cache(maxsize=1024)(self._conservation)
        self.move, self.is_quick = False, True
        self._moving: Callable[[Floats, Floats], Floats] | None = None  # the numbers, given v and p
        if len(self.reference):
            self._classify(low, high, generic)

    def at(self, x: Floats, v: Floats, p: Floats) -> tuple[Floats, Floats]:
        """`Conservation.excess` and its gradient, for one point or for rows. p is all the parameters."""
        if not self.is_quick and x.ndim > 1:
            excesses, gradients = zip(*map(self.at, x, v, p), strict=True)
            return np.array(excesses), np.array(gradients)
        conservation = self._by_formula(v, p) if self.is_quick else self._exactly(tuple(v.tolist()))
        return conservation.excess(x), conservation.gradient(x)

    def excess(self, x: Floats, v: Floats, p: Floats) -> Floats:
        return self._by_formula(v, p).excess(x) if self.is_quick else self.at(x, v, p)[0]

    def _by_formula(self, v: Floats, p: Floats) -> Conservation:
        own = self.reference
        if self._moving is None and own.transit is None:
            return own
        numbers = _numbers(own) + np.zeros((*v.shape[:-1], 1))
        if self._moving is not None:
            numbers[..., self._varying] = self._moving(v, p)
        constants = np.concatenate([p, numbers[..., len(own) :]], axis=-1)
        transit = own.transit and dataclasses.replace(own.transit, constants=constants)
        return dataclasses.replace(own, totals=numbers[..., : len(own)], transit=transit)

    def _conservation(self, v: tuple[float, ...]) -> Conservation:
        """At an odd value, such as a rate of 0, other things are conserved: then the totals are undefined."""
        try:
            found = conservation_of(self._model_at(np.array(v)))
            if np.array_equal(found.pivots, self.reference.pivots):
                return found
        except InputError:
            pass
        return dataclasses.replace(self.reference, totals=self.reference.totals * np.nan)

    def _classify(self, low: Floats, high: Floats, generic: Floats) -> None:
        own, x = self.reference, np.linspace(0.7, 1.9, self.reference.field.size)
        shares = itertools.product((1e-4, 0.9999), repeat=len(low))
        corners = [self._exactly(tuple(low + (high - low) * share)) for share in shares]
        self.is_quick = all(map(self._same_formula, corners))
        self.move = not self.is_quick or any((other.excess(x) != own.excess(x)).any() for other in corners)
        if not self.is_quick:
            return
        numbers = np.reshape(list(map(_numbers, corners)), (2,) * len(low) + (-1,))
        axes = [axis for axis in range(len(low)) if np.diff(numbers, axis=axis).any()]
        self._varying = (numbers != _numbers(own)).reshape(len(corners), -1).any(axis=0)
        if not self._varying.any():
            return
        model = self._model_at(generic)
        if own.transit is None or not any(sympy.S(past).has(TIME) for past in model._history):
            self._moving = self._compiled(model)
        elif len(axes) == 1:
            self._moving = self._tabulated(axes[0], low, high, generic)
        else:
            self.is_quick = False

    def _compiled(self, model: Model) -> Callable[[Floats, Floats], Floats]:
        starts = _compiled_starts((*model._initial, *model._history), model._system.parameters)
        size, weights = len(model.states), self.reference.weights

        def numbers(v: Floats, p: Floats) -> Floats:
            values = starts((), p)
            every = np.concatenate([values[..., :size] @ weights.T, values[..., size:]], axis=-1)
            return every[..., np.flatnonzero(self._varying)]

        return numbers

    def _tabulated(
        self, axis: int, low: Floats, high: Floats, generic: Floats
    ) -> Callable[[Floats, Floats], Floats]:
        size = np.abs(
            _numbers(self.reference)
        ).max()  # added, so that the table's tolerance is relative to it

        def exact(value: float) -> Floats:
            found = self._exactly(tuple(np.where(np.arange(len(low)) == axis, value, generic)))
            return _numbers(found)[self._varying] + size if self._same_formula(found) else nothing

        nothing = np.full(self._varying.sum(), np.nan)
        table = Tabulated(exact, low[axis], high[axis])

        @functools.lru_cache(maxsize=256)
        def read(value: float) -> Floats:
            return table(value) - size if math.isfinite(value) else nothing

        return lambda v, p: np.reshape(
            list(map(read, v[..., axis].ravel().tolist())), (*v.shape[:-1], len(nothing))
        )

    def _same_formula(self, other: Conservation) -> bool:
        own = self.reference
        if not np.array_equal(own.weights, other.weights) or np.isnan(other.totals).any():
            return False
        if own.transit is None or other.transit is None:
            return own.transit is other.transit
        return own.transit.integral is other.transit.integral


@functools.lru_cache(maxsize=32)
def _compiled_starts(starts: tuple[float | Expr, ...], parameters: tuple[Symbol, ...]) -> CompiledFunction:
    return CompiledFunction(list(map(sympy.S, starts)), (), parameters)


def _numbers(conservation: Conservation) -> Floats:
    if conservation.transit is None:
        return conservation.totals
    return np.concatenate(
        [conservation.totals, conservation.transit.constants[len(conservation.parameters) :]]
    )
