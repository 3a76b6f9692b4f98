"""The grammar of expressions, and errors that point into them."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from epidelay._errors import ModelError
from epidelay._model import limits
from epidelay._model.text import plain_expression

NAME = r"[^\W\d]\w*"
Node = Tree[Token]

_GRAMMAR = rf"""
?either: both (_OR both)*
?both: comparison (_AND comparison)*
?comparison: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: signed (FACTOR signed)*
?signed: SIGN signed -> sign
       | power
?power: atom (_POWER signed)?
?atom: NUMBER -> number
     | NAME -> name
     | NAME "(" either ("," either)* ")" -> call
     | "(" either ")" -> group

_OR: /or\b/
_AND: /and\b/
_POWER.2: "^" | "**"
RELATION: "<=" | ">=" | "<" | ">"
SIGN: "+" | "-"
FACTOR: "*" | "/"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /{NAME}/
%ignore " "
"""
_CHARACTER_FIXES = {
    **dict.fromkeys("[]{}", "Use round brackets."),
    "=": "Write only the right-hand side; to compare, use <, <=, > or >=.",
    "'": "Name the state without a prime; its entry in [equations] is its derivative.",
    "\\": "Write names without LaTeX, such as beta or β.",
    "|": "Write abs(x) for an absolute value, and 'or' between conditions.",
    "&": "Write 'and' between conditions.",
    "√": "Write sqrt(x).",
}
_CONTEXT = 60


@dataclass(frozen=True)
class Source:
    """An expression's text and where in the model it stands."""

    place: str
    text: str

    @classmethod
    def of(cls, place: str, written: str | float) -> Source:
        text = written if isinstance(written, str) else repr(written)
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise ModelError(
                f"{place}: the expression is longer than the limit of {limits.EXPRESSION_CHARACTERS:,} "
                "characters. Move parts of it to [definitions]."
            )
        return cls(place, plain_expression(text))

    def error(self, at: Node | tuple[int, int] | None, cause: str, fix: str) -> ModelError:
        """An error with carets under a node, a span of characters, or (None) the whole text."""
        start, end = (
            (at.meta.start_pos, at.meta.end_pos) if isinstance(at, Tree) else at or (0, len(self.text))
        )
        end = min(end, start + _CONTEXT)
        before = ("..." if start > _CONTEXT else "") + self.text[max(0, start - _CONTEXT) : start]
        after = self.text[start : end + _CONTEXT] + ("..." if len(self.text) > end + _CONTEXT else "")
        carets = " " * len(before) + "^" * max(1, end - start)
        return ModelError(f"{self.place}: {cause}\n    {before}{after}\n    {carets}\n{fix}")

    def quote(self, node: Node) -> str:
        return self.text[node.meta.start_pos : node.meta.end_pos]

    def parse(self) -> Node:
        try:
            tree = _parsed(self.text)
        except UnexpectedInput as error:
            raise self._syntax_error(error) from None
        level = [tree]
        for _ in range(limits.NESTING + 1):
            nested = (child for node in level for child in _enclosed(node))
            if not (level := list(nested)):
                return tree
        raise self.too_deep(level[0])

    def too_deep(self, at: Node | None) -> ModelError:
        return self.error(
            at, f"this is nested deeper than the limit of {limits.NESTING}", "Write it with fewer levels."
        )

    def too_large(self, at: Node | None) -> ModelError:
        cause = "with its definitions written out, the model passes the size limit here"
        return self.error(at, cause, "Look for definitions that use one another many times over.")

    def _syntax_error(self, error: UnexpectedInput) -> ModelError:
        if not self.text:
            return self.error(None, "the expression is empty", "Write an expression, or 0.")
        if isinstance(error, UnexpectedCharacters):
            at = error.pos_in_stream or 0
            fix = _CHARACTER_FIXES.get(self.text[at], "Remove it.")
            return self.error((at, at + 1), f"{self.text[at]!r} has no meaning here", fix)
        assert isinstance(error, UnexpectedToken)
        token = error.token
        if token.type == "$END":
            end = (len(self.text), len(self.text))
            if self.text.count("(") > self.text.count(")"):
                return self.error(end, "a bracket is never closed", "Add the missing ')'.")
            return self.error(end, "the expression ends too early", "Finish it, or remove the last sign.")
        start = token.start_pos or 0
        span = (start, start + len(token))
        left = re.search(r"([\w.]+|\))\s*$", self.text[max(0, start - _CONTEXT) : start])
        if left and re.match(r"[\w.(]", token):
            return self.error(span, "a '*' is missing", f"Write every product out, as in {left[1]}*{token}.")
        if token == "," and left and left[1].isdigit():
            return self.error(span, "a comma cannot stand here", "Write decimals with a point, as in 0.5.")
        if token == ")" and self.text[:start].count("(") <= self.text[:start].count(")"):
            return self.error(span, "this bracket was never opened", "Remove it, or add the missing '('.")
        return self.error(
            span, f"'{token}' cannot stand here", "Remove it, or add what is missing before it."
        )


def subtrees(node: Node) -> list[Node]:
    return [child for child in node.children if isinstance(child, Tree)]


def _enclosed(node: Node) -> list[Node]:
    """The nodes one level of nesting below `node`; sums and products do not count as levels."""
    found, pending = [], [node]
    while pending:
        current = pending.pop()
        if current.data in ("group", "call", "power", "sign"):
            found += subtrees(current)
        else:
            pending += subtrees(current)
    return found


@functools.lru_cache(maxsize=4096)
def _parsed(text: str) -> Node:
    return _parser().parse(text)


@functools.cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="either", parser="lalr", propagate_positions=True)
