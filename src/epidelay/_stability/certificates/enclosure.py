"""The range of an expression while every state, now and in the past, lies in a box."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import sympy

from epidelay._model.system import TIME, Expr, Symbol
from epidelay._stability.certificates import intervals
from epidelay._stability.certificates.algebra import Algebra, Monomial, Terms, times
from epidelay._stability.certificates.intervals import NONNEGATIVE, ONE, REALS, ZERO, Interval, point, total

Box = Sequence[Interval]

_FUNCTIONS: dict[str, Callable[..., Interval]] = {
    **{
        name: getattr(intervals, name)
        for name in ("exp", "log", "sin", "cos", "tanh", "cosh", "sinh", "atan")
    },
    "Add": lambda *terms: total(terms),
    "Mul": lambda *factors: math.prod(factors, start=ONE),
    "Abs": abs,
    "Min": lambda *parts: Interval(min(x.low for x in parts), min(x.high for x in parts)),
    "Max": lambda *parts: Interval(max(x.low for x in parts), max(x.high for x in parts)),
    # These two are slopes of abs, min and max, so at a corner they cover both sides.
    "sign": lambda x: Interval(1.0 if x.low > 0 else -1.0, -1.0 if x.high < 0 else 1.0),
    "Heaviside": lambda x, _: Interval(float(x.low > 0), float(x.high >= 0)),
    "Pi": lambda: intervals.PI,
    "Exp1": lambda: intervals.exp(ONE),
}
_SHORT_SUM = 8
_FADING = Interval(-1e-300, 1e-300), Interval(1 - 1e-12, 1 + 1e-12)
_rational = functools.lru_cache(maxsize=8192)(Interval.of)


def orthant(algebra: Algebra) -> list[Interval]:
    return [NONNEGATIVE] * len(algebra.system.states)


class Enclosure:
    """Interval bounds, valid wherever the expression is defined.

    `present` overrides the box for some symbols, and leaves their past alone. With `eventual`, the states
    have only been in the box for a long time, so a memory may still hold a trace of earlier values.
    """

    def __init__(
        self,
        algebra: Algebra,
        box: Box,
        present: Mapping[Symbol, Interval] | None = None,
        *,
        eventual: bool = False,
    ) -> None:
        self.algebra, self.box, self.eventual = algebra, box, eventual
        self.divides_by_zero = False  # by something that is zero throughout, so the bounds say nothing
        self.may_cross_pole = False
        self._known: dict[Expr, Interval] = dict(present or {})
        self._monomials: dict[Monomial, Interval] = {}
        self._divisors: dict[int, dict[int, Fraction]] = {}

    def best(self, expression: Expr) -> Interval:
        """The tighter of the bounds as written and multiplied out."""
        return self.written(expression) & self.terms(self.algebra.expand(expression))

    def terms(self, terms: Terms) -> Interval:
        """Like terms are collected first, so x - x*sin(t)/2 is seen to be at least x/2."""
        collected: dict[Monomial, Interval] = {}
        for monomial, coefficient in terms.items():
            varying, fixed = self.algebra.split(monomial)
            scale = _rational(coefficient) * self.monomial(fixed) if fixed else _rational(coefficient)
            collected[varying] = collected[varying] + scale if varying in collected else scale
        self.algebra.spend(len(terms))
        return total(scale * self.monomial(varying) for varying, scale in collected.items())

    def term(self, monomial: Monomial, coefficient: Fraction) -> Interval:
        return _rational(coefficient) * self.monomial(monomial)

    def monomial(self, monomial: Monomial) -> Interval:
        if monomial not in self._monomials:
            self.algebra.spend(1)
            bound = ONE
            for atom, power in monomial:
                bound *= self.written(self.algebra.atoms[atom]).power(power)
            for share, rest in self.shares(monomial) if bound != ZERO else ():
                bound &= share * self.monomial(rest)
            self._monomials[monomial] = bound
        return self._monomials[monomial]

    def shares(self, monomial: Monomial) -> list[tuple[Interval, Monomial]]:
        """Each way to write the monomial as x/(c*x + rest), which is at most 1/c, times what remains."""
        found = []
        for divisor, power in monomial:
            if power <= -1 and self.algebra.atoms[divisor].is_Add:
                for atom, own_power in monomial:
                    if own_power >= 1 and atom in self._linear_parts(divisor):
                        rest = times(monomial, ((atom, -1), (divisor, 1)))
                        found.append((self._share(atom, divisor), rest))
        return found

    def written(self, expression: Expr) -> Interval:
        if expression not in self._known:
            self.algebra.spend(1)
            self._known[expression] = self._bound(expression)
        return self._known[expression]

    def truth(self, condition: Expr) -> bool | None:
        """Whether the condition holds everywhere (True), nowhere (False), or neither is known."""
        if condition in (sympy.true, sympy.false):
            return bool(condition)
        if isinstance(condition, sympy.And | sympy.Or):
            decisive = isinstance(condition, sympy.Or)
            parts = {self.truth(part) for part in condition.args}
            return decisive if decisive in parts else None if None in parts else not decisive
        if not condition.is_Relational or condition.rel_op in ("==", "!="):
            return None
        gap = self.best(condition.gts - condition.lts)
        if "=" in condition.rel_op:
            return True if gap.low >= 0 else False if gap.high < 0 else None
        return True if gap.low > 0 else False if gap.high <= 0 else None

    def _linear_parts(self, divisor: int) -> dict[int, Fraction]:
        """The atoms that stand alone in a sum of non-negative terms, with their coefficients."""
        if divisor not in self._divisors:
            self._divisors[divisor] = {}
            terms = self.algebra.expand(self.algebra.atoms[divisor])
            if all(c > 0 and self.monomial(m).low >= 0 for m, c in terms.items()):
                self._divisors[divisor] = {m[0][0]: c for m, c in terms.items() if len(m) == 1 == m[0][1]}
        return self._divisors[divisor]

    def _share(self, atom: int, divisor: int) -> Interval:
        terms = self.algebra.expand(self.algebra.atoms[divisor])
        own = ((atom, 1),)
        ratio = NONNEGATIVE
        if len(terms) <= _SHORT_SUM:
            rest = total(self.term(m, c) for m, c in terms.items() if m != own)
            ratio &= rest * self.monomial(own).inverse()
        return (_rational(terms[own]) + ratio).inverse()

    def _bound(self, expression: Expr) -> Interval:
        if expression.is_Symbol:
            return self._symbol(expression)
        if expression.is_Rational:
            return _rational(Fraction(expression.p, expression.q))
        if expression.is_Pow:
            base, exponent = self.written(expression.base), self.written(expression.exp)
            self.divides_by_zero |= base == ZERO and exponent.low < 0
            self.may_cross_pole |= base.low < 0 < base.high and exponent.low < 0
            whole = exponent.low == exponent.high and exponent.low.is_integer()
            return base.power(int(exponent.low)) if whole else base.real_power(exponent)
        if expression.is_Piecewise:
            return self._pieces(expression)
        function = _FUNCTIONS.get(type(expression).__name__)
        return function(*map(self.written, expression.args)) if function else REALS

    def _pieces(self, expression: Expr) -> Interval:
        possible = []
        for value, condition in expression.args:
            if (holds := self.truth(condition)) is not False:
                possible.append(self.written(value))
            if holds:
                break
        return functools.reduce(Interval.__or__, possible) if possible else REALS

    def _symbol(self, name: Symbol) -> Interval:
        algebra = self.algebra
        if name in algebra.aliases:
            return self.written(algebra.aliases[name])
        if name in algebra.state_of:
            return self.box[algebra.state_of[name]]
        if name in algebra.source_of:
            return self._average(algebra.source_of[name])
        if name == TIME:
            return NONNEGATIVE
        if name.name in algebra.values:
            return _rational(algebra.values[name.name])
        return algebra.ranges.get(name.name, NONNEGATIVE if name.name.startswith("endemic(") else REALS)

    def _average(self, source: Expr) -> Interval:
        bound = Enclosure(self.algebra, self.box, {TIME: REALS}, eventual=self.eventual).best(source)
        if not self.eventual:
            return bound
        anywhere = Enclosure(self.algebra, orthant(self.algebra), {TIME: REALS}).best(source)
        return (bound * _FADING[1] + _FADING[0]) & anywhere


def at_point(algebra: Algebra, past: Sequence[float], now: Mapping[int, float]) -> Enclosure:
    """At t = 0, after a constant history `past` from which the states in `now` have jumped."""
    present = {algebra.system.states[index]: point(value) for index, value in now.items()}
    return Enclosure(algebra, list(map(point, past)), {**present, TIME: ZERO})
