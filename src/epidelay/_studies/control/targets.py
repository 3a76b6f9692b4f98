"""Reading the targets that `keep` gives."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from epidelay._errors import InputError
from epidelay._model.evaluate import evaluate
from epidelay._model.expressions import parse_expression
from epidelay._model.grammar import Node, Source, subtrees
from epidelay._model.model import Model
from epidelay._model.system import Expr, names_in

_USAGE = (
    'Write --keep "I <= 10", --keep "R0 < 1", or --keep stable, "stable(endemic)" or "stable(disease-free)".'
)
R0_NAMES = ("R0", "r0", "R_0")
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


def targets_of(model: Model, keep: str | Sequence[str], varied: Iterable[str]) -> tuple[Target, ...]:
    texts = [keep] if isinstance(keep, str) else keep
    if not isinstance(texts, Sequence) or not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f"Give one or more targets. {_USAGE}")
    constants = {name: value for name, value in model.parameters.items() if name not in varied}
    targets = (target for text in texts for target in _read(model, Source.of("keep", text), constants))
    return tuple(dict.fromkeys(targets))


def free_r0_names(model: Model) -> tuple[str, ...]:
    """The spellings of the reproduction number that the model has not taken for something of its own."""
    declared = {*model.states, *model.parameters, *model._document.get("definitions", ())}
    return tuple(name for name in R0_NAMES if name not in declared)


def _read(model: Model, source: Source, constants: Mapping[str, float]) -> Iterator[Target]:
    if match := _STABLE.fullmatch(source.text):
        kind = re.sub("[ _]", "-", (match[1] or match[2] or "").lower())
        yield Target(f"stable({kind})" if kind else "stable", "stability", "Re λ", equilibrium=kind)
        return
    if not re.search("[<>]", source.text):
        raise source.error(None, "this is not a target", _USAGE)
    parse_expression(model._document, "keep", source.text, condition=True, extra_names=free_r0_names(model))
    for comparison in _comparisons(source, source.parse()):
        yield _target(model, source, comparison, constants)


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
    model: Model, source: Source, comparison: tuple[str, str, str], constants: Mapping[str, float]
) -> Target:
    (left, relation, right), r0_names = comparison, free_r0_names(model)
    first, second = (
        parse_expression(model._document, "keep", side, extra_names=r0_names) for side in (left, right)
    )
    sign = 1 if "<" in relation else -1
    if names_in(second) <= constants.keys():
        subject, formula, level = left, first, evaluate(second, constants)
    elif names_in(first) <= constants.keys():
        subject, formula, level, sign = right, second, evaluate(first, constants), -sign
    else:
        taken = f"({right})" if re.search("[-+]", right) else right
        subject, formula, level = f"{left} - {taken}", first - second, 0.0
    if not math.isfinite(level):
        raise source.error(None, "the level is not a finite number", "Look for a division by zero.")
    used = tuple(name for name in r0_names if name in names_in(formula))
    fixed = names_in(formula) <= {*model.parameters, *used}
    if used and not fixed:
        fix = "R0 does not change with time. Compare it with numbers and parameters only."
        raise source.error(None, "this mixes R0 with states or t", fix)
    kind: Literal["formula", "trajectory"] = "formula" if fixed else "trajectory"
    return Target(" ".join(comparison), kind, subject, level, sign, "=" not in relation, formula, used)
