"""The few kinds of block that describe any result, and their rendering as text and as HTML."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

WIDTH = 100
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Caution:
    text: str


@dataclass(frozen=True)
class Code:
    """Text that must keep its lines and spaces, such as a command to copy."""

    text: str


@dataclass(frozen=True)
class Formula:
    """One formula, as plain text and as LaTeX without the surrounding dollar signs."""

    text: str
    latex: str


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = Heading | Paragraph | Caution | Code | Formula | Table


def number(value: complex | None, digits: int = 7) -> str:
    """A number for people to read. A complex one stands for its conjugate pair."""
    if value is None or math.isnan(value.real):
        return "-"
    if value.imag:
        return f"{value.real + 0.0:.{digits}g} ± {abs(value.imag):.{digits}g}i"
    return f"{value.real + 0.0:.{digits}g}"


def assignments(values: Mapping[str, float], digits: int = 7, most: int = 12) -> str:
    """`S = 1, I = 2`, cut short after `most` names."""
    shown = [f"{name} = {number(value, digits)}" for name, value in list(values.items())[:most]]
    return ", ".join(shown) + (f", and {len(values) - most} more" if len(values) > most else "")


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would act on."""
    return _CONTROL_CHARACTERS.sub("", text)


def as_text(blocks: Iterable[Block]) -> str:
    return printable("\n".join(map(_block_text, blocks)).strip("\n"))


def as_html(blocks: Iterable[Block]) -> str:
    return "\n".join(map(block_html, blocks))


def _block_text(block: Block) -> str:
    match block:
        case Heading(text):
            return f"\n{text}\n{'-' * min(len(text), WIDTH)}"
        case Paragraph(text):
            return _wrapped(text)
        case Caution(text):
            return _wrapped(f"Warning: {text}")
        case Code(text) | Formula(text):
            return textwrap.indent(text, "    ")
        case Table(header, rows):
            widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
            lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
            return textwrap.indent("\n".join(lines), "  ")


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def block_html(block: Block) -> str:
    match block:
        case Heading(text):
            return f"<h4>{escape(text)}</h4>"
        case Paragraph(text):
            return f"<p>{escape(text)}</p>"
        case Caution(text):
            return f'<p class="caution"><strong>Warning:</strong> {escape(text)}</p>'
        case Code(text) | Formula(text):
            return f"<pre>{escape(text)}</pre>"
        case Table(header, rows):
            body = "".join(_row_html("td", row) for row in rows)
            return f"<table><thead>{_row_html('th', header)}</thead><tbody>{body}</tbody></table>"


def _row_html(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
