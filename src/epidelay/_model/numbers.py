"""Exact numbers from text, with guards against the ones that exact arithmetic would choke on."""

import math
from fractions import Fraction

import sympy

from epidelay._model import limits
from epidelay._model.evaluate import evaluate

_EXACT_BITS = 2200  # enough for any decimal in the range of a double


def exact(value: float) -> sympy.Rational:
    """The rational that the shortest decimal of `value` spells: 1/10 for 0.1."""
    fraction = Fraction(repr(float(value)))
    return sympy.Rational(fraction.numerator, fraction.denominator)


def tamed(expression: sympy.Expr) -> sympy.Expr:
    """Round a constant, or a leading coefficient, that is costly to keep exact.

    Raises ArithmeticError if a constant is not a finite real number.
    """
    if expression.is_number:
        value = evaluate(expression, {})
        if not math.isfinite(value):
            raise ArithmeticError
        return exact(value) if value == 0 or _bits(expression) > _EXACT_BITS else expression
    coefficient, rest = expression.as_coeff_Mul()
    if rest.is_Mul and sympy.zoo in rest.args:
        raise ArithmeticError
    return tamed(coefficient) * rest if _bits(coefficient) > _EXACT_BITS else expression


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """`base ** exponent`, in floating point where the exact value would be huge or slow to find."""
    if not exponent.is_number:
        return base**exponent
    size = evaluate(exponent, {})
    if not base.is_number and abs(size) > limits.EXPONENT:
        raise OverflowError
    constant, rest = base.as_independent(*base.free_symbols, as_Add=False)
    cost = _bits(constant) * (abs(size) if exponent.is_Integer else 50 * max(abs(size), _bits(exponent)))
    if constant in (1, -1) or cost <= _EXACT_BITS:
        return tamed(base**exponent)
    value = evaluate(constant, {})
    if value < 0 and not base.is_number:
        value, rest = -value, -rest
    try:
        return exact(math.pow(value, size)) * (1 if base.is_number else rest**exponent)
    except ValueError:
        raise ArithmeticError from None


def _bits(constant: sympy.Expr) -> int:
    return sum(abs(q.p).bit_length() + q.q.bit_length() for q in constant.atoms(sympy.Rational))
