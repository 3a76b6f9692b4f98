"""What every result object can do: print, display in Jupyter, plot and turn into JSON."""

from __future__ import annotations

import importlib
import math
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from epidelay._errors import NotApplicableError
from epidelay._files import PathLike, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._present.blocks import Block


class Result:
    """Base of the result classes, each a `@dataclass(frozen=True, repr=False)` with a `warnings` field.

    `_presenter` names a module of `_present` with `blocks(result)` and, if there is a plot,
    `figure(result)`. It is imported on first use, so the numerics never depend on it.
    """

    _presenter: ClassVar[str]
    warnings: tuple[str, ...]

    def _payload(self) -> dict[str, Any]:
        """The JSON keys other than `warnings`; arrays, complex numbers and NaN are allowed."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints: plain lists and numbers, with None for NaN and infinity."""
        return {**plain_data(self._payload()), "warnings": list(self.warnings)}

    def plot(self, file: PathLike | None = None) -> Figure:
        """Draw the result, and save it if `file` (.png, .svg or .pdf) is given."""
        from epidelay._present import figures

        draw = getattr(self._view(), "figure", None)
        if draw is None:
            raise NotApplicableError(f"A {type(self).__name__} has no plot. Print it instead.")
        with figures.house_style():
            figure: Figure = draw(self)
        if file is not None:
            figures.save(figure, file)
        return figure

    def _view(self) -> ModuleType:
        return importlib.import_module(f"epidelay._present.{self._presenter}")

    def _blocks(self, *, warnings: bool = True) -> list[Block]:
        from epidelay._present.blocks import Caution

        cautions = [Caution(text) for text in self.warnings] if warnings else []
        return [*self._view().blocks(self), *cautions]

    def __repr__(self) -> str:
        from epidelay._present.blocks import as_text

        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        from epidelay._present.blocks import as_html

        return as_html(self._blocks())


class TabularResult(Result):
    """A result whose main content is one table."""

    def _csv(self) -> str:
        raise NotImplementedError

    def to_csv(self, file: PathLike | None = None) -> str:
        """The CSV that the command prints. It is also written to `file`, if one is given."""
        text = self._csv()
        if file is not None:
            write_text(file, text)
        return text


def plain_data(value: Any) -> Any:
    """`value` in the types of strict JSON. A complex number becomes `[re, im]`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, complex):
        return [plain_data(value.real), plain_data(value.imag)]
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    return value
