"""R0 as a formula in the parameters, where one short enough to read exists."""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from epidelay._arrays import Floats, Integers
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import Expr, Symbol, System, symbol
from epidelay._stability.graphs import components
from epidelay._stability.reproduction import Reproduction, next_generation

_MOST_INFECTED = 10
_MOST_UNKNOWNS = 6
_LONGEST = 160  # nodes in a formula that is shown
_LONGEST_TO_FACTOR = 70


@dataclass(frozen=True)
class R0Formula:
    """`expression` is in the parameters and in the symbols of `where`, which stand for disease-free values."""

    expression: Expr
    where: dict[Symbol, float]


def formula_of(model: Model, reproduction: Reproduction) -> R0Formula | None:
    """The formula behind `reproduction.value`, checked against it. None if it has no short closed form."""
    system, x, active = model._system, reproduction.state, reproduction.active
    if reproduction.value is None or x is None or active is None or not 0 < len(active) <= _MOST_INFECTED:
        return None
    radius = _spectral_radius(*_matrices(system, active))
    if radius is None:
        return None
    solved = {} if reproduction.from_history else _disease_free_formulas(system, x)
    for substitution in (solved, {}):
        expression = radius.xreplace(substitution)
        if not _fits(expression, 3 * _LONGEST):
            continue
        left = [
            (state, float(value))
            for state, value in zip(system.states, x, strict=True)
            if expression.has(state)
        ]
        names = {state: _subscripted(state, system) for state, _ in left}
        formula = R0Formula(
            _tidied(expression).xreplace(names), {names[state]: value for state, value in left}
        )
        values = {**model.parameters, **{name.name: value for name, value in formula.where.items()}}
        is_right = math.isclose(evaluate(formula.expression, values), reproduction.value, rel_tol=1e-7)
        if is_right and _fits(formula.expression, _LONGEST):
            return formula
    return None


def _subscripted(state: Symbol, system: System) -> Symbol:
    name = f"{state.name}_0"
    while symbol(name) in (*system.states, *system.parameters):
        name += "0"
    return symbol(name)


def _matrices(system: System, active: Integers) -> tuple[sympy.Matrix, sympy.Matrix]:
    """F and V with no infected, in the parameters and the other states."""
    entries = next_generation(system).entries
    nobody = {system.states[index]: sympy.S.Zero for index in system.infected}
    new, transitions = (
        sympy.Matrix(
            [[entries.get((i + shift, j), sympy.S.Zero).xreplace(nobody) for j in active] for i in active]
        )
        for shift in (0, len(system.infected))
    )
    return new, transitions


def _spectral_radius(new: sympy.Matrix, transitions: sympy.Matrix) -> Expr | None:
    """The largest over the irreducible blocks of F·V⁻¹, such as one for each strain."""
    if len(transitions.values()) > 3 * transitions.rows or not _fits(sympy.Tuple(*new, *transitions), 2000):
        return None
    # Stand-ins keep sums such as gamma + mu whole.
    stand_ins = {entry: sympy.Dummy() for entry in transitions.values() if entry.is_Add}
    plain = transitions.applyfunc(lambda entry: stand_ins.get(entry, entry))
    rows = [row for row in range(new.rows) if any(entry != 0 for entry in new[row, :])]
    durations = plain.LUsolve(sympy.eye(new.rows)[:, rows], iszerofunc=lambda entry: entry == 0)
    if not _fits(sympy.Tuple(*durations), 2000):
        return None
    matrix = (new[rows, :] * durations).xreplace({name: entry for entry, name in stand_ins.items()})
    pattern = np.array([[entry != 0 for entry in row] for row in matrix.tolist()])
    radii = [_block_radius(matrix.extract(block.tolist(), block.tolist())) for block in components(pattern)]
    if None in radii:
        return None
    radii = list(dict.fromkeys(radius for radius in radii if radius != 0)) or [sympy.S.Zero]
    return sympy.Max(*radii, evaluate=False) if len(radii) > 1 else radii[0]


def _block_radius(block: sympy.Matrix) -> Expr | None:
    """Closed forms exist for a cycle (host and vector), for rank one, and for two rows."""
    size = block.rows
    if size > 1 and len(block.values()) == size:
        return sympy.Pow(sympy.Mul(*block.values()), sympy.Rational(1, size), evaluate=False)
    random = np.random.default_rng(0)
    generic = {name: random.uniform(0.2, 0.8) for name in sorted(s.name for s in block.free_symbols)}
    numbers = np.array([[evaluate(entry, generic) for entry in row] for row in block.tolist()])
    if size == 1 or (np.isfinite(numbers).all() and np.linalg.matrix_rank(numbers, rtol=1e-11) == 1):
        return block.trace()
    if size > 2:
        return None
    a, b, c, d = block
    return sympy.Mul(
        sympy.S.Half, a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c, evaluate=False), evaluate=False
    )


def _disease_free_formulas(system: System, x: Floats) -> dict[Symbol, Expr]:
    """The states at x that can be solved for one at a time, each from an equation that is linear in it."""
    rates = {state: system.at_rest(rate) for state, rate in zip(system.states, system.rhs, strict=True)}
    infected = {system.states[index] for index in system.infected}
    # A state that is zero only at these parameter values, as when nobody is vaccinated, stays unknown.
    solved = {state: sympy.S.Zero for state, value in zip(system.states, x, strict=True) if value == 0}
    while fed := [s for s in solved if s not in infected and rates[s].xreplace(solved) != 0]:
        solved = {state: zero for state, zero in solved.items() if state not in fed}
    unknowns = [state for state in system.states if state not in solved]
    if len(unknowns) > _MOST_UNKNOWNS:
        return solved
    nonzero = [state for state, value in zip(system.states, x, strict=True) if value != 0]
    for _ in range(2):
        for state in sorted(set(unknowns) - set(solved), key=lambda s: (len(rates[s].free_symbols), s.name)):
            value = _linear_solution(rates[state].xreplace(solved), state, state in nonzero)
            if value is not None:
                solved = {name: known.xreplace({state: value}) for name, known in solved.items()} | {
                    state: value
                }
    left = set(unknowns) - set(solved)
    return {state: _tidied(value) for state, value in solved.items() if not value.free_symbols & left}


def _linear_solution(rate: Expr, state: Symbol, is_nonzero: bool) -> Expr | None:
    if not (_fits(rate, _LONGEST_TO_FACTOR) and _has_low_powers(rate) and rate.is_rational_function(state)):
        return None
    numerator = sympy.together(rate).as_numer_denom()[0].as_poly(state)
    coefficients = [] if numerator is None else numerator.all_coeffs()
    while is_nonzero and coefficients and coefficients[-1] == 0:
        coefficients.pop()
    return _tidied(-coefficients[1] / coefficients[0]) if len(coefficients) == 2 else None


def _tidied(expression: Expr) -> Expr:
    """The shortest of a few equal forms."""
    if isinstance(expression, sympy.Max):
        return sympy.Max(*map(_tidied, expression.args), evaluate=False)
    if expression.is_Pow and expression.exp.is_Rational and not expression.exp.is_Integer:
        return sympy.Pow(_tidied(expression.base), expression.exp, evaluate=False)
    if not (_fits(expression, _LONGEST_TO_FACTOR) and _has_low_powers(expression)):
        return expression
    stand_ins = {call: sympy.Dummy() for call in expression.atoms(sympy.Function, sympy.Min, sympy.Max)}
    plain = expression.xreplace(stand_ins)
    forms = [sympy.factor_terms(sympy.together(plain)), plain]
    if len(plain.free_symbols) <= 12:
        forms.insert(0, sympy.factor(plain))
    shortest = min(forms, key=lambda form: sympy.count_ops(form) + 3 * _nested_fractions(form))
    return shortest.xreplace({name: call for call, name in stand_ins.items()})


def _nested_fractions(expression: Expr) -> int:
    divisors = [power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative]
    return sum(power.exp.is_negative is True for divisor in divisors for power in divisor.atoms(sympy.Pow))


def _has_low_powers(expression: Expr) -> bool:
    return all(power.exp.is_Integer and abs(power.exp) <= 3 for power in expression.atoms(sympy.Pow))


def _fits(expression: Expr, nodes: int) -> bool:
    return all(count < nodes for count, _ in enumerate(sympy.preorder_traversal(expression)))
