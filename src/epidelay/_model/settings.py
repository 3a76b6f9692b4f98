"""`NAME=VALUE` settings of a model, and the command-line arguments that rebuild a model."""

import shlex
from collections.abc import Iterable

from epidelay._errors import EpidelayError, ModelError, suggestion
from epidelay._model.loading import load
from epidelay._model.model import Model
from epidelay._model.text import plain_name


def with_settings(model: Model, settings: Iterable[str]) -> Model:
    """Apply `tau=1`, `history.S=3` and `initial.I=1` settings. Parameters change together, not in turn."""
    tables: dict[str, dict[str, str]] = {"parameters": {}, "history": {}, "initial": {}}
    for setting in settings:
        key, equals, value = setting.partition("=")
        table, _, name = plain_name(key).rpartition(".")
        if not equals or not name:
            raise ModelError(f"--set {setting}: write NAME=VALUE, as in --set tau=1.5.")
        if table and table not in tables:
            raise ModelError(f"--set {setting}: '{table}' cannot be set. {suggestion(table, tables)}")
        if not table and name in model.states:
            raise ModelError(
                f"--set {setting}: {name} is a state. Write --set history.{name}={value} for its history, "
                f"or --set initial.{name}={value} for a jump at t = 0."
            )
        tables[table or "parameters"][name] = value
    try:
        model = model.with_parameters(tables["parameters"])
        model = model.with_history(tables["history"]) if tables["history"] else model
        return model.with_initial(tables["initial"]) if tables["initial"] else model
    except ModelError as error:
        raise ModelError(f"--set: {error}") from None


def command_line(command: str, model: Model, *options: str) -> str:
    """The shell command that runs `command` on this very model.

    A model built in Python is called model.toml, which is where the reader must `save` it.
    """
    return shlex.join(["epidelay", command, *_model_arguments(model), *options])


def _model_arguments(model: Model) -> list[str]:
    try:
        stored = load(model._origin, scenario=model.scenario) if model._origin else None
    except EpidelayError:
        stored = None
    if stored is None or not model._document["equations"].items() <= stored._document["equations"].items():
        return ["model.toml", *_differences({}, model)]
    words = [str(model._origin), *(("--scenario", model.scenario) if model.scenario else ())]
    return words + _differences(stored._document, model)


def _differences(before: dict[str, dict[str, object]], model: Model) -> list[str]:
    words = []
    for table, prefix in (("parameters", ""), ("history", "history."), ("initial", "initial.")):
        for name, value in model._document.get(table, {}).items():
            if before.get(table, {}).get(name) != value:
                words += ["--set", f"{prefix}{name}={str(value).removesuffix('.0')}"]
    return words
