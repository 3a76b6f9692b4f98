"""The register of a model's looks into the past."""

from collections.abc import Iterable, Sequence
from typing import Literal

from epidelay._model.printing import as_written
from epidelay._model.system import TIME, Delayed, Expr, Memory, Symbol, symbol

_LONGEST_NAME = 200


class Past:
    """Gives each distinct delayed state and memory one symbol.

    A delay commutes with functions and with memories, so it is pushed down until it rests on states and t.
    """

    def __init__(self, states: Sequence[Symbol]) -> None:
        self.states = states
        self._index = {state: index for index, state in enumerate(states)}
        self._delayed: dict[Symbol, Delayed] = {}
        self._memories: dict[Symbol, Memory] = {}
        self._memory_symbols: dict[tuple[str, Expr, tuple[Expr, Expr]], Symbol] = {}

    def is_variable(self, name: Symbol) -> bool:
        return name in self._index or name in self._delayed or name in self._memories

    def shifted(self, expression: Expr, lag: Expr) -> Expr:
        """`expression` at time t - `lag`."""
        if lag == 0:
            return expression
        names = sorted(expression.free_symbols, key=lambda name: name.name)
        return expression.xreplace({name: self._shifted_symbol(name, lag) for name in names})

    def memory(self, kind: Literal["gamma", "uniform"], source: Expr, arguments: tuple[Expr, Expr]) -> Expr:
        if not any(name == TIME or self.is_variable(name) for name in source.free_symbols):
            return source
        key = (kind, source, arguments)
        if key not in self._memory_symbols:
            exponential = kind == "gamma" and arguments[1] == 1
            function = "exp_memory" if exponential else f"{kind}_memory"
            inside = ", ".join(map(as_written, (source, *arguments[: 1 if exponential else 2])))
            if len(inside) > _LONGEST_NAME:
                inside = f"#{len(self._memories) + 1}"
            name = self._memory_symbols[key] = symbol(f"{function}({inside})")
            self._memories[name] = Memory(name, kind, source, arguments)
        return self._memory_symbols[key]

    def used_by(self, expressions: Iterable[Expr]) -> tuple[tuple[Delayed, ...], tuple[Memory, ...]]:
        """The delayed states, grouped by lag, and the memories, inner ones first, that are really needed."""
        names = set().union(*(expression.free_symbols for expression in expressions))
        for memory in reversed(self._memories.values()):
            if memory.symbol in names:
                names |= memory.source.free_symbols
        delayed = [tap for tap in self._delayed.values() if tap.symbol in names]
        lag_order = {lag: order for order, lag in enumerate(dict.fromkeys(tap.lag for tap in delayed))}
        delayed.sort(key=lambda tap: (lag_order[tap.lag], tap.state))
        return tuple(delayed), tuple(memory for memory in self._memories.values() if memory.symbol in names)

    def _shifted_symbol(self, name: Symbol, lag: Expr) -> Expr:
        if name == TIME:
            return TIME - lag
        if name in self._index:
            return self._delayed_state(self._index[name], lag)
        if tap := self._delayed.get(name):
            return self._delayed_state(tap.state, tap.lag + lag)
        if memory := self._memories.get(name):
            return self.memory(memory.kind, self.shifted(memory.source, lag), memory.arguments)
        return name

    def _delayed_state(self, state: int, lag: Expr) -> Symbol:
        written = f"({as_written(lag)})" if lag.is_Add else as_written(lag)
        name = symbol(f"{self.states[state].name}(t - {written})")
        self._delayed.setdefault(name, Delayed(name, state, lag))
        return name
