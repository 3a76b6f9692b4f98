"""Plain evaluation of an expression, for the few numbers that are not worth compiling."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: sum(terms),
    "Mul": lambda *factors: math.prod(factors),
    "Pow": math.pow,
    "Abs": abs,
    "Min": min,
    "Max": max,
    "And": lambda *conditions: all(conditions),
    "Or": lambda *conditions: any(conditions),
    "Not": operator.not_,
    "ITE": lambda condition, then, otherwise: then if condition else otherwise,
    "StrictLessThan": operator.lt,
    "LessThan": operator.le,
    "StrictGreaterThan": operator.gt,
    "GreaterThan": operator.ge,
    "Equality": operator.eq,
    "Unequality": operator.ne,
    "BooleanTrue": lambda: True,
    "BooleanFalse": lambda: False,
    "sign": lambda x: (x > 0) - (x < 0),
    "Heaviside": lambda x, at_zero: at_zero if x == 0 else x > 0,
    "DiracDelta": lambda *_: 0.0,
    **{name: getattr(math, name) for name in ("exp", "log", "sin", "cos", "tan", "atan")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh")},
}


def evaluate(expression: sympy.Expr, values: Mapping[str, float]) -> float:
    """The value, given one for each symbol's name. NaN where it is undefined; 1 or 0 for a condition."""
    try:
        return float(_value(expression, values))
    except (ArithmeticError, ValueError, TypeError):
        return math.nan


def _value(expression: sympy.Expr, values: Mapping[str, float]) -> Any:
    if expression.is_Symbol:
        return values[expression.name]
    if expression.is_Rational:
        return expression.p / expression.q
    if expression.is_Piecewise:
        chosen = next((value for value, when in expression.args if _value(when, values)), sympy.nan)
        return _value(chosen, values)
    operation = _OPERATIONS.get(type(expression).__name__)
    if operation is None:
        return float(expression)
    return operation(*(_value(argument, values) for argument in expression.args))
