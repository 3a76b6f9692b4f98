"""The model typeset as the user wrote it, with the definitions kept and the terms in their order."""

import re
from collections.abc import Iterator

from epidelay._model.grammar import Node, Source, subtrees
from epidelay._model.model import Model
from epidelay._present.blocks import Block, Formula, Heading, Paragraph, number
from epidelay._present.latex import latex_name, latex_number

_SIGNS = {"<=": r"\leq", ">=": r"\geq"}
_FUNCTIONS = {"sqrt": r"\sqrt{%s}", "abs": r"\left|%s\right|"}
_WORDS = {"either": r"\ \mathrm{or}\ ", "both": r"\ \mathrm{and}\ "}
_MOST_LINES = 40
_MARKUP = re.compile(r"\\[a-zA-Z]+|[\\,{}_^ ]")
_LONGEST_NUMERATOR = 50  # in signs; a fraction cannot be broken across lines


def model_blocks(model: Model) -> Iterator[Block]:
    document = model._document
    rates = {state: _written(text) for state, text in document["equations"].items()}
    yield from _listed(
        [Formula(f"{s}' = {f.text}", f"{latex_name(s)}' = {f.latex}") for s, f in rates.items()]
    )
    if definitions := document.get("definitions"):
        yield Paragraph("where")
        yield from _listed([_equal(_written(key), _written(text)) for key, text in definitions.items()])
    if model._system.noise:
        yield Heading("Noise (Itô), added to the equations in noisy runs")
        yield from _listed(list(_noise_terms(document["noise"])))
    for pulse in document.get("pulses", ()):
        yield Heading(f"Pulse {_schedule(pulse)}")
        for state, text in pulse["set"].items():
            yield _equal(Formula(f"{state}+", f"{latex_name(state)}^{{+}}"), _written(text))
    if model.parameters:
        yield Heading("Parameters")
        yield _in_a_row([_equal(_written(name), _written(value)) for name, value in model.parameters.items()])
    yield Heading("History, for t ≤ 0")
    yield _in_a_row([_equal(_written(state), _written(document["history"][state])) for state in model.states])
    if initial := document.get("initial"):
        yield Heading("Jump at t = 0")
        yield _in_a_row([_equal(_written(f"{state}(0)"), _written(text)) for state, text in initial.items()])


def _in_a_row(formulas: list[Formula]) -> Formula:
    return Formula(", ".join(f.text for f in formulas), r",\quad ".join(f.latex for f in formulas))


def _listed(formulas: list[Formula]) -> Iterator[Block]:
    yield from formulas[:_MOST_LINES]
    if len(formulas) > _MOST_LINES:
        yield Paragraph(f"And {len(formulas) - _MOST_LINES} more, in the model file at the end of this page.")


def _noise_terms(noise: dict[str, object]) -> Iterator[Formula]:
    for index, (name, entry) in enumerate(noise.items(), 1):
        for state, amplitude in (entry if isinstance(entry, dict) else {name: entry}).items():
            term = _written(amplitude)  # type: ignore[arg-type]
            inner = (
                rf"\left({term.latex}\right)"
                if Source.of("", term.text).parse().data == "sum"
                else term.latex
            )
            yield Formula(
                f"d{state} = ... + ({term.text}) dW{index}",
                rf"d{{{latex_name(state)}}} = \ldots + {inner}\, dW_{{{index}}}",
            )


def _schedule(pulse: dict[str, list[float | str] | float | str]) -> str:
    def times(key: str) -> str:
        value = pulse[key]
        return ", ".join(_written(time).text for time in (value if isinstance(value, list) else [value]))

    words = {"at": "at t =", "every": "every", "start": "from t =", "until": "until t ="}
    return " ".join(f"{word} {times(key)}" for key, word in words.items() if key in pulse)


def _equal(left: Formula, right: Formula) -> Formula:
    return Formula(f"{left.text} = {right.text}", f"{left.latex} = {right.latex}")


def _written(text: str | float) -> Formula:
    source = Source.of("", text if isinstance(text, str) else number(text, 10))
    return Formula(source.text, _typeset(source.parse()))


def _typeset(node: Node) -> str:
    first, parts = str(node.children[0]), subtrees(node)
    match node.data:
        case "number":
            return latex_number(float(first), 15)
        case "name":
            return latex_name(first)
        case "group":
            return _bracketed(_typeset(parts[0]))
        case "sign":
            return first + _typeset(parts[0])
        case "power":
            return f"{{{_typeset(parts[0])}}}^{{{_bare(parts[1])}}}"
        case "product":
            return _product(node)
        case "call":
            inside = r",\ ".join(map(_typeset, parts))
            if first in _FUNCTIONS and len(parts) == 1:
                return _FUNCTIONS[first] % inside
            return latex_name(first) + _bracketed(inside)
        case "either" | "both":
            return _WORDS[node.data].join(map(_typeset, parts))
    signs = [_SIGNS.get(str(sign), str(sign)) for sign in node.children[1::2]]
    return " ".join(f"{sign} {_typeset(part)}" for sign, part in zip(["", *signs], parts, strict=True))


def _product(node: Node) -> str:
    """Read from left to right: each `/` puts all that came before it over the next factor."""
    first, *rest = subtrees(node)
    sign = str(first.children[0]) if first.data == "sign" else ""
    first = subtrees(first)[0] if sign else first
    text, bare = _typeset(first), _bare(first)
    for operator, factor in zip(node.children[1::2], rest, strict=True):
        if operator == "/" and len(_MARKUP.sub("", bare)) > _LONGEST_NUMERATOR:
            text += rf"\,/\,{_typeset(factor)}"
        elif operator == "/":
            text = rf"\frac{{{bare}}}{{{_bare(factor)}}}"
        else:
            following = _bracketed(_typeset(factor)) if factor.data == "sign" else _typeset(factor)
            text += (r" \cdot " if following.lstrip("{")[0].isdigit() else r"\,") + following
        bare = text
    return sign + text


def _bare(node: Node) -> str:
    return _typeset(subtrees(node)[0] if node.data == "group" else node)


def _bracketed(inside: str) -> str:
    return rf"\left({inside}\right)" if r"\frac" in inside else f"({inside})"
