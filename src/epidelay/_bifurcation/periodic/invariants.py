"""Conserved quantities as means over a period.

A term h(t - lag) of a rate differs from h(t) by the derivative of ∫ h over the last `lag`, and over a period
that integral has the mean of lag · h. So a conserved w·x + (what is in transit) is the mean of
w·(x + Σ lag · term).
"""

import sympy

from epidelay._model.system import Expr, Symbol, System, symbol


def invariants_of(system: System, count: int) -> tuple[list[Expr], list[Symbol]]:
    """`count` expressions whose means are conserved, and the symbols of their weights, row by row."""
    if not count:
        return [], []
    transit = _Transit(system)
    amounts = [state + transit.of(rate) for state, rate in zip(system.states, system.rhs, strict=True)]
    weights = [[symbol(f"weight({row}, {state})") for state in system.states] for row in range(count)]
    totals = [sympy.Add(*map(sympy.Mul, row, amounts)) for row in weights]
    return totals, [weight for row in weights for weight in row]


class _Transit:
    def __init__(self, system: System) -> None:
        self._lags: dict[Symbol, Expr] = dict.fromkeys(system.states, sympy.S.Zero)
        self._lags |= {tap.symbol: tap.lag for tap in system.delayed}
        self._memories = {memory.symbol: memory for memory in system.memories}
        for memory in system.memories:
            self._lags[memory.symbol] = self._lag(memory.source)

    def of(self, expression: Expr) -> Expr:
        """Σ lag · term over the terms of the expression."""
        if memory := self._memories.get(expression):
            mean = memory.arguments[0] if memory.kind == "gamma" else sum(memory.arguments) / 2
            return mean * expression + self.of(memory.source)
        if expression.is_Add:
            return sympy.Add(*map(self.of, expression.args))
        coefficient, varying = expression.as_independent(
            *self._lags.keys() & expression.free_symbols, as_Add=False
        )
        if expression.is_Mul and (varying.is_Add or varying in self._memories):
            return coefficient * self.of(varying)
        return self._lag(expression) * expression

    def _lag(self, expression: Expr) -> Expr:
        """How long ago the latest moment lies that the expression looks at."""
        lags = {self._lags[name] for name in expression.free_symbols if name in self._lags}
        return sympy.Min(*lags) if lags and 0 not in lags else sympy.S.Zero
