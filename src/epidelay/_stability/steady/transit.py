"""The part of a conserved quantity that is in transit through delays.

If w·x + M(past) is conserved, then dM/dt = -w·f along any path at all. Take the path that follows a constant
history h and jumps to x at t = 0: M(x) - M(h) = -w·∫₀^∞ f dt, and f is constant between one lag and the next.
A memory enters a conserved quantity linearly, and so counts as a fixed lag of its mean.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._codegen.derivatives import CompiledJacobian
from epidelay._codegen.function import CompiledFunction
from epidelay._errors import NotApplicableError
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import TIME, Expr, Symbol, System, symbol, uses_endemic
from epidelay._stability.field import field_of, parameter_values

Taps = dict[Symbol, tuple[int, Expr]]  # symbol: (state, lag)
_KERNEL_NODES = 16


def start_values(model: Model) -> tuple[Floats, Floats]:
    """The history as t reaches 0, and the state at t = 0."""
    starts = (*model._history, *model._initial)
    if any(not isinstance(start, float) and uses_endemic(start) for start in starts):
        raise NotApplicableError(
            "history: endemic() is circular here, since this model conserves a total and its "
            "equilibria depend on the history. Give the history as numbers."
        )
    values = {**model.parameters, TIME.name: 0.0}
    numbers = np.array([v if isinstance(v, float) else evaluate(v, values) for v in starts])
    return numbers[: len(model._history)], numbers[len(model._history) :]


@dataclass(frozen=True)
class _Integral:
    """∫ f dt along the jump from `history` to the states, for one ordering of the lags."""

    expressions: tuple[Expr, ...]
    history: tuple[Symbol, ...]
    value: CompiledFunction
    jacobian: CompiledJacobian


@dataclass(frozen=True, eq=False)
class Transit:
    model: Model
    integral: _Integral
    constants: Floats  # the parameters, then the history

    def __call__(self, x: ArrayLike) -> Floats:
        return self.integral.value(x, self.constants)

    def jacobian(self, x: ArrayLike) -> Floats:
        return self.integral.jacobian(x, self.constants)

    def history_values(self) -> dict[str, float]:
        """The value of each symbol that stands for the history in `integral.expressions`."""
        names = [name.name for name in self.integral.history]
        return dict(zip(names, self.constants[-len(names) :].tolist(), strict=True))

    def path_dependence(self, samples: Floats) -> Floats:
        """Rows that w must annihilate: the change from a detour, and the curvature of f in each memory."""
        a, b, c = samples, 0.7 * samples[:, ::-1], 1.9 * np.roll(samples, 1, axis=0)
        legs = np.array(
            [self._between(a, b), self._between(b, c), -self._between(a, c), -self._between(b, b)]
        )
        rows = [legs.sum(axis=0) / np.abs(legs).max(axis=(0, 2))[:, None]]
        if memories := len(self.model._system.memories):
            field, p = field_of(self.model), parameter_values(self.model)
            pair = field.variables(samples[len(samples) // 2 :][:2], p)
            slopes = field.full_jacobian(pair, p)[:, : field.size, -memories:]
            rows.append(((slopes[0] - slopes[1]) / np.abs(slopes).max(axis=(0, 1))).T)
        stacked = np.vstack(rows)
        return np.where(np.abs(stacked) > 1e-13, stacked, 0.0)[np.isfinite(stacked).all(axis=1)]

    def matters(self, weights: Floats, samples: Floats) -> bool:
        values = self._between(samples, 0.7 * samples[:, ::-1])
        return bool((np.abs(values @ weights.T) > 1e-10 * np.abs(values) @ np.abs(weights.T)).any())

    def _between(self, start: Floats, end: Floats) -> Floats:
        p = parameter_values(self.model)
        return self.integral.value(end, np.hstack([np.broadcast_to(p, (len(start), len(p))), start]))


def transit_of(model: Model, history: Floats) -> Transit | None:
    """None for a model whose lags are all zero."""
    lags = {lag: evaluate(lag, model.parameters) for _, lag in with_mean_lags(model._system)[1].values()}
    if not any(lags.values()):
        return None
    integral = _integral(model._system, tuple(sorted(lags, key=lambda lag: lags[lag])))
    return Transit(model, integral, np.concatenate([parameter_values(model), history]))


@functools.lru_cache(maxsize=64)
def _integral(system: System, lags: tuple[Expr, ...]) -> _Integral:
    rates, taps = with_mean_lags(system)
    history = tuple(symbol(f"history({state.name})") for state in system.states)
    pieces = []
    for passed, (start, end) in enumerate(itertools.pairwise(lags), 1):
        seen = {
            name: (system.states if lag in lags[:passed] else history)[i] for name, (i, lag) in taps.items()
        }
        pieces.append([(end - start) * rate.xreplace(seen) for rate in rates])
    sums = tuple(sympy.Add(*column) for column in zip(*pieces, strict=True))
    constants = (*system.parameters, *history)
    value = CompiledFunction(sums, system.states, constants)
    return _Integral(sums, history, value, CompiledJacobian(sums, system.states, system.states, constants))


@functools.lru_cache(maxsize=64)
def with_mean_lags(system: System) -> tuple[list[Expr], Taps]:
    """The rates with each memory as a fixed lag of its mean, and the state and lag behind each symbol."""
    means = [m.arguments[0] if m.kind == "gamma" else sum(m.arguments) / 2 for m in system.memories]
    return _with_lags(system, means)


def _with_lags(system: System, memory_lags: Sequence[Expr]) -> tuple[list[Expr], Taps]:
    """The rates with each memory replaced by its source at a fixed lag."""
    taps: Taps = {state: (index, sympy.S.Zero) for index, state in enumerate(system.states)}
    taps |= {tap.symbol: (tap.state, tap.lag) for tap in system.delayed}
    sources: dict[Symbol, Expr] = {}
    for memory, lag in zip(system.memories, memory_lags, strict=True):
        source = memory.source.xreplace(sources)
        renamed = {name: symbol(f"{name} in {memory.symbol}") for name in source.free_symbols if name in taps}
        taps |= {new: (taps[old][0], taps[old][1] + lag) for old, new in renamed.items()}
        sources[memory.symbol] = source.xreplace(renamed)
    return [rate.xreplace(sources) for rate in system.rhs], taps


def history_offset(model: Model, weights: Floats) -> Floats:
    """w·∫ f dt along the path that follows the history up to t = 0 and then rests."""
    if not any(not isinstance(past, float) and past.has(TIME) for past in model._history):
        return np.zeros(len(weights))
    system = model._system
    history = _compiled_history(system, tuple(None if isinstance(h, float) else h for h in model._history))
    constants = [h if isinstance(h, float) else 0.0 for h in model._history]
    p = parameter_values(model)

    def past(times: Floats) -> Floats:
        return history((), p, np.minimum(times, 0.0)) + np.array(constants)

    rules = [
        _kernel_rule(m.kind, *(evaluate(a, model.parameters) for a in m.arguments)) for m in system.memories
    ]
    # Each memory enters linearly, so one at a time can be spread over its kernel about the mean lags.
    means = [float(lags @ shares) for lags, shares in rules]
    total = central = _flow(model, means, weights, past)
    for index, rule in enumerate(rules):
        for lag, share in zip(*rule, strict=True):
            lags = [*means[:index], lag, *means[index + 1 :]]
            total = total + share * (_flow(model, lags, weights, past) - central)
    return total


@functools.lru_cache(maxsize=64)
def _compiled_history(system: System, formulas: tuple[Expr | None, ...]) -> CompiledFunction:
    """0 for a state whose history is a number, so that changing the number compiles nothing."""
    return CompiledFunction([sympy.S.Zero if f is None else f for f in formulas], (), system.parameters)


@functools.lru_cache(maxsize=64)
def _lagged_rates(system: System) -> tuple[CompiledFunction, Taps]:
    """The rates with each memory's source at a fixed lag, which is named as the memory is."""
    rates, taps = _with_lags(system, [memory.symbol for memory in system.memories])
    return CompiledFunction(rates, list(taps), system.parameters), taps


def _kernel_rule(kind: str, first: float, second: float) -> tuple[Floats, Floats]:
    """Gauss nodes and weights of a kernel, by Golub and Welsch's method for the gamma kernel."""
    if kind == "uniform":
        nodes, shares = np.polynomial.legendre.leggauss(_KERNEL_NODES)
        return first + (second - first) * (nodes + 1) / 2, shares / 2
    k = np.arange(_KERNEL_NODES)
    nodes, vectors = np.linalg.eigh(np.diag(2 * k + second) + np.diag(np.sqrt(k[1:] * (k[:-1] + second)), -1))
    return nodes * first / second, vectors[0] ** 2


def _flow(
    model: Model, memory_lags: list[float], weights: Floats, past: Callable[[Floats], Floats]
) -> Floats:
    from scipy.integrate import quad_vec

    function, taps = _lagged_rates(model._system)
    names = (memory.symbol.name for memory in model._system.memories)
    values = {**model.parameters, **dict(zip(names, memory_lags, strict=True))}
    states = [state for state, _ in taps.values()]
    lags = np.array([evaluate(lag, values) for _, lag in taps.values()])
    p = parameter_values(model)

    def integrand(t: float) -> Floats:
        return weights @ function(past(t - lags)[np.arange(len(lags)), states], p)

    return np.asarray(quad_vec(integrand, 0.0, lags.max(), epsrel=1e-11, points=lags, limit=200)[0])
