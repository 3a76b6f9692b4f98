"""Which terms of the infected states' equations are new infections, and which are transitions."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from epidelay._codegen.derivatives import Differentiator
from epidelay._model.system import Expr, Symbol, System
from epidelay._stability.steady.transit import with_mean_lags


@dataclass(frozen=True)
class Split:
    """For each infected state, in the order of `System.infected`: rate = sum(new) - transitions."""

    new: tuple[tuple[Expr, ...], ...]
    transitions: tuple[Expr, ...]


@dataclass(frozen=True)
class _Term:
    row: int
    expression: Expr
    shape: Expr  # at rest, without constant factors
    positive: bool
    looks_back: bool
    states: frozenset[Symbol]


@functools.lru_cache(maxsize=64)
def split_of(system: System) -> Split:
    """The model's own [new_infections], or else the terms picked by `_is_transmission`."""
    if system.new_infections is not None:
        given = [system.new_infections.get(row, sympy.S.Zero) for row in system.infected]
        return Split(
            tuple(() if term == 0 else (term,) for term in given),
            tuple(term - system.rhs[row] for term, row in zip(given, system.infected, strict=True)),
        )
    variables = frozenset(system.variables)
    terms = [
        _term(system, row, part) for row in system.infected for part in _parts(system.rhs[row], variables)
    ]
    infected = frozenset(system.states[row] for row in system.infected)
    outflows = [term for term in terms if not term.positive and not term.looks_back]
    new = {term for term in terms if _is_transmission(system, term, infected, outflows)}
    if not new:
        new = {term for term in terms if term.positive and not _continues(term, outflows, alike=True)}
    # Those who leave a latent class a delay after they entered it are new infections passed on, not lost.
    shapes = {term.shape for term in new}
    new |= {term for term in terms if term.looks_back and not term.positive and term.shape in shapes}
    rows = [[term for term in terms if term.row == row] for row in system.infected]
    return Split(
        tuple(tuple(term.expression for term in row if term in new) for row in rows),
        tuple(-sympy.Add(*(term.expression for term in row if term not in new)) for row in rows),
    )


def _is_transmission(system: System, term: _Term, infected: frozenset[Symbol], outflows: list[_Term]) -> bool:
    """A gain that needs the uninfected, or a contact, and is not the outflow of another infected state."""
    if not term.positive:
        return False
    if term.states - infected or len(term.states) > 1:
        return not _continues(term, outflows)
    if term.states == {system.states[term.row]}:
        return True
    return not term.shape.is_Symbol and not _continues(term, outflows)


def _continues(term: _Term, outflows: list[_Term], alike: bool = False) -> bool:
    """Whether another equation loses a term of this shape; if `alike`, one with a parameter in common."""
    matches = [other for other in outflows if other.row != term.row and other.shape == term.shape]
    if not alike:
        return bool(matches)
    constants = term.expression.free_symbols - term.states
    return any(
        constants & other.expression.free_symbols or other.expression == -term.expression for other in matches
    )


def _term(system: System, row: int, expression: Expr) -> _Term:
    at_rest = system.at_rest(expression)
    states = frozenset(at_rest.free_symbols.intersection(system.states))
    shape = sympy.Mul(*(factor for factor in sympy.Mul.make_args(at_rest) if factor.free_symbols & states))
    return _Term(row, expression, shape, not _is_negative(at_rest), at_rest != expression, states)


def _is_negative(term: Expr) -> bool:
    """Whether it is written with a minus sign. Parameters are taken to be positive."""
    if term.is_Add:
        return all(map(_is_negative, term.args)) or sympy.S.NegativeOne in term.args  # as in p - 1
    if term.is_Mul:
        return sum(map(_is_negative, term.args)) % 2 == 1
    if term.is_Piecewise:
        return any(_is_negative(value) for value, _ in term.args)
    return bool(term.is_Number and term < 0)


def _parts(rate: Expr, variables: frozenset[Symbol]) -> Iterator[Expr]:
    """The additive terms. I*(beta*S - gamma) is multiplied out, but beta*(N - I)*I is one term."""
    for term in sympy.Add.make_args(rate):
        factors = sympy.Mul.make_args(term)
        moving = [factor for factor in factors if factor.free_symbols & variables]
        sums = [f for f in moving if f.is_Add and (len(moving) == 1 or _is_net_rate(f, variables))]
        if len(moving) == 1 and moving[0].is_Symbol:
            sums = [f for f in factors if f.is_Add and _is_net_rate(f, variables) and not _is_share(f)]
        if not sums:
            yield term
            continue
        rest = sympy.Mul(*(factor for factor in factors if factor is not sums[0]))
        for addend in sums[0].args:
            yield from _parts(rest * addend, variables)


def _is_share(factor: Expr) -> bool:
    return any(term.is_Number for term in factor.args)


def _is_net_rate(factor: Expr, variables: frozenset[Symbol]) -> bool:
    losses = [term for term in factor.args if _is_negative(term)]
    return len(losses) < len(factor.args) and any(not term.free_symbols & variables for term in losses)


def held_for_a_time(system: System, row: int) -> Expr | None:
    """For a state with x' = g(t) - g(t - τ), which never changes at rest, the amount τ·g that it holds.

    To first order in the infected states that is -Σ lag·y·∂x'/∂y over their delayed values y.
    """
    terms = [system.at_rest(part) for part in _parts(system.rhs[row], frozenset(system.variables))]
    if sympy.Add(*terms) != 0 or system.rhs[row] == 0:
        return None
    rates, taps = with_mean_lags(system)
    names = [name for name, (state, _) in taps.items() if state in system.infected]
    slopes = Differentiator(names).gradient(rates[row])
    amount = -sympy.Add(*(taps[names[i]][1] * names[i] * slope for i, slope in slopes.items()))
    return amount.xreplace({name: system.states[state] for name, (state, _) in taps.items()})
