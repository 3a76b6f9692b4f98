"""The first Lyapunov coefficient of a Hopf point, from exact second and third derivatives."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._bifurcation.batched import inverses, solved
from epidelay._codegen.derivatives import Differentiator
from epidelay._codegen.function import CompiledFunction
from epidelay._model.system import Symbol, System, symbol
from epidelay._stability.field import Field
from epidelay._stability.graphs import reachable

_CANCELLED = 1e-9


def first_lyapunov(field: Field, x: Floats, p: Floats, omega: float, *, conserved: bool) -> float | None:
    """Re(c₁)/ω, with Δ(iω)q = 0, |q| = 1 and `left`·Δ'(iω)q = 1. None if it is undefined.

    c₁ = ½ `left`·[C(q, q, q̄) + B(q̄, h20) + 2 B(q, h11)], with h20 = Δ(2iω)⁻¹B(q, q) and h11 = Δ(0)⁻¹B(q, q̄),
    where B and C are the second and third derivatives. If something is `conserved`, Δ(0) is singular, and
    h11 is the limit of the response to a mode that grows ever more slowly, which keeps the totals fixed.
    The result is 0 where the terms cancel to rounding error.
    """
    site, root = _Site(field, x, p), 1j * omega
    q, left = _null_vectors(*site.linearisation.characteristic_and_slope(root))
    mode = site.lifted(root, q)
    h20 = site.response(2 * root, site.form(mode, mode))
    h11 = np.zeros_like(h20)
    rates = (1e-6 * omega, -1e-6 * omega) if conserved else (0.0,)
    for rate in rates:
        growing = site.lifted(root + rate / 2, q)
        h11 += site.response(rate, site.form(growing, growing.conj())) / len(rates)
    terms = (site.form(mode, mode, mode.conj()), site.form(mode.conj(), h20), 2 * site.form(mode, h11))
    parts = np.array([left @ site.on_states(root, term) / 2 for term in terms])
    total = float(parts.sum().real)
    if not np.isfinite(total):
        return None
    return total / omega if abs(total) > _CANCELLED * np.abs(parts).sum() else 0.0


def _null_vectors(value: Complexes, slope: Complexes) -> tuple[Complexes, Complexes]:
    """By inverse iteration, with exact zeros for the states that the oscillation cannot reach."""
    inverse = inverses(value)
    core = int(np.abs(np.diagonal(inverse @ slope)).argmax())
    reach = reachable(value != 0)
    q, left = (
        inverse @ slope @ inverse[:, core] * reach[:, core],
        inverse[core] @ slope @ inverse * reach[core],
    )
    q /= np.linalg.norm(q)
    return q, left / (left @ slope @ q)


class _Site:
    """An equilibrium. A forcing has an entry for each rate, then for each memory's source."""

    def __init__(self, field: Field, x: Floats, p: Floats) -> None:
        self.field, self.p = field, p
        self.variables = field.variables(x, p)
        self.jacobian = field.full_jacobian(self.variables, p)
        self.kernels = field.kernels(p)
        self.linearisation = field.linearise(x, p)

    def lifted(self, z: complex, states: Complexes, forcing: Complexes | None = None) -> Complexes:
        """All the variables' amplitudes when the states are `states`·exp(zt)."""
        size, taps = self.field.size, self.field.system.delayed
        amplitudes = np.zeros(len(self.variables), dtype=np.complex128)
        amplitudes[:size] = states
        for index, kernel in enumerate(self.kernels):
            if index < len(taps):
                source = states[taps[index].state]
            else:
                row = size + index - len(taps)
                source = self.jacobian[row] @ amplitudes + (0 if forcing is None else forcing[row])
            amplitudes[size + index] = kernel.transform(z) * source
        return amplitudes

    def on_states(self, z: complex, forcing: Complexes) -> Complexes:
        """What a forcing adds to the rates, directly and through the memories."""
        size = self.field.size
        return forcing[:size] + self.jacobian[:size] @ self.lifted(z, np.zeros(size, complex), forcing)

    def response(self, z: complex, forcing: Complexes) -> Complexes:
        return self.lifted(
            z, solved(self.linearisation.characteristic(z), self.on_states(z, forcing)), forcing
        )

    def form(self, *directions: Complexes) -> Complexes:
        """The second or third derivative along complex directions, by multilinearity from real ones."""
        choices = list(itertools.product((0, 1), repeat=len(directions)))
        parts = [(direction.real, direction.imag) for direction in directions]
        inputs = [
            np.concatenate([self.variables, *(part[k] for part, k in zip(parts, choice, strict=True))])
            for choice in choices
        ]
        values = _derivatives(self.field.system)[len(directions)](inputs, self.p)
        return np.array([1j ** sum(choice) for choice in choices]) @ values


class _Along(Differentiator):
    """Differentiation along one symbolic direction, whose cost does not grow with the number of variables."""

    def __init__(self, variables: Sequence[Symbol], direction: Sequence[Symbol]) -> None:
        self._known = {name: {0: step} for name, step in zip(variables, direction, strict=True)}


@functools.lru_cache(maxsize=64)
def _derivatives(system: System) -> dict[int, CompiledFunction]:
    """By order: (variables, then that many directions; p) -> the derivative of the rates and the sources."""
    outputs, inputs, compiled = [*system.rhs, *system.sources], list(system.variables), {}
    for order in (1, 2, 3):
        direction = [symbol(f"direction({order}, {index})") for index in range(len(system.variables))]
        gradient = _Along(system.variables, direction).gradient
        outputs = [gradient(output).get(0, 0 * direction[0]) for output in outputs]
        inputs += direction
        if order > 1:
            compiled[order] = CompiledFunction(outputs, tuple(inputs), system.parameters)
    return compiled
