"""A model's equations in symbolic form, free of parameter values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import sympy

from epidelay._errors import ModelError
from epidelay._model.grammar import Source

Expr: TypeAlias = sympy.Expr
Symbol: TypeAlias = sympy.Symbol


def symbol(name: str) -> Symbol:
    return sympy.Symbol(name, real=True)


def endemic_symbol(state: str) -> Symbol:
    return symbol(f"endemic({state})")


def names_in(*expressions: Expr) -> set[str]:
    return {name.name for expression in expressions for name in expression.free_symbols}


def uses_endemic(expression: Expr) -> bool:
    return any(name.name.startswith("endemic(") for name in expression.free_symbols)


TIME = symbol("t")


@dataclass(frozen=True)
class Delayed:
    """`symbol` stands for state number `state` at time t - `lag`."""

    symbol: Symbol
    state: int
    lag: Expr


@dataclass(frozen=True)
class Memory:
    """`symbol` stands for the average of `source` over the past.

    `arguments` are (mean, shape) for a gamma kernel and (from, to) for a uniform one. `source` may hold
    t, states, delayed states and memories that come earlier in `System.memories`.
    """

    symbol: Symbol
    kind: Literal["gamma", "uniform"]
    source: Expr
    arguments: tuple[Expr, Expr]


@dataclass(frozen=True)
class NoiseSource:
    """One Wiener process W: state i gains `amplitudes[i]` dW."""

    name: str
    amplitudes: tuple[Expr, ...]


@dataclass(frozen=True)
class Pulse:
    """At each time in `at`, and at `start`, `start + every`, ... up to `until`, states jump to `values`."""

    at: tuple[Expr, ...]
    every: Expr | None
    start: Expr | None
    until: Expr | None
    values: tuple[Expr, ...]


@dataclass(frozen=True)
class Requirement:
    """An expression in parameters that must be positive, or at least not negative."""

    expression: Expr
    strict: bool
    subject: str
    source: Source
    span: tuple[int, int]

    def error(self, value: float) -> ModelError:
        wanted = "positive" if self.strict else "zero or more"
        problem = f"negative ({value:g})" if value < 0 else f"{value:g}"
        names = sorted(map(str, self.expression.free_symbols))
        fix = f"Change {' or '.join(names) or 'it'} so that it is {wanted}."
        return self.source.error(self.span, f"{self.subject} is {problem}", fix)


@dataclass(frozen=True, eq=False)
class System:
    """x' = rhs(t, variables, parameters), with definitions written out.

    Models that differ only in parameter values or history share one System, which is hashed by identity.
    So anything derived from it, compiled code above all, is cached with `functools.lru_cache` on it.
    """

    states: tuple[Symbol, ...]
    parameters: tuple[Symbol, ...]
    delayed: tuple[Delayed, ...]
    memories: tuple[Memory, ...]
    rhs: tuple[Expr, ...]
    infected: tuple[int, ...]
    new_infections: Mapping[int, Expr] | None
    noise: tuple[NoiseSource, ...]
    pulses: tuple[Pulse, ...]
    outputs: tuple[Expr, ...]
    requirements: tuple[Requirement, ...]
    nonnegative: bool

    @cached_property
    def variables(self) -> tuple[Symbol, ...]:
        """States, then delayed states, then memories: the order of every compiled function's input."""
        return (*self.states, *(tap.symbol for tap in self.delayed), *(m.symbol for m in self.memories))

    @cached_property
    def sources(self) -> tuple[Expr, ...]:
        return tuple(memory.source for memory in self.memories)

    @cached_property
    def lags(self) -> tuple[Expr, ...]:
        """The distinct fixed delays, as expressions in parameters."""
        return tuple(dict.fromkeys(tap.lag for tap in self.delayed))

    @cached_property
    def lengths(self) -> tuple[Expr, ...]:
        """Everything that says how far back the model looks: lags, means and the ends of windows."""
        reaches = (memory.arguments[: 1 if memory.kind == "gamma" else 2] for memory in self.memories)
        return (*self.lags, *(length for lengths in reaches for length in lengths))

    @cached_property
    def delay_names(self) -> tuple[str, ...]:
        """The parameters in `lengths`."""
        return tuple(p.name for p in self.parameters if any(length.has(p) for length in self.lengths))

    @cached_property
    def endemic_symbols(self) -> tuple[Symbol, ...]:
        """`endemic(X)` for each state. They may stand in noise, pulses, outputs and the history."""
        return tuple(endemic_symbol(state.name) for state in self.states)

    @cached_property
    def autonomous(self) -> bool:
        return not self.pulses and not any(term.has(TIME) for term in (*self.rhs, *self.sources))

    def at_rest(self, expression: Expr) -> Expr:
        """`expression` on a constant solution, where every look into the past sees the present."""
        return expression.xreplace(self._rest_values)

    @cached_property
    def _rest_values(self) -> dict[Symbol, Expr]:
        values = {tap.symbol: self.states[tap.state] for tap in self.delayed}
        for memory in self.memories:
            values[memory.symbol] = memory.source.xreplace(values)
        return values
