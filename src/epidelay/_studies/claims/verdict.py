"""The outcome of one step of checking a claim."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from epidelay._model.model import Model
from epidelay._model.settings import command_line


@dataclass(frozen=True)
class Verdict:
    """`holds` is None when undecided. A `vacuous` verdict is about parameters on which the claim is silent.

    A refutation names the `witness` on which running `command` (a name and its options) shows the fault.
    """

    holds: bool | None
    evidence: str
    vacuous: bool = False
    certificate: str | None = None
    witness: Model | None = None
    command: tuple[str, ...] = ("analyze",)
    history: Mapping[str, float] | None = None  # one that breaks the claim, if the command needs none
    computed: Mapping[str, Any] = field(default_factory=dict)
    nearness: tuple[float, ...] = ()  # measures that rise as the claim comes nearer to failing

    def command_line(self) -> str | None:
        if self.witness is None:
            return None
        words = shlex.split(command_line(self.command[0], self.witness, *self.command[1:]))
        if self.witness.scenario and "--scenario" not in words:
            words[3:3] = ["--scenario", self.witness.scenario]
        return shlex.join(words)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"
