"""A model's noise, linearised about an equilibrium."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._codegen.derivatives import CompiledJacobian
from epidelay._codegen.function import CompiledFunction
from epidelay._integrate.start import constant_symbols
from epidelay._model.system import Expr, System
from epidelay._stability.field import Field
from epidelay._stability.kernels import Kernel

# A value counts as zero if moving the state by this share of itself could make it so.
_VANISHING = 1e-8
_ROUND_OFF = 1e-15


@dataclass(frozen=True, eq=False)
class LinearSource:
    """A deviation u from the equilibrium gains (`offset` + Σ `terms[K]` (K * u)) dW, in the rows `states`."""

    states: list[int]
    offset: Floats
    terms: dict[Kernel, Floats]


def linear_noise(field: Field, x: Floats, p: Floats, endemic: Floats) -> list[LinearSource] | None:
    """One entry for each noise source, or None if the noise has no derivative at x."""
    system, constants = field.system, np.concatenate([p, endemic])
    amplitudes, corners = _noise_terms(system)
    values, slopes = amplitudes(field, x, constants)
    if not (
        np.isfinite(values).all() and np.isfinite(slopes).all() and corners(field, x, constants)[0].all()
    ):
        return None
    kernels, row, linear = field.kernels(p), len(system.sources), []
    for source in system.noise:
        states = [i for i, g in enumerate(source.amplitudes) if g != 0]
        rows = slice(row, row := row + len(states))
        terms = field.by_kernel(slopes[rows], slopes[: len(system.sources)], kernels)
        linear.append(LinearSource(states, values[rows], terms))
    return linear


def drift_has_corner(field: Field, x: Floats, p: Floats) -> bool:
    constants = np.concatenate([p, np.full(len(x), np.nan)])
    return not _drift_corners(field.system)(field, x, constants)[0].all()


class _Terms:
    """Expressions and their slopes on a constant solution. Values near zero are made zero."""

    def __init__(self, system: System, expressions: Sequence[Expr]) -> None:
        constants = constant_symbols(system)
        self._values = CompiledFunction(expressions, system.variables, constants)
        self._slopes = CompiledJacobian(expressions, system.variables, system.variables, constants)

    def __call__(self, field: Field, x: Floats, constants: Floats) -> tuple[Floats, Floats]:
        variables = field.variables(x, constants[: -len(x)])
        values, slopes = self._values(variables, constants), self._slopes(variables, constants)
        uncertainty = _VANISHING * np.abs(variables) + _ROUND_OFF * np.abs(x).max()
        with np.errstate(invalid="ignore"):
            return np.where(np.abs(values) <= np.abs(slopes) @ uncertainty, 0.0, values), slopes


@functools.lru_cache(maxsize=32)
def _noise_terms(system: System) -> tuple[_Terms, _Terms]:
    """The memories' sources followed by the amplitudes, and the amplitudes' corners."""
    amplitudes = [g for source in system.noise for g in source.amplitudes if g != 0]
    return _Terms(system, [*system.sources, *amplitudes]), _corners(system, amplitudes)


@functools.lru_cache(maxsize=32)
def _drift_corners(system: System) -> _Terms:
    return _corners(system, [*system.rhs, *system.sources])


def _corners(system: System, expressions: Sequence[Expr]) -> _Terms:
    switches = {switch for expression in expressions for switch in _switches(expression)}
    return _Terms(system, [switch for switch in switches if switch.free_symbols & set(system.variables)])


def _switches(expression: Expr) -> Iterator[Expr]:
    """Expressions that are zero where `expression` may have a corner or a jump."""
    for part in expression.atoms(sympy.Abs, sympy.Min, sympy.Max, sympy.core.relational.Relational):
        if isinstance(part, sympy.Abs):
            yield part.args[0]
        elif part.is_Relational:
            yield part.lhs - part.rhs
        else:
            yield from (a - b for a, b in itertools.combinations(part.args, 2))
