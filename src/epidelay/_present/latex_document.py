"""Blocks as a document for pdflatex, using only packages that every TeX installation has."""

import re
from collections.abc import Iterable, Iterator

from epidelay._present.blocks import Block, Caution, Code, Formula, Heading, Paragraph, Table
from epidelay._present.latex import latex_name, latex_text

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[a4paper, margin=2.2cm]{geometry}
\usepackage{amsmath, graphicx, longtable}
\setcounter{LTchunksize}{200}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\setlength{\emergencystretch}{4em}
% A displayed formula that breaks across lines by itself.
\newcommand{\formula}[1]{{\par\raggedright\leftskip=2em\hangindent=2em\lineskip=0.5em\lineskiplimit=0.3em
  \binoppenalty=100\relpenalty=2000\parskip=0.5em$\displaystyle #1$\par}}
% A part that cannot break, made smaller only if it is wider than the line.
\newsavebox{\unbroken}
\newcommand{\fit}[1]{\sbox{\unbroken}{$\displaystyle #1$}%
  \ifdim\wd\unbroken>0.85\linewidth\resizebox{0.85\linewidth}{!}{\usebox{\unbroken}}\else\usebox{\unbroken}\fi}
"""
_STRUCTURE = re.compile(
    r"\\left(?:\\\{|.)|\\right(?:\\\}|.)|\\begin\{\w+\}|\\end\{\w+\}|\\quad|\\.|[{}]| [-+=] "
)
_LONG_PART = 150  # characters of source
_TOO_LONG_PART = 6000  # beyond this a box could pass TeX's greatest width


def latex_document(title: str, blocks: Iterable[Block], names: Iterable[str] = ()) -> str:
    """`names` are set as mathematics in the prose, unless they could be English words."""
    symbols = {
        name for name in names if name not in ("a", "A") and not latex_name(name).startswith(r"\mathrm")
    }
    body = [_block(block, symbols) for block in blocks]
    head = rf"\begin{{center}}\Large {latex_text(title)}\end{{center}}"
    return "\n\n".join([_PREAMBLE + r"\begin{document}", head, *body, "\\end{document}\n"])


def _block(block: Block, symbols: set[str]) -> str:
    match block:
        case Heading(text):
            return rf"\section*{{{latex_text(text)}}}"
        case Paragraph(text):
            return _prose(text, symbols)
        case Caution(text):
            return rf"\textbf{{Warning:}} {_prose(text, symbols)}"
        case Code(text):
            return rf"\texttt{{{latex_text(text)}}}"
        case Formula(_, source):
            return rf"\formula{{{''.join(_breakable(source))}}}"
        case Table(header, rows):
            head, *body = (
                " & ".join(_cell(cell, symbols) for cell in row) + r" \\" for row in (header, *rows)
            )
            opening = rf"\begin{{longtable}}{{{'l' * len(header)}}}"
            return "\n".join([opening, rf"{head} \hline", *body, r"\end{longtable}"])


def _cell(text: str, symbols: set[str]) -> str:
    if re.fullmatch(r"[-+]?\d[-+\d.e, ]*|-?inf", text):
        scientific = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
        return (
            "$" + scientific.replace("...", r"\ldots").replace("inf", r"\infty").replace(", ", r",\ ") + "$"
        )
    return _prose(text, symbols)


def _prose(text: str, symbols: set[str]) -> str:
    """Symbols become mathematics, and the flags of a command line stay as they are typed."""
    pieces = re.split(r"(--\w+ \w+=\w+|\w+(?:'s)?)", text)
    written = []
    for piece in pieces:
        if piece.startswith("--"):
            written.append(rf"\texttt{{-{{}}{latex_text(piece[1:])}}}")
        elif piece in symbols:
            written.append(f"${latex_name(piece)}$")
        elif re.fullmatch(r"Δ\w+", piece):
            written.append(rf"$\Delta_{{{latex_name(piece[1:])}}}$")
        else:
            written.append(latex_text(f"x{piece}x")[1:-1])  # the guards keep the spaces at its ends
    return "".join(written)


def _breakable(source: str) -> Iterator[str]:
    """TeX breaks a formula only outside all braces and sized brackets, so long brackets are made plain."""
    for part, separator in _parts(source):
        if len(part) > _LONG_PART and (opened := _with_plain_brackets(part)) != part:
            yield from _breakable(opened)
        elif len(part) > _TOO_LONG_PART:
            yield r"[\text{too long to typeset}]"
        else:
            yield rf"\fit{{{part}}}" if len(part) > _LONG_PART / 2 else part
        yield {r"\quad": r"\quad\penalty0 "}.get(separator, separator) + "\n" * (len(source) > 2000)


def _levels(source: str) -> Iterator[tuple[re.Match[str], int]]:
    """Each piece of structure, with the depth outside it."""
    depth = 0
    for match in _STRUCTURE.finditer(source):
        depth -= match[0].startswith(("}", r"\right", r"\end"))
        yield match, depth
        depth += match[0].startswith(("{", r"\left", r"\begin"))


def _parts(source: str) -> Iterator[tuple[str, str]]:
    start = 0
    for match, depth in _levels(source):
        if depth == 0 and match[0] in (" + ", " - ", " = ", r"\quad"):
            yield source[start : match.start()], match[0]
            start = match.end()
    yield source[start:], ""


def _with_plain_brackets(source: str) -> str:
    for match, depth in reversed(list(_levels(source))):
        if depth == 0 and match[0] in (r"\left(", r"\right)"):
            plain = r"\bigl(" if match[0] == r"\left(" else r"\bigr)"
            source = source[: match.start()] + plain + source[match.end() :]
    return source
