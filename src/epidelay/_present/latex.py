"""Expressions, names and prose as LaTeX: plain ASCII that pdflatex and Matplotlib's mathtext both read.

Nothing that a user wrote passes through unescaped.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator

import sympy
from sympy.printing.latex import LatexPrinter

from epidelay._model.printing import as_written, with_decimals
from epidelay._present.blocks import Formula, printable

_GREEK_NAMES = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu"),
    *("nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"),
    *("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"),
)
_GREEK = {name: f"\\{name}" for name in _GREEK_NAMES}
_LETTERS = {
    **dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.values(), strict=True)),
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    "ς": r"\varsigma",
}
_SIGNS = {
    **{"<": "<", ">": ">", "|": "|", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "±": r"\pm"},
    **{"×": r"\times", "·": r"\cdot", "∞": r"\infty", "→": r"\to", "−": "-", "′": "{}'"},
    **{sign: f"{{}}^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"{{}}_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "[": "{[}"},
    **{"]": "{]}", "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "ß": r"\ss{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u0327\u030a\u030c", "`'^~\"crv", strict=True))
_OPERATORS = {"*": r"\,", "#": r"\#", ",": ", ", "<=": r"\leq ", ">=": r"\geq "}
_TOKEN = re.compile(r"\d+\.?\d*(?:e[-+]?\d+)?|\w+|[<>]=|\S")


def latex(expression: sympy.Basic) -> str:
    """The expression for maths mode, with decimals for fractions that were typed as decimals."""
    return str(_Printer({"full_prec": False}).doprint(with_decimals(expression)))


def formula(left_text: str, left_latex: str, expression: sympy.Expr) -> Formula:
    """`left = expression`, as a block."""
    return Formula(f"{left_text} = {as_written(expression)}", f"{left_latex} = {latex(expression)}")


def latex_name(name: str) -> str:
    """A symbol's name for maths mode: `mu1`, `β_h`, `S*`, `I(t - tau)` or `exp_memory(S, T)`."""
    if re.fullmatch(r"\w+\*", name):
        return f"{_identifier(name[:-1])}^{{*}}"
    return "".join(_pieces(iter(_TOKEN.findall(name))))


def latex_number(value: float, digits: int = 7) -> str:
    if not math.isfinite(value):
        return {math.inf: r"\infty", -math.inf: r"-\infty"}.get(value, r"\mathrm{undefined}")
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def latex_matrix(rows: Iterable[Iterable[str]]) -> str:
    """A matrix of entries that are LaTeX already. This alone is beyond mathtext."""
    body = r" \\ ".join(" & ".join(row) for row in rows)
    return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"


def latex_text(text: str) -> str:
    """Prose for text mode, on one line. A character that pdflatex has no glyph for shows as its code."""
    plain = unicodedata.normalize("NFC", " ".join(printable(text).split()))
    return "".join(map(_text_character, plain))


def _text_character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if maths := _LETTERS.get(character) or _SIGNS.get(character):
        return rf"\ensuremath{{{maths}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if character.isascii():
        return character
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"


def _pieces(tokens: Iterator[str]) -> Iterator[str]:
    """The tokens as LaTeX, up to and including the bracket that closes the current one."""
    for token in tokens:
        if token == "^":
            yield f"^{{{_piece(next(tokens, ''), tokens)}}}"
        else:
            yield _piece(token, tokens)
        if token == ")":
            return


def _piece(token: str, rest: Iterator[str]) -> str:
    if token == "(":
        return "(" + "".join(_pieces(rest))
    if token in _OPERATORS:
        return _OPERATORS[token]
    if token in ("+", "-", "<", ">"):
        return f" {token} "
    if token in (")", "/", "") or (token.isascii() and token[0].isdigit()):
        return token
    return _identifier(token)


def _identifier(name: str) -> str:
    """Trailing digits, or whatever follows the first underscore, become the subscript."""
    if name.endswith("_memory"):
        return _upright(name)
    parts = re.fullmatch(r"([^_]+)_(.+)|([^_]*[^\d_])(\d+)", name)
    if parts is None:
        return _word(name)
    stem, subscript = filter(None, parts.groups())
    indices = subscript.split("_") if re.fullmatch(r"\d+(_\d+)*", subscript) else [subscript]
    return f"{_word(stem)}_{{{','.join(map(_word, indices))}}}"


def _word(word: str) -> str:
    if word in _GREEK or word in _LETTERS:
        return _GREEK.get(word) or _LETTERS[word]
    if word.isascii() and (word.isdigit() or (len(word) == 1 and word.isalpha())):
        return word
    return _upright(word)


def _upright(word: str) -> str:
    return rf"\mathrm{{{''.join(map(_maths_character, word))}}}"


def _maths_character(character: str) -> str:
    if character == "_":
        return r"\_"
    if character in _LETTERS:
        return f"{{{_LETTERS[character]}}}"
    base = unicodedata.normalize("NFD", character)[0]
    if not (base.isascii() and base.isalnum()):
        return f"[U{ord(character):04X}]"
    return character if base == character else rf"\hat{{{base}}}"


class _Printer(LatexPrinter):
    def _print_Symbol(self, name: sympy.Symbol, style: str = "plain") -> str:
        return latex_name(name.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, value: sympy.Float) -> str:
        return latex_number(float(value), 15)

    def _print_Pow(self, power: sympy.Pow) -> str:
        if power.base.is_Float:
            return rf"\left({self._print(power.base)}\right)^{{{self._print(power.exp)}}}"
        return str(super()._print_Pow(power))

    def _print_Mul(self, product: sympy.Expr) -> str:
        # Maths mode ignores spaces, and two upright words would run together.
        return re.sub(
            r"(?<=[\w}]) (?=\\mathrm)|(\\mathrm\{\w+\}) (?=[\\\w])", r"\1\\,", super()._print_Mul(product)
        )

    def _print_Piecewise(self, choice: sympy.Piecewise, exp: str | None = None) -> str:
        cases = [
            rf"{self._print(value)}\ \mathrm{{otherwise}}"
            if condition == sympy.true
            else rf"{self._print(value)}\ \mathrm{{if}}\ {self._print(condition)}"
            for value, condition in choice.args
        ]
        text = r"\left\{" + r";\ ".join(cases) + r"\right\}"
        return text if exp is None else f"{text}^{{{exp}}}"
