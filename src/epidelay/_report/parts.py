"""What a report is made of."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure

from epidelay._model.model import Model
from epidelay._model.settings import command_line
from epidelay._present.blocks import Block
from epidelay._studies.claims.check import Claim


@dataclass(frozen=True, eq=False)
class Picture:
    name: str  # of its files
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Command:
    line: str


@dataclass(frozen=True)
class Failure:
    reason: str


@dataclass(frozen=True)
class Topic:
    """A heading within a section, above those that results bring with them."""

    text: str


Part = Block | Picture | Command | Failure | Topic | Claim


@dataclass(frozen=True, eq=False)
class Section:
    key: str
    title: str
    parts: list[Part] = field(default_factory=list)


def command(
    name: str, model: Model, *options: str, vary: dict[str, tuple[float, float]] | None = None
) -> Command:
    ranges = (
        ("--vary", f"{key}={shortest(low)}:{shortest(high)}") for key, (low, high) in (vary or {}).items()
    )
    return Command(command_line(name, model, *(word for pair in ranges for word in pair), *options))


def shortest(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
