"""Exact derivatives of large, sparse expressions, much faster than `sympy.diff` one variable at a time."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import sympy
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._codegen.function import CompiledFunction
from epidelay._model.system import Expr, Symbol

Gradient = dict[int, Expr]


class Differentiator:
    """Forward differentiation that visits each shared subexpression once."""

    def __init__(self, variables: Sequence[Symbol]) -> None:
        self._known: dict[Expr, Gradient] = {name: {i: sympy.S.One} for i, name in enumerate(variables)}

    def gradient(self, expression: Expr) -> Gradient:
        """The non-zero partial derivatives, by the variable's index. A jump counts as flat."""
        if expression not in self._known:
            found = self._differentiate(expression)
            self._known[expression] = {index: slope for index, slope in sorted(found.items()) if slope != 0}
        return self._known[expression]

    def _differentiate(self, expression: Expr) -> Gradient:
        if expression.is_Piecewise:
            pieces = [(self.gradient(value), condition) for value, condition in expression.args]
            indices = {index for gradient, _ in pieces for index in gradient}
            return {
                i: sympy.Piecewise(*((slopes.get(i, 0), when) for slopes, when in pieces)) for i in indices
            }
        terms = defaultdict(list)
        for position, argument in enumerate(expression.args):
            if inner := self.gradient(argument):
                outer = _partial(expression, position)
                for index, slope in inner.items():
                    terms[index].append(slope if outer is sympy.S.One else outer * slope)
        return {index: sympy.Add(*parts) for index, parts in terms.items()}


def _partial(expression: Expr, position: int) -> Expr:
    arguments = expression.args
    if expression.is_Add:
        return sympy.S.One
    if expression.is_Mul:
        return sympy.Mul(*arguments[:position], *arguments[position + 1 :])
    if expression.is_Pow:
        base, exponent = arguments
        return expression * sympy.log(base) if position else exponent * base ** (exponent - 1)
    if isinstance(expression, sympy.sign | sympy.Heaviside):
        return sympy.S.Zero
    return expression.fdiff(position + 1)


class CompiledJacobian:
    """The matrix of derivatives of `outputs` by `by`. Only its non-zero `entries` are compiled."""

    def __init__(
        self,
        outputs: Sequence[Expr],
        by: Sequence[Symbol],
        variables: Sequence[Symbol],
        constants: Sequence[Symbol],
    ) -> None:
        gradient = Differentiator(by).gradient
        self.entries = {
            (i, j): slope for i, output in enumerate(outputs) for j, slope in gradient(output).items()
        }
        self.shape = (len(outputs), len(by))
        self._positions = np.array([i * len(by) + j for i, j in self.entries], dtype=np.intp)
        self._function = CompiledFunction(list(self.entries.values()), variables, constants)

    def __call__(self, variables: ArrayLike, constants: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        values = self._function(variables, constants, t)
        matrix = np.zeros((*values.shape[:-1], self.shape[0] * self.shape[1]))
        matrix[..., self._positions] = values
        return matrix.reshape(*values.shape[:-1], *self.shape)
