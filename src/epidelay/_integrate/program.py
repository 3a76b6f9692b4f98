"""A System compiled for the stepper."""

import functools
import threading
from collections.abc import Sequence

import sympy

from epidelay._codegen.function import CompiledFunction
from epidelay._integrate.events import switches_in
from epidelay._integrate.start import constant_symbols
from epidelay._model.system import TIME, Expr, Memory, Symbol, System

_COSTLY = (sympy.Pow, sympy.Function)


class Program:
    """The compiled functions of a System, whose variables are ordered delayed states, memories, states.

    `instant` lists the memories of zero length, which are replaced by their sources. `setup` runs once for
    each set of parameters; its outputs, laid out as `setup_parts` says, follow the given constants.
    """

    def __init__(self, system: System, instant: tuple[int, ...]) -> None:
        self.system = system
        self._sources: dict[Symbol, Expr] = {}
        self.memories: list[Memory] = []
        for index, memory in enumerate(system.memories):
            if index in instant:
                self._sources[memory.symbol] = memory.source.xreplace(self._sources)
            else:
                self.memories.append(memory)
        self.variables = [
            *(t.symbol for t in system.delayed),
            *(m.symbol for m in self.memories),
            *system.states,
        ]
        self._given = constant_symbols(system)

        rates = self._resolved([*(memory.source for memory in self.memories), *system.rhs])
        self.switches = switches_in(rates, self.variables)
        self.timed_memory = any(source.has(TIME) for source in rates[: len(self.memories)])
        self.smoothly_timed = any(map(_has_smooth_time, rates))
        hoisted = _costly_constants(rates, {TIME, *self.variables})
        self.model = CompiledFunction(rates, self.variables, [*self._given, *hoisted])
        self.observe = self._function(system.outputs) if system.outputs else None
        self.pulses = [self._function(pulse.values) for pulse in system.pulses]

        windows = [memory for memory in self.memories if memory.kind == "uniform"]
        self.setup_parts = {
            "hoisted": hoisted,
            "lags": [*system.lags, *(end for window in windows for end in window.arguments)],
            "switch_times": list(self.switches.times),
            "means": [memory.arguments[0] for memory in self.memories],
            "reaches": list(map(reach, self.memories)),
        }
        self.setup = CompiledFunction(
            [e for part in self.setup_parts.values() for e in part], (), self._given
        )

    def _resolved(self, expressions: Sequence[Expr]) -> list[Expr]:
        return [expression.xreplace(self._sources) for expression in expressions]

    def _function(self, expressions: Sequence[Expr]) -> CompiledFunction:
        return CompiledFunction(self._resolved(expressions), self.variables, self._given)


_compiled = functools.lru_cache(maxsize=64)(Program)
_lock = threading.Lock()


def program_of(system: System, instant: tuple[int, ...]) -> Program:
    with _lock:  # so that threads which meet a new model together compile it once
        return _compiled(system, instant)


def reach(memory: Memory) -> Expr:
    """How far back a memory looks; for a gamma kernel, where less than 1e-17 of its weight is left."""
    if memory.kind == "uniform":
        return memory.arguments[1]
    mean, shape = memory.arguments
    return mean * (1 + 10 / sympy.sqrt(shape) + 40 / shape)


def _costly_constants(expressions: Sequence[Expr], unknowns: set[Symbol]) -> list[Expr]:
    """Calls and powers of parameters alone, such as exp(-d*tau), which need computing only once."""
    found, seen, pending = [], set(), list(expressions)
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        if isinstance(node, _COSTLY) and isinstance(node, sympy.Expr) and not node.free_symbols & unknowns:
            found.append(node)
        else:
            pending += node.args
    return found


def _has_smooth_time(expression: Expr) -> bool:
    """Whether t stands outside every condition, where no breakpoint announces what it does."""
    if expression.is_Relational or not expression.has(TIME):
        return False
    return expression == TIME or any(map(_has_smooth_time, expression.args))
