"""Formulas that hold for all parameter values, proved by exact algebra."""

import sympy

from epidelay._model.numbers import exact
from epidelay._model.system import Expr, symbol
from epidelay._stability.r0_formula import formula_of
from epidelay._studies.claims.case import Case, pure_delays, written
from epidelay._studies.claims.statements import Assertion, Equality, Existence
from epidelay._studies.claims.verdict import Verdict
from epidelay._studies.claims.vocabulary import COMPUTED_R0

_MOST_OPERATIONS = 120
_HIGHEST_POWER = 4
_CERTIFICATE = "exact algebra"


def identity(assertion: Assertion) -> Verdict | None:
    claim, system = assertion.statement, assertion.model._system
    if isinstance(claim, Equality) and _vanishes(assertion, claim.left.expression - claim.right.expression):
        return Verdict(
            True, "The two sides are the same formula, wherever it is defined.", certificate=_CERTIFICATE
        )
    if not isinstance(claim, Existence) or claim.count != "some":
        return None
    subject = claim.subject
    state = {symbol(name): value.expression for name, value in subject.values}
    if subject.kind or subject.condition is not None or len(state) < len(system.states):
        return None
    if not all(_vanishes(assertion, system.at_rest(rate).xreplace(state)) for rate in system.rhs):
        return None
    text = "Put into the equations, these values make every rate zero, wherever they are defined."
    return Verdict(True, text, certificate=_CERTIFICATE)


def r0_identity(assertion: Assertion) -> Verdict | None:
    """The formula belongs to one disease-free state, so call this only once a search has found no fault."""
    claim, model = assertion.statement, assertion.model
    if not isinstance(claim, Equality) or not (gap := claim.left.expression - claim.right.expression).has(
        COMPUTED_R0
    ):
        return None
    # At a value of zero, a route of infection may be missing from the formula.
    if any(model.parameters[name] == 0 for name in assertion.ranges if name not in pure_delays(model)):
        return None
    formula = formula_of(model, Case(model, thorough=True).reproduction)
    if (
        formula is None
        or formula.where
        or not _vanishes(assertion, gap.xreplace({COMPUTED_R0: formula.expression}))
    ):
        return None
    text = f"The next-generation method gives R0 = {written(formula.expression)}, so the two sides agree."
    return Verdict(True, text, certificate=_CERTIFICATE)


def _vanishes(assertion: Assertion, expression: Expr) -> bool:
    parameters = assertion.model.parameters
    fixed = {symbol(name): exact(value) for name, value in parameters.items() if name not in assertion.ranges}
    if any(
        not power.exp.is_Rational or abs(power.exp) > _HIGHEST_POWER for power in expression.atoms(sympy.Pow)
    ):
        return False
    expression = expression.xreplace(fixed)
    if expression.has(sympy.nan, sympy.zoo) or sympy.count_ops(expression) > _MOST_OPERATIONS:
        return False
    return bool(sympy.expand(sympy.together(expression).as_numer_denom()[0]) == 0)
