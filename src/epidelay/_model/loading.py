"""Loading a model from a file or from the catalog."""

import os
import re
import tomllib
from importlib import resources
from pathlib import Path

from epidelay._errors import InputError, ModelError, suggestion
from epidelay._files import PathLike, write_text
from epidelay._model import limits
from epidelay._model.model import Model
from epidelay._model.schema import validated
from epidelay._model.text import decode, plain_toml


def load(model: PathLike, *, scenario: str | None = None) -> Model:
    """Load the model file at a path, or the catalog model of that name. A file wins over the catalog."""
    origin = os.fspath(model)
    text = _text_of(origin)
    try:
        loaded = Model._of(validated(_tables(text)), {}, origin)
        return loaded if scenario is None else loaded.with_scenario(scenario)
    except ModelError as error:
        raise ModelError(f"{origin}: {error}") from None


def models() -> dict[str, Model]:
    """The catalog, by name."""
    return {name: Model._of(validated(_tables(_catalog_text(name))), {}, name) for name in catalog_names()}


def new(name: str, file: PathLike) -> Path:
    """Copy a catalog model, with its comments, to a new file to edit."""
    if name not in catalog_names():
        raise InputError(f"The catalog has no model '{name}'. {suggestion(name, catalog_names())}")
    if os.path.lexists(file):
        raise InputError(f"{file} already exists. Choose another name, or delete it first.")
    write_text(file, _catalog_text(name))
    return Path(file)


def catalog_names() -> list[str]:
    entries = resources.files("epidelay._catalog").iterdir()
    return sorted(entry.name.removesuffix(".toml") for entry in entries if entry.name.endswith(".toml"))


def _catalog_text(name: str) -> str:
    return (resources.files("epidelay._catalog") / f"{name}.toml").read_text(encoding="utf-8")


def _text_of(origin: str) -> str:
    if not os.path.isfile(origin) and origin in catalog_names():
        return _catalog_text(origin)
    try:
        with open(origin, "rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        hint = suggestion(origin, catalog_names())
        raise ModelError(f"There is no file '{origin}', and no catalog model of that name. {hint}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise ModelError(f"Cannot read {origin}: {reason}. Give the path of a model file.") from None
    if len(raw) > limits.FILE_BYTES:
        raise ModelError(f"{origin} is larger than the limit of 1 MB. Check that it is a model file.")
    return decode(raw, origin)


def _tables(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(plain_toml(text))
    except RecursionError:
        raise ModelError(
            "its lists or tables are nested too deeply. Check that it is a model file."
        ) from None
    except ValueError as error:
        raise _toml_error(str(error), text) from None


def _toml_error(message: str, text: str) -> ModelError:
    position = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)", message)
    lines = text.split("\n")
    if position is None:
        return ModelError(f"this is not valid TOML: {message}.")
    row = int(position[1] or len(lines))
    line = lines[row - 1]
    column = min(int(position[2] or len(line) + 1), len(line) + 1) - 1
    fix = 'Write each entry as name = value, with decimal points, and expressions in quotes: S = "-beta*S*I".'
    if "overwrite" in message or "twice" in message:
        fix = "This name or table stands twice. Remove one."
    elif line.lstrip().startswith("```"):
        fix = "Remove the lines that start with ```. They belong to the page that this was copied from."
    elif re.match(r"\s*\w+\([^=]*=", line):
        fix = 'Put the name of a function in quotes: "f(x)" = "...".'
    start = max(0, column - 60)
    excerpt = f"    {line[start : column + 60]}\n    {' ' * (column - start)}^"
    return ModelError(f"line {row} is not valid TOML: {message[: position.start()]}\n{excerpt}\n{fix}")
