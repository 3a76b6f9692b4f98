"""The fit in a report, and the command that repeats it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from epidelay._errors import NumericsError
from epidelay._model.model import Model
from epidelay._report.parts import Failure, Part, Picture, command
from epidelay._studies.fitting.fit import Fit, fit


@dataclass(frozen=True)
class FitRequest:
    """`options` are the keywords of `fit`, and `reading` those that `table` was read from `file` with."""

    table: Any
    file: str
    options: Mapping[str, Any]
    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Any, options: Mapping[str, Any]) -> "FitRequest":
        return cls(data, os.fspath(data) if isinstance(data, str | os.PathLike) else "cases.csv", options)

    def run(self, model: Model, workers: int | None) -> Fit | Failure:
        """Bad input is the user's to mend at once, so only a failure of the numerics is kept for the page."""
        try:
            return fit(model, self.table, **self.options, workers=workers)
        except NumericsError as error:
            return Failure(str(error))

    def parts(self, model: Model, result: Fit | Failure) -> Iterator[Part]:
        flags = {**self.options, **self.reading}
        yield command("fit", model, self.file, *(word for item in flags.items() for word in _flag(*item)))
        if isinstance(result, Failure):
            yield result
            return
        yield Picture(
            "fit", result.plot(), "The data, the fitted model with its forecast, and the residuals."
        )
        yield from result._blocks()


def _flag(keyword: str, value: Any) -> list[str]:
    flag = "--" + keyword.replace("_", "-")
    if value is True:
        return [flag]
    if value is None or value is False or (keyword == "seed" and value == 0):
        return []
    if isinstance(value, Mapping):
        value = [name if entry is None else f"{name}={_text(entry)}" for name, entry in value.items()]
    return [
        word
        for entry in (value if isinstance(value, list | tuple) else [value])
        for word in (flag, str(entry))
    ]


def _text(entry: Any) -> str:
    if isinstance(entry, Sequence) and not isinstance(entry, str):
        return ":".join("" if end is None else str(end) for end in entry)
    return str(entry)
