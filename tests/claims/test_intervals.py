import math
import operator
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epidelay as ed
from epidelay._model.evaluate import evaluate
from epidelay._stability.certificates import intervals
from epidelay._stability.certificates.algebra import Algebra
from epidelay._stability.certificates.enclosure import Enclosure
from epidelay._stability.certificates.intervals import NONNEGATIVE, REALS, ZERO, Interval, point

DOUBLES = st.floats(allow_nan=False, allow_infinity=False)


def around(numbers):
    """An interval, and a number in it."""
    return st.lists(numbers, min_size=3, max_size=3).map(sorted).map(lambda x: (Interval(x[0], x[2]), x[1]))


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul])
@given(around(DOUBLES), around(DOUBLES))
def test_arithmetic_holds_the_exact_result(operation, first, second):
    bound = operation(first[0], second[0])
    assert bound.low <= operation(Fraction(first[1]), Fraction(second[1])) <= bound.high


@given(around(DOUBLES.filter(bool)), st.integers(-5, 5))
def test_powers_hold_the_exact_result(sample, exponent):
    bound = sample[0].power(exponent)
    assert bound.low <= Fraction(sample[1]) ** exponent <= bound.high


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "tanh", "atan", "sinh", "cosh"])
@given(around(st.floats(-1000, 1000)))
def test_functions_hold_the_exact_result(name, sample):
    bound = getattr(intervals, name)(sample[0])
    if name == "log" and sample[1] <= 0:
        assert bound.low == -math.inf
        return
    with mpmath.workdps(60):
        assert bound.low <= getattr(mpmath, name)(mpmath.mpf(sample[1])) <= bound.high


def test_rounding_goes_outwards_but_keeps_what_is_exact():
    tenth = Interval.of(Fraction(1, 10))
    assert tenth.low < Fraction(1, 10) < tenth.high == math.nextafter(tenth.low, 1)
    assert point(3) - point(3) == ZERO == ZERO * REALS
    assert (NONNEGATIVE * point(1e-300) * point(1e-300)).low == 0


@pytest.mark.parametrize(
    "formula",
    [
        "x*y/(x + y + 1) - x/(2 + 3*x)^2",
        "x^1.5*exp(-y) - sqrt(x + y)/x",
        "piecewise(x > y, x - 1, 2*y) + min(x, y)*abs(x - 2)",
        "(x - y)^3*tanh(y) + x^y",
    ],
)
@given(around(st.floats(0.01, 5)), around(st.floats(0.01, 5)))
def test_an_enclosure_holds_the_value(formula, x, y):
    model = ed.Model(equations={"x": formula, "y": 0}, history={"x": 1, "y": 1})
    rate = model._system.rhs[0]
    bound = Enclosure(Algebra(model), [x[0], y[0]]).best(rate)
    assert bound.low - 1e-11 <= evaluate(rate, {"x": x[1], "y": y[1]}) <= bound.high + 1e-11
