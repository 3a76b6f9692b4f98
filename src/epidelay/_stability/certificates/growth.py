"""How fast a term can grow in the states that are not yet known to be bounded."""

import math
from collections.abc import Collection
from fractions import Fraction

import sympy

from epidelay._model.system import TIME, Expr, Symbol
from epidelay._stability.certificates.algebra import Algebra, Monomial
from epidelay._stability.certificates.enclosure import Enclosure, orthant

Power = tuple[Symbol | None, Fraction | int]
BOUNDED: Power = (None, 0)


class Growth:
    """Bounds that hold for non-negative states, of which those in `bounded` stay below some constant."""

    def __init__(self, algebra: Algebra, bounded: Collection[int]) -> None:
        self.algebra, self.bounded = algebra, bounded
        self.anywhere = Enclosure(algebra, orthant(algebra))
        self._finite: dict[Expr, bool] = {}
        self._powers: dict[Monomial, list[Power]] = {}

    def powers(self, monomial: Monomial) -> list[Power]:
        """Each (x, p) found for which |monomial| ≤ constant·x^p. `BOUNDED` stands for a constant alone."""
        if monomial not in self._powers:
            loose = [factor for factor in monomial if not self._factor_is_finite(*factor)]
            found = [BOUNDED] if not loose else []
            if len(loose) == 1 and loose[0][1] > 0 and self.algebra.atoms[loose[0][0]].is_Symbol:
                found.append((self.algebra.atoms[loose[0][0]], loose[0][1]))
            for _, rest in self.anywhere.shares(monomial) if loose else ():
                found += self.powers(rest)
            self._powers[monomial] = found
        return self._powers[monomial]

    def _factor_is_finite(self, atom: int, power: Fraction | int) -> bool:
        base = self.algebra.atoms[atom]
        return abs(self.anywhere.written(base)).low > 0 if power < 0 else self._is_finite(base)

    def _is_finite(self, expression: Expr) -> bool:
        if expression not in self._finite:
            known = math.isfinite(self.anywhere.written(expression).magnitude)
            self._finite[expression] = known or self._is_continuous_in_bounded(expression)
        return self._finite[expression]

    def _is_continuous_in_bounded(self, expression: Expr) -> bool:
        if expression in self.algebra.source_of:
            source = self.algebra.source_of[expression]
            return not source.has(TIME) and all(
                BOUNDED in self.powers(m) for m in self.algebra.expand(source)
            )
        if expression.is_Symbol:
            return (
                self.algebra.state_of.get(expression) in self.bounded
                or expression.name in self.algebra.ranges
            )
        if expression.is_Piecewise:
            return all(self._is_finite(value) for value, _ in expression.args)
        has_pole = isinstance(expression, sympy.log) or (
            expression.is_Pow and self.anywhere.written(expression.exp).low < 0
        )
        if has_pole and abs(self.anywhere.written(expression.args[0])).low <= 0:
            return False
        return bool(expression.args) and all(map(self._is_finite, expression.args))


def exists_forever(algebra: Algebra, bounded: Collection[int]) -> bool:
    """No non-negative solution blows up in finite time.

    By Gronwall's inequality, a group of states cannot if their gains are at most linear in the group,
    with coefficients that depend only on states already known not to.
    """
    safe = set(bounded)
    while len(safe) < len(algebra.rates):
        growth = Growth(algebra, frozenset(safe))
        group = set(range(len(algebra.rates))) - safe
        while fast := {index for index in group if not _gains_are_linear(growth, index, group)}:
            group -= fast
        if not group:
            return False
        safe |= group
    return True


def _gains_are_linear(growth: Growth, index: int, group: set[int]) -> bool:
    algebra = growth.algebra

    def is_linear(monomial: Monomial) -> bool:
        algebra.spend(1)
        return any(
            name is None or (power <= 1 and follows_group(name)) for name, power in growth.powers(monomial)
        )

    def follows_group(name: Symbol) -> bool:
        if name in algebra.source_of:
            return all(map(is_linear, algebra.expand(algebra.source_of[name])))
        return algebra.state_of.get(name) in group

    return all(growth.anywhere.term(m, c).high <= 0 or is_linear(m) for m, c in algebra.rates[index].items())
