"""A model's equations multiplied out into terms, so that what cancels does so exactly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property

import sympy

from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import Expr, Symbol
from epidelay._stability.certificates.intervals import Interval

Monomial = tuple[tuple[int, Fraction | int], ...]  # (atom's number, power), sorted
Terms = dict[Monomial, Fraction]

_LARGEST_PRODUCT = 2000
_LARGEST_POWER = 8
_STEPS = 400_000


class OutOfWork(Exception):
    """The model is too large for the fixed amount of work that a proof may take."""


class Algebra:
    """Expands expressions into sums of rational multiples of products of atoms.

    An atom is a variable, a parameter that has a range, or anything that is not a polynomial in those,
    such as exp(-mu*tau) or the denominator 1 + alpha*I. Other parameters are the decimals they spell.
    Those named `positive` are never 0, though their intervals may reach it.
    """

    def __init__(
        self,
        model: Model,
        ranges: Mapping[str, Interval] | None = None,
        steps: int = _STEPS,
        positive: Iterable[str] = (),
    ) -> None:
        self.positive = frozenset(positive)
        self.followers: frozenset[int] = frozenset()  # states whose `rates` bound only their size
        self.system = model._system
        self.ranges = dict(ranges or {})
        self._floats = {name: value for name, value in model.parameters.items() if name not in self.ranges}
        self.values = {name: Fraction(repr(value)) for name, value in self._floats.items()}
        self.atoms: list[Expr] = []
        self.atom_variables: list[frozenset[Symbol]] = []
        self._numbers: dict[Expr, int] = {}
        self._expanded: dict[Expr, Terms] = {}
        self._variables = frozenset(self.system.variables)
        self._steps = steps
        self.state_of = {state: index for index, state in enumerate(self.system.states)}
        self.lag_of: dict[Symbol, object] = {}
        self.source_of: dict[Symbol, Expr] = {}
        self.aliases: dict[Symbol, Expr] = {}
        self._read_past()

    def spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise OutOfWork

    @cached_property
    def rates(self) -> list[Terms]:
        return [self.expand(rate) for rate in self.system.rhs]

    def expand(self, expression: Expr) -> Terms:
        if expression not in self._expanded:
            self._expanded[expression] = self._expansion(expression)
        return self._expanded[expression]

    def atom(self, expression: Expr) -> int:
        if expression not in self._numbers:
            self._numbers[expression] = len(self.atoms)
            self.atoms.append(expression)
            self.atom_variables.append(frozenset(expression.free_symbols & self._variables))
        return self._numbers[expression]

    def variables(self, monomial: Monomial) -> frozenset[Symbol]:
        return frozenset().union(*(self.atom_variables[atom] for atom, _ in monomial))

    def split(self, monomial: Monomial) -> tuple[Monomial, Monomial]:
        """The factors that hold variables, and those that do not."""
        varying = tuple(factor for factor in monomial if self.atom_variables[factor[0]])
        return varying, tuple(factor for factor in monomial if factor not in varying)

    def over(self, monomial: Monomial, variable: Symbol) -> Monomial:
        return times(monomial, ((self.atom(variable), -1),))

    def combination(self, parts: Iterable[tuple[Fraction, Terms]]) -> Terms:
        found: Terms = {}
        for weight, terms in parts:
            self.spend(len(terms))
            for monomial, coefficient in terms.items():
                scaled = coefficient if weight == 1 else weight * coefficient
                found[monomial] = found[monomial] + scaled if monomial in found else scaled
        return {monomial: coefficient for monomial, coefficient in found.items() if coefficient}

    def expression(self, monomial: Monomial) -> Expr:
        return sympy.Mul(*(self.atoms[atom] ** sympy.Rational(power) for atom, power in monomial))

    def _read_past(self) -> None:
        """A delay of zero is the present, and two equal delays of one state are one variable."""
        first: dict[tuple[int, object], Symbol] = {(i, 0.0): x for i, x in enumerate(self.system.states)}
        for tap in self.system.delayed:
            lag = self._fixed(tap.lag)
            if (same := first.setdefault((tap.state, lag), tap.symbol)) == tap.symbol:
                self.state_of[same], self.lag_of[same] = tap.state, lag
            else:
                self.aliases[tap.symbol] = same
        for memory in self.system.memories:
            source = memory.source.xreplace(self.aliases)
            instant = self._fixed(memory.arguments[memory.kind == "uniform"]) == 0.0
            (self.aliases if instant else self.source_of)[memory.symbol] = source

    def _fixed(self, lag: Expr) -> object:
        ranged = any(name.name in self.ranges for name in lag.free_symbols)
        return lag if ranged else evaluate(lag, self._floats)

    def _expansion(self, expression: Expr) -> Terms:
        if expression in self.aliases:
            return self.expand(self.aliases[expression])
        if expression.is_Rational:
            return _constant(Fraction(expression.p, expression.q))
        if expression.is_Symbol and expression.name in self.values:
            return _constant(self.values[expression.name])
        if expression.is_Add:
            return self.combination((Fraction(1), self.expand(term)) for term in expression.args)
        if expression.is_Mul:
            return self._product(expression.args)
        if expression.is_Pow and (power := _value(self.expand(expression.exp))) is not None:
            return self._power(expression, power)
        return self._opaque(expression)

    def _product(self, factors: Iterable[Expr]) -> Terms:
        found: Terms = {(): Fraction(1)}
        for factor in factors:
            terms = self.expand(factor)
            if min(len(found), len(terms)) > 1 and len(found) * len(terms) > _LARGEST_PRODUCT:
                terms = self._opaque(factor)
            found = self.combination(
                (scale, {times(monomial, other): c for other, c in terms.items()})
                for monomial, scale in found.items()
            )
        return found

    def _power(self, expression: Expr, power: Fraction) -> Terms:
        base = self.expand(expression.base)
        if abs(power) > _LARGEST_POWER or not base:
            return self._opaque(expression)
        if power.denominator != 1:
            plain = expression.base in self.state_of
            return self._opaque(expression.base, power) if plain else self._opaque(expression)
        whole = int(power)
        if whole >= 0:
            return self._product([expression.base] * whole)
        if len(base) > 1:
            return self._opaque(expression.base, whole)
        ((monomial, coefficient),) = base.items()
        return {tuple((atom, inner * whole) for atom, inner in monomial): coefficient**whole}

    def _opaque(self, expression: Expr, power: Fraction | int = 1) -> Terms:
        plain = expression.xreplace(self.aliases) if self.aliases else expression
        return {((self.atom(plain), power),): Fraction(1)}


def times(first: Monomial, second: Monomial) -> Monomial:
    if not first or not second:
        return first or second
    powers = dict(first)
    for atom, power in second:
        powers[atom] = powers.get(atom, 0) + power
    return tuple(sorted(factor for factor in powers.items() if factor[1]))


def _constant(value: Fraction) -> Terms:
    return {(): value} if value else {}


def _value(terms: Terms) -> Fraction | None:
    return terms.get((), Fraction(0)) if terms.keys() <= {()} else None
