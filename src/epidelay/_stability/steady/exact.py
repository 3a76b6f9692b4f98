"""The complete list of equilibria of a model whose terms are rational, or rational in pieces."""

import decimal
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import Expr
from epidelay._stability.conservation import Conservation
from epidelay._stability.steady.elimination import Elimination
from epidelay._stability.steady.polynomials import (
    TOO_LARGE,
    Budget,
    NoProofError,
    Polynomial,
    Rationaliser,
    intended,
    smooth_pieces,
)
from epidelay._stability.steady.real_roots import PRECISION

_OPERATIONS = 400_000
_MOST_STATES = 30


def exact_equilibria(model: Model, conservation: Conservation) -> list[Floats]:
    """Every equilibrium with the history's totals. Raises NoProofError if that is out of reach."""
    system = model._system
    if len(system.states) > _MOST_STATES:
        raise NoProofError(TOO_LARGE)
    budget = Budget(_OPERATIONS)
    values = dict(model.parameters)
    if conservation.transit is not None:
        values |= conservation.transit.history_values()
    rates = [*conservation.field.at_rest, *_levels(conservation)]
    points: list[Floats] = []
    for piece, choice in smooth_pieces(rates, frozenset(system.states)):
        rationaliser = Rationaliser(system.states, values, budget)
        equations = [rationaliser.quotient(rate)[0] for rate in piece]
        for x in _solutions(model, equations, rationaliser.poles, budget):
            at = values | dict(zip(model.states, x.tolist(), strict=True))
            is_on_piece = all(_agree(switch, value, at) for switch, value in choice.items())
            if is_on_piece and not any(np.allclose(x, other, rtol=1e-14, atol=0) for other in points):
                points.append(x)
    return [x for x in points if not any(_is_split_from(x, other) for other in points)]


def _levels(conservation: Conservation) -> Iterator[Expr]:
    amounts = conservation.field.system.states
    if conservation.transit is not None:
        amounts = tuple(
            x - way for x, way in zip(amounts, conservation.transit.integral.expressions, strict=True)
        )
    for weights, total in zip(conservation.weights.tolist(), conservation.totals.tolist(), strict=True):
        terms = (sympy.Rational(intended(w)) * amount for w, amount in zip(weights, amounts, strict=True))
        yield sympy.Add(*terms) - sympy.Rational(intended(total))


def _solutions(
    model: Model, equations: list[Polynomial], poles: list[Polynomial], budget: Budget
) -> list[Floats]:
    """Negative states, where they are allowed, are reached by reflecting the variables."""
    system = model._system
    size = len(system.states)
    order = sorted(range(size), key=lambda index: index not in system.infected)
    points = []
    with decimal.localcontext(PRECISION):
        for signs in itertools.product((1,) if system.nonnegative else (1, -1), repeat=size):
            reflected = _reflected(equations, signs), _reflected(poles, signs)
            for solution in Elimination(budget).nonnegative_solutions(*reflected, order):
                points.append(
                    np.array([sign * float(solution.get(i, 0)) for i, sign in enumerate(signs)]) + 0.0
                )
    return points


def _reflected(polynomials: list[Polynomial], signs: Sequence[int]) -> list[Polynomial]:
    return [
        p.new([(powers, c * math.prod(map(pow, signs, powers))) for powers, c in p.items()])
        for p in polynomials
    ]


def _agree(switch: Expr, value: Expr, at: dict[str, float]) -> bool:
    return math.isclose(evaluate(switch, at), evaluate(value, at), rel_tol=1e-13)


def _is_split_from(x: Floats, other: Floats) -> bool:
    """Whether x is a boundary equilibrium again, split from it only by the rounding of a parameter."""
    shared = other != 0
    extra = x[~shared]
    return bool(
        shared.any()
        and extra.any()
        and np.allclose(x[shared], other[shared], rtol=1e-14, atol=0)
        and np.abs(extra).max() < 1e-14 * np.abs(other).max()
    )
