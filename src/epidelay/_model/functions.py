"""The built-in functions of the model language."""

from collections.abc import Callable

import sympy


def _step(argument: sympy.Expr) -> sympy.Expr:
    return sympy.Piecewise((1, argument >= 0), (0, True))


ELEMENTARY: dict[str, Callable[..., sympy.Expr]] = {
    **{name: getattr(sympy, name) for name in ("exp", "log", "sin", "cos", "tanh", "cosh", "sinh", "atan")},
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "step": _step,
}

# How each function is written; "..." stands for any further arguments.
USAGE = {
    **{name: f"{name}(x)" for name in (*ELEMENTARY, "sqrt")},
    "min": "min(x, y, ...)",
    "max": "max(x, y, ...)",
    "piecewise": "piecewise(condition, value, ..., otherwise)",
    "delay": "delay(expression, lag)",
    "exp_memory": "exp_memory(expression, mean)",
    "gamma_memory": "gamma_memory(expression, mean, shape)",
    "uniform_memory": "uniform_memory(expression, from, to)",
    "endemic": "endemic(state)",
}


def accepts(function: str, count: int) -> bool:
    if function == "piecewise":
        return count >= 3 and count % 2 == 1
    if function in ("min", "max"):
        return count >= 2
    return count == USAGE[function].count(",") + 1
