"""The equations at rest as polynomials with exact rational coefficients."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import sympy
from sympy.polys.rings import PolyElement, PolyRing

from epidelay._execution.interrupt import check_interrupt
from epidelay._model.evaluate import evaluate
from epidelay._model.system import Expr, Symbol
from epidelay._stability.kinks import SWITCHES

Polynomial: TypeAlias = PolyElement
Quotient: TypeAlias = tuple[Polynomial, Counter[Polynomial]]  # a numerator, and its denominator's factors
TOO_LARGE = "the equations are too large for exact algebra"
_MOST_PIECES = 32
_HIGHEST_POWER = 40


class NoProofError(Exception):
    """Exact algebra cannot settle the question. The message says why, as the end of a sentence."""


class Budget:
    """A cap on work, counted in operations on terms so that every machine gives the same answer."""

    def __init__(self, operations: int) -> None:
        self._left = operations

    def spend(self, operations: int) -> None:
        check_interrupt()
        self._left -= operations
        if self._left < 0:
            raise NoProofError(TOO_LARGE)

    def product(self, first: Polynomial, second: Polynomial) -> Polynomial:
        self.spend(len(first) * len(second) * (1 + bits(first) * bits(second) // 100_000))
        return first * second


def bits(polynomial: Polynomial) -> int:
    return int(
        max((c.numerator.bit_length() + c.denominator.bit_length() for c in polynomial.values()), default=0)
    )


def intended(value: float) -> Fraction:
    """The number that a float was most likely meant to be: 1/3 for 0.333..., else its shortest decimal."""
    if not math.isfinite(value):
        raise NoProofError("a constant in the equations is not finite")
    simple = Fraction(value).limit_denominator(100_000)
    return simple if float(simple) == value else Fraction(repr(float(value)))


def smooth_pieces(
    rates: Sequence[Expr], states: frozenset[Symbol]
) -> Iterator[tuple[list[Expr], dict[Expr, Expr]]]:
    """The rates with each min, max, abs and piecewise replaced by one of its values, in every combination."""
    switches = {atom for rate in rates for atom in rate.atoms(*SWITCHES) if atom.free_symbols & states}
    ordered = sorted(switches, key=sympy.default_sort_key)
    options = list(map(_values_of, ordered))
    if math.prod(map(len, options)) > _MOST_PIECES:
        raise NoProofError(TOO_LARGE)
    for values in itertools.product(*options):
        choice = dict(zip(ordered, values, strict=True))
        yield [_chosen(rate, choice) for rate in rates], choice


def _values_of(switch: Expr) -> Sequence[Expr]:
    if switch.is_Piecewise:
        return [value for value, _ in switch.args]
    return (switch.args[0], -switch.args[0]) if isinstance(switch, sympy.Abs) else switch.args


def _chosen(expression: Expr, choice: dict[Expr, Expr]) -> Expr:
    while (replaced := expression.xreplace(choice)) != expression:
        expression = replaced
    return expression


class Rationaliser:
    """Turns expressions into quotients of polynomials in the states. `poles` must not vanish."""

    def __init__(self, states: Sequence[Symbol], values: Mapping[str, float], budget: Budget) -> None:
        self.ring = PolyRing(tuple(states), sympy.QQ)
        self.poles: list[Polynomial] = []
        self._states = frozenset(states)
        self._values = values
        self._budget = budget
        self._known: dict[Expr, Quotient] = {
            state: (generator, Counter()) for state, generator in zip(states, self.ring.gens, strict=True)
        }

    def quotient(self, expression: Expr) -> Quotient:
        if expression not in self._known:
            self._known[expression] = self._convert(expression)
        return self._known[expression]

    def _convert(self, expression: Expr) -> Quotient:
        if expression.is_Rational:
            return self.ring(expression), Counter()
        if expression.is_Add:
            parts = list(map(self.quotient, expression.args))
            common: Counter[Polynomial] = Counter()
            for _, below in parts:
                common |= below
            return sum((self._times(above, common - below) for above, below in parts), self.ring.zero), common
        if expression.is_Mul:
            parts = list(map(self.quotient, expression.args))
            above = self._times(self.ring.one, Counter(above for above, _ in parts))
            return above, sum((below for _, below in parts), Counter())
        if expression.is_Pow and not expression.exp.free_symbols & self._states:
            exponent = evaluate(expression.exp, self._values)
            if exponent.is_integer() and abs(exponent) <= _HIGHEST_POWER:
                return self._power(expression.base, int(exponent))
        if expression.free_symbols & self._states:
            name = "a fractional or very high power" if expression.is_Pow else type(expression).__name__
            raise NoProofError(f"the equations hold {name} of a state, which exact algebra cannot solve")
        return self.ring(
            sympy.QQ(*intended(evaluate(expression, self._values)).as_integer_ratio())
        ), Counter()

    def _power(self, base: Expr, exponent: int) -> Quotient:
        above, below = self.quotient(base)
        if exponent < 0:
            if not above:
                raise NoProofError("the equations divide by zero")
            self.poles.append(above)
            top = self._times(self.ring.one.quo_ground(above.LC), below)
            above, below = top, Counter() if above.is_ground else Counter([above.monic()])
        power = abs(exponent)
        return self._times(self.ring.one, Counter({above: power})), Counter(
            {f: n * power for f, n in below.items()}
        )

    def _times(self, polynomial: Polynomial, factors: Counter[Polynomial]) -> Polynomial:
        for factor in factors.elements():
            polynomial = self._budget.product(polynomial, factor)
        return polynomial
