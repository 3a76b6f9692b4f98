"""The quantities to estimate: their bounds, their starting values and the scale on which they are sought."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy

from epidelay._errors import InputError, ModelError
from epidelay._integrate.start import constant_values, history_of, initial_of
from epidelay._model.expressions import constant
from epidelay._model.model import Model
from epidelay._model.system import TIME, symbol
from epidelay._model.text import plain_name

Role = Literal["delay", "shape", "other"]
Bounds = tuple[float | None, float | None]
Free = Mapping[str, Sequence[float | None] | None] | Sequence[str] | str
_HOW = "Write --free beta,gamma, with any bounds as in --free beta=0:5,tau=0:,history.I."
_LINEAR_BELOW = 0.01
_SEARCH_RANGE = 1e9
_SHAPES = (0.2, 100.0)


@dataclass(frozen=True)
class Unknown:
    """`name` is as the user wrote it, and `target` as `--set` would: `beta`, `history.I` or `initial.I`.

    It is sought as u = asinh(value/scale), a logarithm for values of `typical` size that yet reaches 0.
    """

    name: str
    target: str
    start: float
    low: float
    high: float
    typical: float
    role: Role

    @property
    def parameter(self) -> str:
        """The parameter that carries it while the model is being fitted."""
        return f"_{self.target.replace('.', '_')}" if "." in self.target else self.target

    @property
    def scale(self) -> float:
        return min(_LINEAR_BELOW * self.typical, self.low if self.low > 0 else math.inf)

    @property
    def limits(self) -> tuple[float, float]:
        """The bounds, with a far but finite stand-in for an infinite one."""
        far = _SEARCH_RANGE * self.typical
        return (self.low if math.isfinite(self.low) else -far), (
            self.high if math.isfinite(self.high) else far
        )


def requested_bounds(free: Free | None) -> dict[str, Bounds]:
    """{name: (low, high)}, with None for a bound that is left to its default."""
    entries: list[tuple[str, Sequence[object] | None]] = []
    if isinstance(free, Mapping):
        entries += free.items()
    else:
        for entry in filter(str.strip, ",".join([free] if isinstance(free, str) else free or ()).split(",")):
            name, equals, ends = entry.partition("=")
            entries.append((name, [end.strip() or None for end in ends.split(":")] if equals else None))
    if not entries:
        raise InputError(f"Say what to estimate. {_HOW}")
    bounds: dict[str, Bounds] = {}
    for name, pair in entries:
        if pair is not None and (isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2):
            raise InputError(
                f"--free {name}: give two bounds, LOW:HIGH. A starting value goes in --set. {_HOW}"
            )
        if plain_name(name) in bounds:
            raise InputError(f"--free: {name} is given twice. Give each name once.")
        low, high = (_bound(name, end) for end in (pair if pair is not None else (None, None)))
        bounds[plain_name(name)] = (low, high)
    return bounds


def _bound(name: str, end: object) -> float | None:
    if end is None:
        return None
    return float(str(end)) if str(end).lstrip("+-") == "inf" else constant(f"--free {name}", end)


def unknowns_of(model: Model, bounds: Mapping[str, Bounds], span: float) -> tuple[Unknown, ...]:
    """`span` is the length of time that the data cover."""
    unknowns: dict[str, Unknown] = {}
    for name, (low, high) in bounds.items():
        target = _target(model, name)
        if target in unknowns:
            raise InputError(f"--free: {unknowns[target].name} and {name} are the same. Give one of them.")
        start = _starting_value(model, target)
        role = _role(model, target)
        if role == "shape":  # a gamma kernel is slow to solve at extreme shapes
            low = min(_SHAPES[0], start / 2, (high or math.inf) / 2) if low is None else low
            high = max(_SHAPES[1], 2 * start, 2 * low) if high is None else high
        signed = start < 0 or (high is not None and high <= 0)
        signed |= "." in target and not model._system.nonnegative
        low, high = (-math.inf if signed else 0.0) if low is None else low, math.inf if high is None else high
        if not low < high:
            raise InputError(f"--free {name}: the range {low:g}:{high:g} is empty. Give the lower end first.")
        if low < 0 and not signed:
            _refuse_negative_delay(model, name, target, low)
        if not low <= start <= high:
            start = _within(low, high)
        typical = abs(start) or _usual_size(model, target, span, max(-low, high))
        unknowns[target] = Unknown(name, target, start, low, high, typical, role)
    return tuple(unknowns.values())


def with_values(model: Model, values: Mapping[str, float | str]) -> Model:
    """The model with each target set; the rest of its history keeps its expressions."""
    tables: dict[str, dict[str, float | str]] = {"": {}, "history": {}, "initial": {}}
    for target, value in values.items():
        table, _, name = target.rpartition(".")
        tables[table][name] = value
    model = model.with_parameters(tables[""])
    model = model.with_history(tables["history"]) if tables["history"] else model
    return model.with_initial(tables["initial"]) if tables["initial"] else model


def _target(model: Model, name: str) -> str:
    """`I` and `I(0)` mean the value at t = 0: the history if that is one constant, and else a jump."""
    table, _, state = re.sub(r"\( *0 *\)$", "", name).strip().rpartition(".")
    if state not in model.states or table not in ("", "history", "initial"):
        try:
            return model._parameter_name(name.removeprefix("parameters."))
        except ModelError as error:
            example = f"history.{model.states[0]} or initial.{model.states[0]}"
            raise InputError(f"--free: {error} A starting value is written {example}.") from None
    history = model._history[model.states.index(state)]
    varies = not isinstance(history, float) and history.has(TIME)
    if table == "history" and varies:
        raise InputError(
            f"--free {name}: this history changes with t, so it is not one number. Free a parameter in it, "
            f"or initial.{state}."
        )
    jumps = varies or state in model._document.get("initial", ())
    return f"{table or ('initial' if jumps else 'history')}.{state}"


def _role(model: Model, target: str) -> Role:
    system = model._system
    if any(memory.kind == "gamma" and memory.arguments[1] == symbol(target) for memory in system.memories):
        return "shape"
    return "delay" if any(symbol(target) in sympy.Add.make_args(lag) for lag in system.lags) else "other"


def _starting_value(model: Model, target: str) -> float:
    table, _, name = target.rpartition(".")
    if not table:
        return model.parameters[name]
    values = (history_of if table == "history" else initial_of)(model)(constant_values(model))
    return float(values[model.states.index(name)])


def _refuse_negative_delay(model: Model, name: str, target: str, low: float) -> None:
    for requirement in model._system.requirements:
        if requirement.expression == symbol(target):
            raise InputError(
                f"--free {name}: {requirement.subject} cannot be {low:g}. Give a bound of 0 or more."
            )


def _within(low: float, high: float) -> float:
    if math.isfinite(high - low):
        return math.sqrt(low * high) if low > 0 else (low + high) / 2
    edge, inward = (low, 1) if math.isfinite(low) else (high, -1)
    return edge + inward * abs(edge)


def _usual_size(model: Model, target: str, span: float, widest: float) -> float:
    """A guess at the size of something that starts at 0: a state, a time, or else a rate."""
    if "." in target:
        sizes = [abs(value) for value in initial_of(model)(constant_values(model)) if value]
        return min([*sizes, widest / 2] if sizes else [1.0, widest / 2])
    if any(requirement.expression.has(symbol(target)) for requirement in model._system.requirements):
        return min(span / 20, widest / 2)
    return widest / 10 if math.isfinite(widest) else 1 / span
