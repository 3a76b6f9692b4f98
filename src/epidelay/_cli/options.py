"""The arguments that commands share. Nothing heavy is imported until a command runs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epidelay._errors import InputError
from epidelay._files import require_writable

if TYPE_CHECKING:
    from epidelay._model.model import Model


def _writable(path: Path | None) -> Path | None:
    if path is not None:
        require_writable(path)
    return path


def _drawable(path: Path | None) -> Path | None:
    if path is not None:
        from epidelay._present.figures import require_format

        require_format(path)
    return _writable(path)


ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or a name from `epidelay models`.")
]
Scenario = Annotated[
    str | None, typer.Option("--scenario", metavar="NAME", help="Apply a scenario of the model.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter, history.X or initial.X. Repeatable."),
]
Vary = Annotated[
    list[str] | None, typer.Option("--vary", metavar="NAME=LOW:HIGH", help="A parameter's range.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", callback=_drawable, help="Draw to .png, .svg or .pdf."),
]
Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", callback=_writable, help="Write to this file."),
]
Seed = Annotated[int, typer.Option("--seed", min=0, metavar="N", help="Seed of the random numbers.")]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Threads to use. Default: all cores.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]


def chosen_model(name: str, scenario: str | None, settings: list[str] | None) -> Model:
    from epidelay import load
    from epidelay._model.settings import with_settings

    return with_settings(load(name, scenario=scenario), settings or ())


def parsed_ranges(flag: str, texts: list[str] | None) -> dict[str, tuple[float, ...]]:
    """`NAME=A:B[:C]` options as `{NAME: (A, B[, C])}`. The library checks how many numbers it needs."""
    from epidelay._model.expressions import constant

    ranges = {}
    for text in texts or ():
        name, _, numbers = (part.strip() for part in text.partition("="))
        if not name or ":" not in numbers:
            raise InputError(f"{flag} {text}: write NAME=LOW:HIGH, as in {flag} tau=0:10.")
        if name in ranges:
            raise InputError(f"{flag} {text}: {name} is given twice. Give each name once.")
        ranges[name] = tuple(constant(f"{flag} {text}", number) for number in numbers.split(":"))
    return ranges
