"""Showing a result: the answer on standard output, and everything else on standard error."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

from epidelay._execution.progress import announce
from epidelay._present.blocks import Caution, as_text

if TYPE_CHECKING:
    from epidelay._result import Result


def show(
    result: Result,
    *,
    as_json: bool,
    plot: Path | None = None,
    text: str | None = None,
    error: str | None = None,
) -> None:
    """Print the result as JSON, as `text` (such as CSV) if given, or else as its summary.

    `error` marks the JSON of a result that is only partial.
    """
    if as_json:
        print(json.dumps(result.to_dict() | ({"error": error} if error else {}), allow_nan=False))
    else:
        print(as_text(result._blocks(warnings=False)) + "\n" if text is None else text, end="", flush=True)
        for warning in result.warnings:
            announce(as_text([Caution(warning)]))
    if plot is not None:
        result.plot(plot)
