"""The equations of equilibrium as functions of the states and of the parameters that vary."""

import functools
from collections.abc import Mapping

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.totals import Totals
from epidelay._model.model import Model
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
        self._totals = Totals(self.model_at, self.low, self.high, self.generic)
        self.conservation, self.is_quick = self._totals.reference, self._totals.is_quick

    @functools.cached_property
    def moves_equilibria(self) -> bool:
        varied = {self.system.parameters[index] for index in self._varied}
        return self._totals.move or any(rate.free_symbols & varied for rate in self.field.at_rest)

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
            residual[..., pivots], jacobian[..., pivots, : field.size] = excess, _ = self._totals.at(x, v, p)
            for k, step in enumerate(np.diag(1e-7 * self.width)):
                inward = np.where(v[..., k, None] < self.generic[k], 1.0, -1.0)
                beside = v + inward * step
                moved = (
                    self._totals.excess(x, beside, self.parameters(beside)) if self._totals.move else excess
                )
                jacobian[..., pivots, field.size + k] = (moved - excess) * inward / step[k]
        return residual, jacobian
