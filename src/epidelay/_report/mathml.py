"""Formulas as MathML, which browsers typeset themselves: no script, no font to fetch, and text stays text."""

import html
import itertools
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from epidelay._present.blocks import Formula

_BREAKS_BEFORE = ("+", "−", "=")
_CLOSING = (")", "]", "}", "|")
_UNSPACED = ("(", "[", "{", "/", *_CLOSING)
_ATTRIBUTES = ("mathvariant", "stretchy", "fence", "form", "width", "separator", "columnalign")
_LONGEST = 20_000


def formula_html(formula: Formula) -> str:
    """The formula in pieces between which a line may break, since browsers do not break MathML."""
    if len(formula.latex) > _LONGEST:
        return f"<pre>{html.escape(formula.text)}</pre>"
    pieces = _pieces(list(convert_to_element(formula.latex)[0]))
    inside = "".join(f'<math displaystyle="true">{"".join(piece)}</math>' for piece in pieces)
    return f'<div class="formula" role="math" aria-label="{html.escape(formula.text)}">{inside}</div>'


def _pieces(row: list[Element]) -> list[list[str]]:
    """A list of statements breaks between them, and a single one before its signs."""
    is_list = any(map(_is_wide_space, row))
    pieces: list[list[str]] = [[]]
    for position, (element, follows_operand) in enumerate(_in_context(row)):
        is_lag = [_text(before) for before in row[max(position - 2, 0) : position]] == ["(", "t"]
        if not is_list and not is_lag and follows_operand and _text(element) in _BREAKS_BEFORE:
            pieces.append(["<mrow></mrow>"])  # keeps the sign a binary one, with its spacing
        pieces[-1].append(_markup(element, follows_operand))
        if _is_wide_space(element):
            pieces.append([])
    return pieces


def _is_wide_space(element: Element) -> bool:
    return element.tag == "mspace" and element.get("width") in ("1em", "2em")


def _text(element: Element) -> str:
    return html.unescape(element.text or "")


def _in_context(row: list[Element]) -> Iterator[tuple[Element, bool]]:
    follows_operand = False
    for element in row:
        yield element, follows_operand
        if element.tag != "mspace":
            follows_operand = element.tag != "mo" or _text(element) in _CLOSING


def _markup(element: Element, follows_operand: bool) -> str:
    """Serialised here, not by the converter, which leaves its text unescaped."""
    tag, text = element.tag, _text(element)
    attributes = {name: value for name, value in element.attrib.items() if name in _ATTRIBUTES}
    if tag == "mo" and (text in _UNSPACED or (text == "−" and not follows_operand)):
        attributes |= {"lspace": "0", "rspace": "0"}
    if tag == "mi" and re.fullmatch("[Γ-Ω]", text):
        attributes["mathvariant"] = "normal"
    written = "".join(f' {name}="{html.escape(value)}"' for name, value in attributes.items())
    children = "".join(itertools.starmap(_markup, _in_context(list(element))))
    return f"<{tag}{written}>{html.escape(text)}{children}</{tag}>"
