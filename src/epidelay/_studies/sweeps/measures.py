"""What a sweep can measure, and how it is spelled."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from epidelay._errors import InputError, suggestion
from epidelay._model.text import plain_expression
from epidelay._studies.sweeps.steady import EQUILIBRIA

SIMULATED = ("peak", "peak_time", "final")
_KINDS = ("r0", "rightmost", "frequency", *SIMULATED)
_CALL = re.compile(r"([\w-]+) *(?:\((.*)\))?")
_USAGE = "Write r0, rightmost, frequency, peak(I), peak_time(I) or final(I), with any expression for I."


@dataclass(frozen=True)
class Measure:
    """`argument` is an expression if the measure is simulated, and otherwise a kind of equilibrium or ""."""

    column: str
    kind: str
    argument: str


def measures_of(written: str | Sequence[str], taken: Iterable[str]) -> tuple[Measure, ...]:
    """Each column is named as its measure was written, with a trailing _ if that name is `taken`."""
    texts = [written] if isinstance(written, str) else written
    if not isinstance(texts, Sequence) or not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f"Give one or more measures, each with --measure. {_USAGE}")
    measures, names = [], set(taken)
    for text in dict.fromkeys(map(plain_expression, texts)):
        column = text
        while column in names:
            column += "_"
        names.add(column)
        measures.append(Measure(column, *_parsed(text)))
    return tuple(measures)


def _parsed(text: str) -> tuple[str, str]:
    match = _CALL.fullmatch(text)
    if match is None:
        raise InputError(f"measure {text:.80}: this is not a measure. {_USAGE}")
    kind, argument = match[1].lower().replace("-", "_"), (match[2] or "").strip()
    if kind not in _KINDS or (kind in SIMULATED and not argument) or (kind == "r0" and argument):
        raise InputError(f"measure {text:.80}: this is not a measure. {_USAGE}")
    if kind not in SIMULATED and argument and argument not in EQUILIBRIA:
        raise InputError(
            f"measure {text:.80}: '{argument:.80}' is not a kind of equilibrium. "
            f"{suggestion(argument, EQUILIBRIA)}"
        )
    return kind, argument
