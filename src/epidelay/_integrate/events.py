"""The times at which a model jumps or bends: pulses, and switches in t."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sympy

from epidelay._arrays import Floats, Integers
from epidelay._codegen.derivatives import Differentiator
from epidelay._codegen.function import CompiledFunction
from epidelay._errors import InputError
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import TIME, Expr, Symbol

MOST_EVENTS = 1_000_000
_SAME_TIME = 1e-14
_FIRST_SCAN, _LAST_SCAN = 2**14, 2**22


def pulse_times(model: Model, until: float) -> tuple[Floats, Integers]:
    """Every pulse in [0, until] in order of time, and which of `System.pulses` each is."""
    times, kinds = [np.empty(0)], [np.empty(0, dtype=np.int64)]
    for kind, pulse in enumerate(model._system.pulses):
        if pulse.every is None:
            due = np.array([evaluate(time, model.parameters) for time in pulse.at])
        else:
            every, start = evaluate(pulse.every, model.parameters), evaluate(pulse.start, model.parameters)
            end = until if pulse.until is None else min(until, evaluate(pulse.until, model.parameters))
            count = (end * (1 + _SAME_TIME) - start) / every
            if count > MOST_EVENTS:
                raise InputError(
                    f"pulses[{kind + 1}]: {count:.3g} pulses pass the limit of {MOST_EVENTS:,}. "
                    "Lengthen 'every', or write so frequent a pulse as a rate."
                )
            due = start + every * np.arange(math.floor(max(count, -1)) + 1)
        times.append(np.minimum(due[due <= until * (1 + _SAME_TIME)], until))
        kinds.append(np.full(len(times[-1]), kind))
    order = np.argsort(np.concatenate(times), kind="stable")
    return np.concatenate(times)[order], np.concatenate(kinds)[order]


@dataclass(frozen=True)
class Switches:
    """Where expressions may jump or bend: at `times`, at the zeros in t of `curves`, or with the state."""

    times: tuple[Expr, ...]
    curves: tuple[Expr, ...]
    on_state: bool


def switches_in(expressions: Iterable[Expr], variables: Iterable[Symbol]) -> Switches:
    times, curves, on_state = [], [], False
    unknowns, by_time = set(variables), Differentiator([TIME])
    for gap in _gaps(expressions):
        if gap.free_symbols & unknowns:
            on_state = True
        elif gap.has(TIME):
            slope = by_time.gradient(gap).get(0)
            if slope is None or slope.has(TIME) or gap.has(sympy.Piecewise):
                curves.append(gap)
            else:
                times.append(-gap.xreplace({TIME: sympy.S.Zero}) / slope)
    return Switches(tuple(times), tuple(curves), on_state)


def _gaps(expressions: Iterable[Expr]) -> list[Expr]:
    """The quantities whose sign picks a branch."""
    gaps, seen, pending = [], set(), list(expressions)
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        pending += node.args
        if isinstance(node, sympy.Abs):
            gaps.append(node.args[0])
        elif node.is_Relational or isinstance(node, sympy.Min | sympy.Max):
            gaps += [left - right for left, right in itertools.combinations(node.args, 2)]
    return list(dict.fromkeys(gaps))


def sign_changes(
    curves: tuple[Expr, ...], symbols: tuple[Symbol, ...], constants: Floats, start: float, end: float
) -> Floats:
    """The times in [start, end] at which any curve changes sign, by a scan refined until it finds no more."""
    function = _compiled(curves, symbols)
    points, found = _FIRST_SCAN, -1
    while True:
        grid = np.linspace(start, end, points + 1)
        positive = function((), constants, grid) > 0
        cells, which = np.nonzero(positive[1:] != positive[:-1])
        if len(cells) == found or points * len(curves) >= _LAST_SCAN:
            break
        points, found = 3 * points + 1, len(cells)
    low, high = grid[cells], grid[cells + 1]
    for _ in range(64):
        middle = (low + high) / 2
        before = (function((), constants, middle)[np.arange(len(cells)), which] > 0) == positive[cells, which]
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return np.unique(high)


@functools.lru_cache(maxsize=64)
def _compiled(curves: tuple[Expr, ...], symbols: tuple[Symbol, ...]) -> CompiledFunction:
    return CompiledFunction(curves, (), symbols)
