"""The exceptions that epidelay raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from epidelay._integrate.solution import Solution


class EpidelayError(Exception):
    """Base of every error that epidelay raises."""


class InputError(EpidelayError, ValueError):
    """An argument or a file is wrong. The message gives the place, the cause and the fix."""


class ModelError(InputError):
    """The model is wrong as written."""


class DataError(InputError):
    """A data file cannot be read, or cannot be read in only one way."""


class NotApplicableError(InputError):
    """The model is valid, but this study has no meaning for it or does not support it."""


class NumericsError(EpidelayError):
    """A computation failed to reach an answer that can be trusted."""


class SimulationError(NumericsError):
    """A simulation stopped early, at `time` and `state`. `solution` holds the output up to there."""

    def __init__(
        self,
        message: str,
        time: float = 0.0,
        state: dict[str, float] | None = None,
        solution: Solution | None = None,
    ) -> None:
        super().__init__(message)
        self.time = time
        self.state = state or {}
        self.solution = solution


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or else lists the known names."""
    names = list(known)
    nearest = [other for other in names if other.casefold() == name.casefold()]
    nearest += difflib.get_close_matches(name[:100], names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """The option `name` as an int, or an error that gives its range."""
    number = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else None
    if number is None or number < least or (most is not None and number > most):
        allowed = f", {least} or more" if most is None else f" from {least} to {most:,}"
        raise InputError(f"{name} is {value!r}. Give a whole number{allowed}.")
    return number
