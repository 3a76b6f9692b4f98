"""R0 as a formula in the parameters, where one short enough to read exists."""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import Expr, Symbol, System, symbol
from epidelay._stability.graphs import Mask, components
from epidelay._stability.kinks import just_inside
from epidelay._stability.reproduction import Reproduction, active_states, next_generation

_MOST_INFECTED = 10
_MOST_UNKNOWNS = 6
_LONGEST = 160  # nodes in a formula that is shown
_LONGEST_TO_FACTOR = 70


@dataclass(frozen=True)
class R0Formula:
    """`expression` is in the parameters and in the symbols of `where`, the disease-free values."""

    expression: Expr
    where: dict[Symbol, float]


def formula_of(model: Model, reproduction: Reproduction) -> R0Formula | None:
    """The formula behind `reproduction.value`, checked against it. None if it has no short closed form."""
    system, x = model._system, reproduction.state
    if reproduction.value is None or x is None or len(system.infected) > _MOST_INFECTED:
        return None
    if reproduction.from_history:
        solved = {state: sympy.S.Zero for state, value in zip(system.states, x, strict=True) if value == 0}
    else:
        solved = _disease_free_formulas(system, x)
    zeros = {state: value for state, value in solved.items() if value == 0}
    matrices = _matrices(model, x)
    for substitution in (solved, zeros):
        radius = _spectral_radius(*(matrix.xreplace(substitution).applyfunc(_tidied) for matrix in matrices))
        if radius is None or not _fits(radius, 3 * _LONGEST):
            continue
        left = {
            state: value for state, value in zip(system.states, x.tolist(), strict=True) if radius.has(state)
        }
        names = {state: _at_disease_free(state, system) for state in left}
        formula = R0Formula(
            _tidied(radius).replace(lambda part: part.is_Mul, _without_leading_minus).xreplace(names),
            {names[state]: left[state] for state in left},
        )
        values = {**model.parameters, **{name.name: value for name, value in formula.where.items()}}
        is_right = math.isclose(evaluate(formula.expression, values), reproduction.value, rel_tol=1e-7)
        if is_right and _fits(formula.expression, _LONGEST):
            return formula
    return None


def _at_disease_free(state: Symbol, system: System) -> Symbol:
    name = "R_free" if state.name == "R" else f"{state.name}_0"  # R_0 is taken
    while symbol(name) in (*system.states, *system.parameters):
        name += "0"
    return symbol(name)


def _matrices(model: Model, x: Floats) -> list[sympy.Matrix]:
    """F and V with no infected, in the parameters and the other states."""
    system = model._system
    entries = next_generation(system).entries
    nobody = {system.states[index]: sympy.S.Zero for index in system.infected}
    at = {**model.parameters, **dict(zip(model.states, just_inside(system, x).tolist(), strict=True))}

    def entry(row: int, column: int) -> Expr:
        slope = entries.get((row, column), sympy.S.Zero)
        sides = {
            step: sympy.Integer(int(evaluate(step, at))) for step in slope.atoms(sympy.Heaviside, sympy.sign)
        }
        return slope.xreplace(sides).xreplace(nobody)

    size = len(nobody)
    both = sympy.Matrix(2 * size, size, lambda row, column: entry(int(row), int(column)))
    # From the symbols, so that the formula keeps a route whose rate happens to be zero.
    active = active_states(*np.split(_pattern(both), 2)).tolist()
    return [both.extract([row + shift for row in active], active) for shift in (0, size)]


def _pattern(matrix: sympy.Matrix) -> Mask:
    return np.array([entry != 0 for entry in matrix], dtype=bool).reshape(matrix.shape)


def _spectral_radius(new: sympy.Matrix, transitions: sympy.Matrix) -> Expr | None:
    """The largest over the irreducible blocks of F·V⁻¹, such as one for each strain."""
    if len(transitions.values()) > 3 * transitions.rows or not _fits(sympy.Tuple(*new, *transitions), 2000):
        return None
    # Stand-ins keep sums such as gamma + mu whole.
    stand_ins = {entry: sympy.Dummy() for entry in transitions.values() if entry.is_Add}
    plain = transitions.applyfunc(lambda entry: stand_ins.get(entry, entry))
    rows = [row for row in range(new.rows) if any(entry != 0 for entry in new[row, :])]
    if not rows:
        return None
    try:
        durations = plain.LUsolve(sympy.eye(new.rows)[:, rows], iszerofunc=lambda entry: entry == 0)
    except ValueError:  # singular
        return None
    if not _fits(sympy.Tuple(*durations), 2000):
        return None
    matrix = (new[rows, :] * durations).xreplace({name: entry for entry, name in stand_ins.items()})
    pattern = _pattern(matrix)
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
        return sympy.factor_terms(expression) if _fits(expression, 3 * _LONGEST) else expression
    stand_ins = {call: sympy.Dummy() for call in expression.atoms(sympy.Function, sympy.Min, sympy.Max)}
    plain = expression.xreplace(stand_ins)
    forms = [sympy.factor_terms(sympy.together(plain)), sympy.factor_terms(plain), plain]
    if len(plain.free_symbols) <= 12:
        forms.insert(0, sympy.factor(plain))
    shortest = min(forms, key=lambda form: sympy.count_ops(form) + 3 * _nested_fractions(form))
    return shortest.xreplace({name: call for call, name in stand_ins.items()})


def _without_leading_minus(expression: Expr) -> Expr:
    """(1 - p)·x in place of -(p - 1)·x."""
    factors = list(sympy.Mul.make_args(expression))
    differences = [f for f in factors if f.is_Add and any(term.could_extract_minus_sign() for term in f.args)]
    if not (differences and factors[0].is_Number and factors[0] < 0):
        return expression
    factors[0], factors[factors.index(differences[0])] = -factors[0], -differences[0]
    return sympy.Mul(*factors)


def _nested_fractions(expression: Expr) -> int:
    divisors = [power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative]
    return sum(power.exp.is_negative is True for divisor in divisors for power in divisor.atoms(sympy.Pow))


def _has_low_powers(expression: Expr) -> bool:
    return all(power.exp.is_Integer and abs(power.exp) <= 3 for power in expression.atoms(sympy.Pow))


def _fits(expression: Expr, nodes: int) -> bool:
    return all(count < nodes for count, _ in enumerate(sympy.preorder_traversal(expression)))
