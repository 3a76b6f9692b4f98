"""Formulas put together from parts, as text and as LaTeX at once."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal

import sympy

from epidelay._derivation.transforms import Transform
from epidelay._model.printing import as_written
from epidelay._model.system import Expr, Symbol, symbol
from epidelay._present.blocks import WIDTH, Formula, number
from epidelay._present.latex import latex, latex_matrix, latex_number

Part = str | Formula | Expr | float | Decimal
_SIGNS = {
    **{"*": r"\,", "Δ": r"\Delta ", "²": "^{2}", "⁻¹": "^{-1}", ",  ": r",\quad ", "...": r"\ldots"},
    **{word: rf"\mathrm{{{word}}}\," for word in ("det", "arg", "sign", "Re", "atan", "tan", "cos")},
    "pi": r"\pi ",
}
_SIGN = re.compile("|".join(map(re.escape, _SIGNS)))


def joined(*parts: Part) -> Formula:
    """Strings are this package's own notation, never a user's text."""
    pieces = list(map(_piece, parts))
    return Formula("".join(p.text for p in pieces), "".join(f"{p.latex} " for p in pieces).strip())


def line(*parts: Part) -> Formula:
    """A whole formula, with its text wrapped to the terminal."""
    formula = joined(*parts)
    kept = re.sub(r"(?<= [-+]) ", "\xa0", formula.text)
    wrapped = textwrap.fill(
        kept, WIDTH - 4, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return Formula(wrapped.replace("\xa0", " "), formula.latex)


def listed(formulas: Iterable[Formula], separator: str = ",  ") -> Formula:
    parts: list[Part] = [part for formula in formulas for part in (separator, formula)]
    return joined(*parts[1:])


def indexed(stem: str, index: object) -> Symbol:
    return symbol(f"{stem}_{index}")


def power(base: Part, exponent: Part) -> Formula:
    lower, upper = _piece(base), _piece(exponent)
    raised = upper.text if re.fullmatch(r"[\w.]+", upper.text) else f"({upper.text})"
    return Formula(f"{lower.text}^{raised}", f"{lower.latex}^{{{upper.latex}}}")


def exponential(*exponent: Part) -> Formula:
    inner = joined(*exponent)
    return Formula(f"exp({inner.text})", f"e^{{{inner.latex}}}")


def kernel(transform: Transform, root: Symbol) -> Formula:
    """The Laplace transform, factor by factor."""
    factors = [exponential("-", root, "*", bracketed(transform.lag))] if transform.lag != 0 else []
    for mean, shape in transform.gammas:
        factors.append(power(joined("(1 + ", root, "*", bracketed(mean / shape), ")"), -shape))
    for width in map(bracketed, transform.widths):
        factors.append(joined("(1 - ", exponential("-", root, "*", width), ")/(", root, "*", width, ")"))
    return listed(factors, "*")


def bracketed(expression: Expr) -> Formula:
    plain = not expression.is_Add and not expression.could_extract_minus_sign()
    return joined(expression) if plain else joined("(", expression, ")")


def polynomial(coefficients: Sequence[Decimal | Expr], variable: Part) -> Formula:
    """Highest power first, without the zero terms."""
    parts: list[Part] = []
    for exponent, coefficient in zip(range(len(coefficients) - 1, -1, -1), coefficients, strict=True):
        if coefficient == 0:
            continue
        if isinstance(coefficient, Decimal):
            negative, size = coefficient < 0, _piece(coefficient.copy_abs())
        else:
            negative = not coefficient.is_Add and coefficient.could_extract_minus_sign()
            size = bracketed(-coefficient if negative else coefficient)
        parts.append((" - " if negative else " + ") if parts else "-" * negative)
        raised = (
            [] if exponent == 0 else [_piece(variable) if exponent == 1 else power(variable, str(exponent))]
        )
        parts.append(listed(raised if raised and size.text == "1" else [size, *raised], "*"))
    return joined(*parts or "0")


def matrix(name: Formula, rows: Sequence[Sequence[Part]]) -> Formula:
    cells = [list(map(_piece, row)) for row in rows]
    widths = [max(len(cell.text) for cell in column) for column in zip(*cells, strict=True)]
    lines = [
        "[ " + "  ".join(c.text.rjust(w) for c, w in zip(row, widths, strict=True)) + " ]" for row in cells
    ]
    head = f"{name.text} = "
    body = latex_matrix([cell.latex for cell in row] for row in cells)
    return Formula(head + f"\n{' ' * len(head)}".join(lines), f"{name.latex} = {body}")


def _piece(part: Part) -> Formula:
    if isinstance(part, Formula):
        return part
    if isinstance(part, str):
        return Formula(part, _SIGN.sub(lambda sign: _SIGNS[sign[0]], part))
    if isinstance(part, sympy.Basic):
        # In text a star is also the sign for a product, so x* is bracketed.
        starred = {x: symbol(f"({x})") for x in part.free_symbols if x != part and x.name.endswith("*")}
        # SymPy orders factors by name. A leading space, never printed, puts coefficients before states.
        first = {
            x: symbol(f" {x}") for x in part.free_symbols if x.name.isidentifier() and x.name[0].islower()
        }
        return Formula(as_written(part.xreplace(starred)), latex(part.xreplace(first)))
    if isinstance(part, Decimal) and part and not 1e-300 < abs(float(part)) < math.inf:
        mantissa, _, exponent = f"{part:.6e}".partition("e")
        return Formula(f"{mantissa}e{exponent}", rf"{{{mantissa} \times 10^{{{int(exponent)}}}}}")
    return Formula(number(float(part)), f"{{{latex_number(float(part))}}}")
