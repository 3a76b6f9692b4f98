"""What each data column measures: an expression that may hold `new(...)` and `total(...)`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epidelay._errors import InputError
from epidelay._model.expressions import parse_expression
from epidelay._model.grammar import Node, Source, subtrees
from epidelay._model.model import Model
from epidelay._model.names import defined_name
from epidelay._model.system import Expr

Observe = Mapping[str, str] | Sequence[str] | str
_HOW = 'Write --observe COL=EXPR, as in --observe "cases=new(incidence)".'


@dataclass(frozen=True)
class Observable:
    """`formula` is `text` with each total(x) as a state `_total_k`, and each new(x) as its rise `_new_k`."""

    column: str
    text: str
    formula: str
    has_new: bool
    has_total: bool

    @property
    def place(self) -> str:
        return f"--observe {self.column}"


def observed_texts(observe: Observe | None) -> dict[str, str]:
    """{column: expression}. A column's name may hold anything, so the text splits at its last plain `=`."""
    if isinstance(observe, Mapping):
        pairs = [(str(column), str(text)) for column, text in observe.items()]
    else:
        pairs = []
        for entry in [observe] if isinstance(observe, str) else observe or ():
            found = re.fullmatch(r"(.*[^<>])=(.*)", str(entry), re.DOTALL)
            if not found:
                raise InputError(f"--observe {entry}: name the column and what it measures. {_HOW}")
            pairs.append((found[1].strip(), found[2].strip()))
    if not pairs:
        raise InputError(f"Say which column to fit, and what it measures in the model. {_HOW}")
    if len(dict(pairs)) < len(pairs):
        raise InputError("--observe: a column is given twice. Give each column one expression.")
    return dict(pairs)


def mentioned_names(texts: Mapping[str, str]) -> set[str]:
    trees = (Source.of(f"--observe {column}", text).parse() for column, text in texts.items())
    return {str(node.children[0]) for tree in trees for node in tree.find_data("name")}


def read_observables(model: Model, texts: Mapping[str, str]) -> tuple[tuple[Observable, ...], list[str]]:
    """The observables, and the rates whose running totals they use: `_total_k` is the integral of rate k."""
    rates: list[str] = []
    observables = []
    for column, text in texts.items():
        source = Source.of(f"--observe {column}", text)
        calls = _integrals(model, source, source.parse())
        formula, blanked = source.text, source.text
        for call in reversed(calls):
            rate = source.quote(subtrees(call)[0])
            rates += [rate] * (rate not in rates)
            start, end = call.meta.start_pos, call.meta.end_pos
            formula = f"{formula[:start]}_{call.children[0]}_{rates.index(rate)}{formula[end:]}"
            blanked = f"{blanked[:start]}({rate}){blanked[end:]}"
        parse_expression(model._document, source.place, blanked)  # so that errors quote the user's own names
        kinds = {call.children[0] for call in calls}
        observables.append(Observable(column, source.text, formula, "new" in kinds, "total" in kinds))
    return tuple(observables), rates


def formula_of(model: Model, observable: Observable, rates: int) -> Expr:
    names = tuple(f"_{kind}_{k}" for kind in ("new", "total") for k in range(rates))
    extra = tuple(name for name in names if name not in model.states)
    return parse_expression(model._document, observable.place, observable.formula, extra_names=extra)


def _integrals(model: Model, source: Source, node: Node) -> list[Node]:
    """The calls of new and total from left to right, unless the model has functions of these names."""
    inner = [call for child in subtrees(node) for call in _integrals(model, source, child)]
    name = str(node.children[0]) if node.data == "call" else ""
    if name not in ("new", "total") or _is_the_models(model, name, source.quote(node)):
        return inner
    if inner or len(node.children) != 2:
        raise source.error(node, f"{name}() takes one rate", f"Write it as in {name}(incidence).")
    return [node]


def _is_the_models(model: Model, name: str, call: str) -> bool:
    """`total(t - tau)` looks back at a state called total; `total(incidence)` is still the integral."""
    keys = [
        key for key in (*model.states, *model._document.get("definitions", ())) if defined_name(key) == name
    ]
    return any("(" in key or re.match(rf"{name} *\( *t *[-)]", call) for key in keys)
