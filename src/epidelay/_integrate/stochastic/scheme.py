"""What each noise source adds to each state in one step, by Milstein's scheme or Euler–Maruyama."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import sympy

from epidelay._codegen.derivatives import Differentiator
from epidelay._codegen.function import CompiledFunction
from epidelay._integrate.events import switches_in
from epidelay._model.system import Expr, Symbol, System, symbol

MILSTEIN, EULER_MARUYAMA = "Milstein", "Euler-Maruyama"
STEP = symbol("(step)")
_TRIAL_POINTS = 8

Amplitudes = dict[tuple[int, int], Expr]  # by (source, state)
Corrections = dict[tuple[int, int, int], Expr]  # L_k g_ij by (source j, other source k, state i)


@dataclass(frozen=True)
class Scheme:
    """`kicks[j, i]` is what source j adds to state i, in terms of `increments` (each dW) and `STEP`."""

    name: str
    reason: str  # why Milstein's scheme was not used
    amplitudes: Amplitudes
    increments: tuple[Symbol, ...]
    kicks: Amplitudes


def scheme_for(system: System, instant: frozenset[Symbol]) -> Scheme:
    """Milstein's scheme where it has strong order 1. `instant` holds the delayed states of lag zero.

    The kick is g_ij dW_j + ½ Σ_k L_k g_ij (dW_j dW_k - δ_jk h), with L_k = Σ_l g_lk ∂/∂x_l.
    Euler–Maruyama keeps the first term only.
    """
    present = {tap.symbol: system.states[tap.state] for tap in system.delayed if tap.symbol in instant}
    amplitudes = {
        (j, i): g.xreplace(present)
        for j, source in enumerate(system.noise)
        for i, g in enumerate(source.amplitudes)
        if g != 0
    }
    dw = tuple(symbol(f"(dW {j})") for j in range(len(system.noise)))
    terms = defaultdict(list, {(j, i): [g * dw[j]] for (j, i), g in amplitudes.items()})
    reason = _obstacle(system, amplitudes)
    if not reason:
        corrections = _corrections(system, amplitudes)
        if _commute(corrections):
            for (j, k, i), correction in corrections.items():
                terms[j, i].append(correction * (dw[j] * dw[k] - (STEP if j == k else 0)) / 2)
        else:
            reason = "the noise sources do not commute"
    kicks = {key: sympy.Add(*parts) for key, parts in terms.items()}
    return Scheme(EULER_MARUYAMA if reason else MILSTEIN, reason, amplitudes, dw, kicks)


def _obstacle(system: System, amplitudes: Amplitudes) -> str:
    noisy = {i for _, i in amplitudes}
    rough_past = {tap.symbol for tap in system.delayed if tap.state in noisy}
    rough_past |= {memory.symbol for memory in system.memories}
    if any(g.free_symbols & rough_past for g in amplitudes.values()):
        return "the noise depends on the past"
    if not _smooth(list(amplitudes.values()), set(system.variables)):
        return "the noise is not a smooth function of the states"
    return ""


def _smooth(expressions: list[Expr], variables: set[Symbol]) -> bool:
    """False for corners, jumps, and powers such as sqrt(I), whose slope is infinite at zero."""
    powers = {power for expression in expressions for power in expression.atoms(sympy.Pow)}
    roots = [power.base for power in powers if not (power.exp.is_integer or power.base.is_positive)]
    return not (
        switches_in(expressions, variables).on_state or any(r.free_symbols & variables for r in roots)
    )


def _corrections(system: System, amplitudes: Amplitudes) -> Corrections:
    gradient = Differentiator(system.states).gradient
    drivers = defaultdict(list)
    for (k, state), g in amplitudes.items():
        drivers[state].append((k, g))
    terms = defaultdict(list)
    for (j, i), g in amplitudes.items():
        for state, slope in gradient(g).items():
            for k, driver in drivers[state]:
                terms[j, k, i].append(slope * driver)
    return {key: sympy.Add(*parts) for key, parts in terms.items()}


def _commute(corrections: Corrections) -> bool:
    """Whether L_k g_j = L_j g_k. The terms are analytic, so agreement at random points settles it."""
    pairs = [(term, corrections.get((k, j, i), sympy.S.Zero)) for (j, k, i), term in corrections.items()]
    pairs = [(term, mirror) for term, mirror in pairs if term != mirror]
    if not pairs:
        return True
    if any(mirror == 0 and not term.is_Add for term, mirror in pairs):
        return False
    sides = [side for pair in pairs for side in pair]
    names = sorted({name for side in sides for name in side.free_symbols}, key=str)
    points = np.random.default_rng(0).uniform(0.1, 1.0, (_TRIAL_POINTS, len(names)))
    values = CompiledFunction(sides, names, ())(points, ())
    return bool(np.isclose(values[:, ::2], values[:, 1::2], rtol=1e-10, atol=0).all())
