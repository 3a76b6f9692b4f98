"""What a claim says, once it is read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Literal

import sympy

from epidelay._model.model import Model
from epidelay._model.system import Expr
from epidelay._studies.claims.domain import Range


@dataclass(frozen=True)
class Value:
    """A number or formula as it was printed. It stands for anything within `slack` of it."""

    text: str
    expression: Expr
    slack: float = 0.0


@dataclass(frozen=True)
class Subject:
    """The equilibria of some `kind` (any, if None) that meet a `condition` and have the given `values`."""

    text: str
    kind: str | None = None
    condition: Expr | None = None
    values: tuple[tuple[str, Value], ...] = ()


@dataclass(frozen=True)
class Equality:
    left: Value
    right: Value


@dataclass(frozen=True)
class Inequality:
    condition: Expr


@dataclass(frozen=True)
class Existence:
    subject: Subject
    count: Literal["some", "none", "one"]


@dataclass(frozen=True)
class Position:
    subject: Subject
    values: tuple[tuple[str, Value], ...]


@dataclass(frozen=True)
class Roots:
    """`roots` are (real, imaginary) parts. They are the rightmost ones, or else merely among the roots."""

    subject: Subject
    roots: tuple[tuple[Value, Value], ...]
    rightmost: bool


@dataclass(frozen=True)
class Critical:
    subject: Subject
    event: str  # hopf, fold, transcritical, loses, regains or mean-square
    parameter: str
    value: Value
    frequency: Value | None


@dataclass(frozen=True)
class LocalStability:
    subject: Subject
    stability: str


@dataclass(frozen=True)
class MeanSquareStability:
    subject: Subject
    stable: bool


@dataclass(frozen=True)
class GlobalStability:
    subject: Subject


@dataclass(frozen=True)
class Behaviour:
    """What every solution does."""

    kind: Literal["non-negative", "bounded", "dies out"]


Statement = (
    Equality
    | Inequality
    | Existence
    | Position
    | Roots
    | Critical
    | LocalStability
    | MeanSquareStability
    | GlobalStability
    | Behaviour
)


@dataclass(frozen=True)
class Assertion:
    """`statement` holds for `model` at all parameters in `ranges` that meet `hypothesis`."""

    says: str
    text: str
    scenario: str | None
    model: Model
    statement: Statement
    ranges: Mapping[str, Range]
    hypothesis: Expr | None

    @property
    def subject(self) -> Subject | None:
        return getattr(self.statement, "subject", None)

    @property
    def names(self) -> set[str]:
        """Every name that the statement or the hypothesis uses."""
        return set(_names_in((self.statement, self.hypothesis)))


def _names_in(part: object) -> Iterator[str]:
    if isinstance(part, sympy.Basic):
        yield from map(str, part.free_symbols)
    elif isinstance(part, tuple):
        for item in part:
            yield from [item] if isinstance(item, str) else _names_in(item)  # text here is a state's name
    elif is_dataclass(part):
        for value in vars(part).values():
            yield from _names_in(value)
