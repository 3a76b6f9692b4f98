"""SymPy expressions written back in the model language."""

import sympy
from sympy.printing.str import StrPrinter


class _ModelPrinter(StrPrinter):
    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Abs(self, call: sympy.Expr) -> str:
        return f"abs({self.stringify(call.args, ', ')})"

    def _print_Min(self, call: sympy.Expr) -> str:
        return f"{type(call).__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_Max = _print_Min

    def _print_Piecewise(self, call: sympy.Expr) -> str:
        parts = [part for value, condition in call.args for part in (condition, value) if part != sympy.true]
        return f"piecewise({self.stringify(parts, ', ')})"

    def _print_And(self, condition: sympy.Expr) -> str:
        return f"({self.stringify(condition.args, f' {type(condition).__name__.lower()} ')})"

    _print_Or = _print_And

    def _print_ITE(self, condition: sympy.Expr) -> str:
        return str(self._print(sympy.to_nnf(condition, simplify=False)))


def as_written(expression: sympy.Expr) -> str:
    """The expression as a user would type it, with decimals for fractions that were typed as decimals."""
    return str(_ModelPrinter({"full_prec": False}).doprint(with_decimals(expression))).replace("**", "^")


def with_decimals(expression: sympy.Expr) -> sympy.Expr:
    """0.964 in place of 241/250; halves, quarters and fractions with no finite decimal are kept."""
    fractions = expression.atoms(sympy.Rational)
    return expression.xreplace({q: sympy.Float(q, 15) for q in fractions if q.q > 4 and 10**40 % q.q == 0})
