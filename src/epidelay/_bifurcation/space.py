"""The equations of equilibrium as functions of the states and of the parameters that vary."""

import dataclasses
import functools
import itertools
from collections.abc import Mapping

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import InputError
from epidelay._model.model import Model
from epidelay._stability.conservation import Conservation, conservation_of
from epidelay._stability.field import field_of, parameter_values

_GENERIC = (0.4371, 0.6180)  # shares of a range at which nothing special is likely to happen


class Space:
    """A model over a box of parameter values v. Conserved totals are held at the level the history sets."""

    def __init__(self, model: Model, ranges: Mapping[str, tuple[float, float]]) -> None:
        self.model, self.names = model, tuple(ranges)
        self.field, self.system = field_of(model), model._system
        self.low, self.high = np.array(list(ranges.values())).T
        self.width = self.high - self.low
        self.fine = np.full(len(self.names), np.inf)  # below this size a parameter is resolved evenly
        self._base = parameter_values(model)
        self._varied = [list(model.parameters).index(name) for name in self.names]
        self.generic = self.low + self.width * _GENERIC[: len(self.names)]
        self.conservation = conservation_of(self.model_at(self.generic))
        self._conservation_at = functools.lru_cache(maxsize=1024)(self._conservation)
        self.totals_move, self.is_quick = self._classify_totals()

    @functools.cached_property
    def moves_equilibria(self) -> bool:
        varied = {self.system.parameters[index] for index in self._varied}
        return self.totals_move or any(rate.free_symbols & varied for rate in self.field.at_rest)

    def span_at(self, v: Floats) -> Floats:
        """The basis of tolerances near v: the range, or less if it covers many orders of magnitude."""
        return np.minimum(self.width, 16 * (np.abs(v) + self.fine))

    def model_at(self, v: Floats) -> Model:
        return self.model.with_parameters(dict(zip(self.names, v.tolist(), strict=True)))

    def parameters(self, v: Floats) -> Floats:
        """All the parameter values, for one v or for rows of them."""
        p = np.empty((*v.shape[:-1], len(self._base)))
        p[...] = self._base
        p[..., self._varied] = v
        return p

    def equations(self, x: Floats, v: Floats) -> tuple[Floats, Floats]:
        """The rates at rest, with conserved totals for the redundant ones, and their derivative by (x, v)."""
        field, p = self.field, self.parameters(v)
        residual = field.residual(x, p)
        jacobian = np.concatenate(
            [field.jacobian(x, p), field.parameter_jacobian(x, p)[..., self._varied]], -1
        )
        if len(self.conservation):
            pivots = self.conservation.pivots
            residual[..., pivots], jacobian[..., pivots, : field.size] = excess, _ = self._totals(x, v)
            for k, step in enumerate(np.diag(1e-7 * self.width)):
                inward = np.where(v[..., k, None] < self.generic[k], 1.0, -1.0)
                moved = self._totals(x, v + inward * step)[0] if self.totals_move else excess
                jacobian[..., pivots, field.size + k] = (moved - excess) * inward / step[k]
        return residual, jacobian

    def _totals(self, x: Floats, v: Floats) -> tuple[Floats, Floats]:
        conservation = self.conservation
        if not self.is_quick:
            if x.ndim > 1:
                excesses, gradients = zip(*map(self._totals, x, v), strict=True)
                return np.array(excesses), np.array(gradients)
            conservation = self._conservation_at(tuple(v.tolist()))
        elif transit := conservation.transit:
            history = np.broadcast_to(transit.constants[len(self._base) :], x.shape)
            transit = dataclasses.replace(
                transit, constants=np.concatenate([self.parameters(v), history], -1)
            )
            conservation = dataclasses.replace(conservation, transit=transit)
        return conservation.excess(x), conservation.gradient(x)

    def _conservation(self, v: tuple[float, ...]) -> Conservation:
        """At an odd value, such as a rate of 0, other things are conserved: then the totals are undefined."""
        try:
            found = conservation_of(self.model_at(np.array(v)))
            if np.array_equal(found.pivots, self.conservation.pivots):
                return found
        except InputError:
            pass
        return dataclasses.replace(self.conservation, totals=self.conservation.totals * np.nan)

    def _classify_totals(self) -> tuple[bool, bool]:
        """Whether the conserved quantities depend on v, and whether one compiled formula serves every v."""
        if not len(self.conservation):
            return False, True
        corners = itertools.product((1e-4, 0.9999), repeat=len(self.names))
        others = [self._conservation(tuple(self.low + self.width * corner)) for corner in corners]
        if not all(map(self._same_formula, others)):
            return True, False
        x = np.linspace(0.7, 1.9, self.field.size)
        return any((other.excess(x) != self.conservation.excess(x)).any() for other in others), True

    def _same_formula(self, other: Conservation) -> bool:
        own, count = self.conservation, len(self._base)
        if not (np.array_equal(own.weights, other.weights) and np.array_equal(own.totals, other.totals)):
            return False
        if own.transit is None or other.transit is None:
            return own.transit is other.transit
        same_history = np.array_equal(own.transit.constants[count:], other.transit.constants[count:])
        return own.transit.integral is other.transit.integral and same_history
