"""Each rate at rest as a gain less a loss. An equilibrium has log gain = log loss, which no unit affects."""

import functools
from collections.abc import Iterable

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._codegen.derivatives import CompiledJacobian
from epidelay._codegen.function import CompiledFunction
from epidelay._model.system import Expr, Symbol
from epidelay._stability.conservation import Conservation
from epidelay._stability.field import Field

_ZERO = sympy.S.Zero
_ODD = (sympy.tanh, sympy.sinh, sympy.atan)
_WAVES = (sympy.log, sympy.sin, sympy.cos)
_SIGN_KEEPING = (*_ODD, sympy.Min, sympy.Max)


class Splitter:
    """Writes an expression as the difference of two that are never negative, without expanding it."""

    def __init__(self, states: tuple[Symbol, ...], positive: list[Symbol], negative: list[Symbol]) -> None:
        self._states = frozenset(states)
        self._known: dict[Expr, tuple[Expr, Expr]] = {name: (name, _ZERO) for name in positive}
        self._known |= {name: (_ZERO, -name) for name in negative}

    def __call__(self, expression: Expr) -> tuple[Expr, Expr]:
        if expression not in self._known:
            self._known[expression] = self._split(expression)
        return self._known[expression]

    def _split(self, expression: Expr) -> tuple[Expr, Expr]:
        if expression.is_Number:
            return (expression, _ZERO) if expression >= 0 else (_ZERO, -expression)
        if expression.is_Add:
            gains, losses = zip(*map(self, expression.args), strict=True)
            return sympy.Add(*gains), sympy.Add(*losses)
        if expression.is_Mul:
            return _product(map(self._factor, expression.args))
        if expression.is_Pow and expression.exp in (2, 3, 4) and self._changes_sign(expression.base):
            return _product([self(expression.base)] * int(expression.exp))
        if expression.is_Piecewise:
            pieces = [(self(value), when) for value, when in expression.args]
            return _piecewise(pieces, 0), _piecewise(pieces, 1)
        if self._is_never_negative(expression):
            return expression, _ZERO
        if isinstance(expression, sympy.Min | sympy.Max):
            # max(a, b) = max(a + L, b + L) - L, where L is every loss.
            parts = list(map(self, expression.args))
            losses = sympy.Add(*(loss for _, loss in parts))
            return expression.func(*(gain + (losses - loss) for gain, loss in parts), evaluate=False), losses
        is_wave = isinstance(expression, _WAVES) and expression.free_symbols & self._states
        if is_wave or (isinstance(expression, _ODD) and self._changes_sign(expression.args[0])):
            # It may be the only term of a rate, and then needs a gain and a loss on both sides of its zero.
            size = sympy.sqrt(expression**2 + 1)
            return (size + expression) / 2, (size - expression) / 2
        return _by_sign(expression)

    def _changes_sign(self, expression: Expr) -> bool:
        """Whether it is a difference that involves the states."""
        return bool(
            expression.is_Add and expression.free_symbols & self._states and 0 not in self(expression)
        )

    def _factor(self, factor: Expr) -> tuple[Expr, Expr]:
        """A share such as 1 - p stays whole, so that it vanishes exactly when p = 1."""
        gain, loss = self(factor)
        is_share = factor.is_Add and gain != 0 and loss != 0 and not factor.free_symbols & self._states
        return _by_sign(factor) if is_share else (gain, loss)

    def _is_never_negative(self, expression: Expr) -> bool:
        if isinstance(expression, sympy.exp | sympy.cosh | sympy.Abs | sympy.NumberSymbol):
            return True
        if isinstance(expression, sympy.log):
            return self(expression.args[0] - 1)[1] == 0
        if expression.is_Pow:
            return not expression.exp.is_odd or self(expression.base)[1] == 0
        return isinstance(expression, _SIGN_KEEPING) and all(self(a)[1] == 0 for a in expression.args)


def _product(factors: Iterable[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
    gain, loss = sympy.S.One, _ZERO
    for up, down in factors:
        gain, loss = gain * up + loss * down, gain * down + loss * up
    return gain, loss


def _piecewise(pieces: list[tuple[tuple[Expr, Expr], Expr]], side: int) -> Expr:
    return sympy.Piecewise(*((parts[side], when) for parts, when in pieces))


def _by_sign(expression: Expr) -> tuple[Expr, Expr]:
    size = sympy.Abs(expression, evaluate=False)
    return sympy.Mul(sympy.S.Half, size + expression, evaluate=False), sympy.Mul(
        sympy.S.Half, size - expression, evaluate=False
    )


@functools.lru_cache(maxsize=64)
def _compiled(field: Field, negative: tuple[bool, ...]) -> tuple[CompiledFunction, CompiledJacobian]:
    system = field.system
    below = [name for name, is_negative in zip(system.parameters, negative, strict=True) if is_negative]
    above = [
        *(system.states if system.nonnegative else ()),
        *(n for n in system.parameters if n not in below),
    ]
    split = Splitter(system.states, above, below)
    gains, losses = zip(*map(split, field.at_rest), strict=True)
    flows = (*gains, *losses)
    return (
        CompiledFunction(flows, system.states, system.parameters),
        CompiledJacobian(flows, system.states, system.states, system.parameters),
    )


class Balance:
    """The equations of an equilibrium, those of the conserved totals among them, for many states at once."""

    def __init__(self, conservation: Conservation) -> None:
        self.conservation = conservation
        self.size = conservation.field.size
        self._p = conservation.parameters
        self._flows, self._slopes = _compiled(conservation.field, tuple((self._p < 0).tolist()))

    def flows(self, x: Floats) -> tuple[Floats, Floats]:
        """The gain and the loss of each state."""
        values = self._flows(x, self._p)
        return values[..., : self.size], values[..., self.size :]

    def equations(self, x: Floats) -> tuple[Floats, Floats]:
        """log(gain/loss) for each row of x, and its derivative by log|x|. An idle state has 0 for both."""
        values = self._flows(x, self._p)
        idle = np.tile((values[:, : self.size] == 0) & (values[:, self.size :] == 0), 2)
        values[idle] = 1.0
        slopes = np.where(x[:, None, :] == 0, 0.0, self._slopes(x, self._p) * x[:, None, :])
        # A term that is off here, as step() or max() can be, leaves a flow with nothing to balance it.
        values += 1e-30 * np.roll(values, self.size, axis=1)
        slopes /= values[:, :, None]
        residual = np.log(values[:, : self.size] / values[:, self.size :])
        jacobian = slopes[:, : self.size] - slopes[:, self.size :]
        if not len(self.conservation):
            return residual, jacobian
        excess = self.conservation.excess(x)
        gradient = np.where(x[:, None, :] == 0, 0.0, self.conservation.gradient(x) * x[:, None, :])
        sizes = np.maximum(np.abs(gradient).sum(axis=2), np.abs(self.conservation.totals)) + 1e-300
        return np.hstack([residual, excess / sizes]), np.hstack([jacobian, gradient / sizes[:, :, None]])
