"""Reading the targets that `keep` gives."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from epidelay._errors import InputError
from epidelay._model.evaluate import evaluate
from epidelay._model.expressions import parse_expression
from epidelay._model.grammar import Node, Source, subtrees
from epidelay._model.model import Model
from epidelay._model.system import Expr

_USAGE = (
    'Write --keep "I <= 10", --keep "R0 < 1", or --keep stable, "stable(endemic)" or "stable(disease-free)".'
)
_STABLE = re.compile(
    r"stable(?:[ (:=]+(endemic|disease[- _]free) *\)?)?|(endemic|disease[- _]free)(?: is)?[ :]+stable", re.I
)


@dataclass(frozen=True)
class Target:
    """`sign * subject < sign * level`, or `<=` unless `strict`.

    The subject of a "trajectory" must obey at every time in the window; that of a "formula" holds only
    parameters and R0; and that of "stability" is the real part of the rightmost root of an `equilibrium`.
    """

    text: str
    kind: Literal["trajectory", "formula", "stability"]
    subject: str
    level: float = 0.0
    sign: int = 1
    strict: bool = True
    formula: Expr | None = None
    r0_names: tuple[str, ...] = ()  # those in the formula that stand for the reproduction number
    equilibrium: str = ""


def targets_of(model: Model, keep: str | Sequence[str]) -> tuple[Target, ...]:
    texts = [keep] if isinstance(keep, str) else keep
    if not isinstance(texts, Sequence) or not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f"Give one or more targets. {_USAGE}")
    return tuple(dict.fromkeys(target for text in texts for target in _read(model, Source.of("keep", text))))


def declared_names(model: Model) -> set[str]:
    return {*model.states, *model.parameters, *model._document.get("definitions", ())}


def _read(model: Model, source: Source) -> Iterator[Target]:
    if match := _STABLE.fullmatch(source.text):
        kind = re.sub("[ _]", "-", (match[1] or match[2] or "").lower())
        yield Target(f"stable({kind})" if kind else "stable", "stability", "Re λ", equilibrium=kind)
        return
    if not re.search("[<>]", source.text):
        raise source.error(None, "this is not a target", _USAGE)
    r0_names = tuple(sorted({"R0", "r0", "R_0"} - declared_names(model)))
    parse_expression(model._document, "keep", source.text, condition=True, extra_names=r0_names)
    for left, relation, right in _comparisons(source, source.parse()):
        yield _target(model, source, left, relation, right, r0_names)


def _comparisons(source: Source, node: Node) -> Iterator[tuple[str, str, str]]:
    parts = subtrees(node)
    if node.data in ("both", "group"):
        for part in parts:
            yield from _comparisons(source, part)
    elif node.data == "comparison":
        sides = list(map(source.quote, parts))
        yield from zip(sides, map(str, node.children[1::2]), sides[1:], strict=False)
    else:
        fix = "Give each comparison its own --keep. For either of two, run control once for each."
        raise source.error(node, "a target must be a comparison, or several that all hold", fix)


def _target(
    model: Model, source: Source, left: str, relation: str, right: str, r0_names: tuple[str, ...]
) -> Target:
    first, second = (
        parse_expression(model._document, "keep", side, extra_names=r0_names) for side in (left, right)
    )
    sign = 1 if "<" in relation else -1
    if second.is_number:
        subject, formula, level = left, first, evaluate(second, {})
    elif first.is_number:
        subject, formula, level, sign = right, second, evaluate(first, {}), -sign
    else:
        subject, formula, level = (
            f"{left} - {f'({right})' if re.search('[-+]', right) else right}",
            first - second,
            0.0,
        )
    names = {name.name for name in formula.free_symbols}
    used = tuple(name for name in r0_names if name in names)
    fixed = names <= {*model.parameters, *used}
    if used and not fixed:
        fix = "R0 does not change with time. Compare it with numbers and parameters only."
        raise source.error(None, "this mixes R0 with states or t", fix)
    kind: Literal["formula", "trajectory"] = "formula" if fixed else "trajectory"
    return Target(
        f"{left} {relation} {right}", kind, subject, level, sign, "=" not in relation, formula, used
    )
