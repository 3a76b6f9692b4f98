"""The layout of a model file, and the overlay of a scenario on it."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from pydantic_core import CoreSchema, SchemaValidator, ValidationError, core_schema

from epidelay._errors import ModelError, suggestion
from epidelay._model.grammar import NAME
from epidelay._model.names import defined_name
from epidelay._model.text import plain_expression, plain_name

FORMAT = 1
Document = dict[str, Any]
_TABLES = ("parameters", "definitions", "equations", "history", "initial", "new_infections", "noise")


def number_or_expression(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError("write a number, or an expression in quotes")
    if not -1e308 <= value <= 1e308:
        raise ValueError("write a finite number")
    return float(value)


def _noise_entry(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(state): number_or_expression(amplitude) for state, amplitude in value.items()}
    return number_or_expression(value)


def _times(value: Any) -> list[float | str]:
    return list(map(number_or_expression, value if isinstance(value, list | tuple | np.ndarray) else [value]))


def _keys(fields: Mapping[str, CoreSchema], required: str = "") -> CoreSchema:
    typed = {
        key: core_schema.typed_dict_field(kind, required=key == required) for key, kind in fields.items()
    }
    return core_schema.typed_dict_schema(typed, extra_behavior="forbid")


def _table_of(read: Callable[[Any], Any]) -> CoreSchema:
    return core_schema.dict_schema(_TEXT, _read_by(read))


# Pydantic's validator without its model classes, whose import would add a tenth to every start-up.
_TEXT, _read_by = core_schema.str_schema(), core_schema.no_info_plain_validator_function
_PULSE = {
    "at": _read_by(_times),
    **dict.fromkeys(("every", "start", "until"), _read_by(number_or_expression)),
    "set": _table_of(number_or_expression),
}
_OVERLAY: dict[str, CoreSchema] = {
    **dict.fromkeys(("name", "description", "source", "time_unit"), _TEXT),
    "infected": core_schema.list_schema(_TEXT),
    "nonnegative": core_schema.bool_schema(strict=True),
    **{table: _table_of(_noise_entry if table == "noise" else number_or_expression) for table in _TABLES},
    "pulses": core_schema.list_schema(_keys(_PULSE, required="set")),
}
_FILE: dict[str, CoreSchema] = {
    **_OVERLAY,
    "format": core_schema.int_schema(),
    "scenarios": core_schema.dict_schema(_TEXT, _keys(_OVERLAY)),
    "claims": core_schema.list_schema(core_schema.dict_schema(_TEXT)),  # `check` reads their own keys
}
_VALIDATOR = SchemaValidator(_keys(_FILE))


def validated(raw: Mapping[str, Any]) -> Document:
    """The document as plain dicts and lists, with only the keys that were given and names in one spelling."""
    if raw.get("format", FORMAT) != FORMAT:
        raise ModelError(
            f"format: this file is in format {raw['format']!r}, and this epidelay reads format {FORMAT}. "
            "Upgrade epidelay."
        )
    try:
        document: Document = _VALIDATOR.validate_python(raw)
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise _explained(problems[0]) from None
    for overlay in (document, *document.get("scenarios", {}).values()):
        _respell(overlay)
    _check_scenarios(document)
    return document


def overlaid(document: Document, overlay: Document) -> Document:
    """Tables merge entry by entry; every other key is replaced whole."""
    merged = {**document, **overlay}
    for table in _TABLES:
        if table in overlay:
            entries = document.get(table, {})
            if table == "definitions":
                replaced = set(map(defined_name, overlay[table]))
                entries = {key: value for key, value in entries.items() if defined_name(key) not in replaced}
            merged[table] = {**entries, **overlay[table]}
    return merged


def _check_scenarios(document: Document) -> None:
    """A scenario may add a name, but one that nothing uses is a misspelling that would change nothing."""
    scenarios = document.get("scenarios", {})
    used = set(_words([document, *scenarios.values()])) if scenarios else set()
    for scenario, overlay in scenarios.items():
        for table in ("parameters", "definitions"):
            known = list(map(defined_name, document.get(table, ())))
            for name in map(defined_name, overlay.get(table, ())):
                if name not in known and name not in used:
                    raise ModelError(
                        f"scenarios.{scenario}.{table}.{name}: the model has no '{name}', and nothing uses "
                        f"it. {suggestion(name, known)}"
                    )


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from re.findall(NAME, plain_expression(value))
    elif isinstance(value, dict):
        yield from _words([item for key, item in value.items() if key not in ("scenarios", "description")])
    elif isinstance(value, list):
        for item in value:
            yield from _words(item)


def _respell(overlay: Document) -> None:
    for table in _TABLES:
        if table in overlay:
            overlay[table] = _with_plain_keys(overlay[table], table)
    for pulse in overlay.get("pulses", ()):
        pulse["set"] = _with_plain_keys(pulse["set"], "pulses.set")
    if "infected" in overlay:
        overlay["infected"] = list(dict.fromkeys(map(plain_name, overlay["infected"])))


def _with_plain_keys(table: Mapping[str, Any], place: str) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in table.items():
        if plain_name(key) in entries:
            raise ModelError(f"{place}.{key}: this name stands twice, in two spellings. Remove one.")
        entries[plain_name(key)] = _with_plain_keys(value, place) if isinstance(value, dict) else value
    return entries


def _explained(problem: Mapping[str, Any]) -> ModelError:
    path = problem["loc"]
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    if problem["type"] == "extra_forbidden":
        owner = _FILE if len(path) == 1 else _PULSE if isinstance(path[-2], int) else _OVERLAY
        return ModelError(f"{place}: unknown table or key. {suggestion(str(path[-1]), owner)}")
    if len(path) == 2 and path[0] in _TABLES and path[1] in ("infected", "nonnegative"):
        return ModelError(f"{place}: '{path[1]}' is a top-level key. Move it above the first [table].")
    fixes = {
        "missing": 'this is missing. Add it, as in set = { S = "0.8*S" }',
        "dict_type": "this must be a table of name = value lines",
        "list_type": 'write a list, such as ["I"]'
        if path[-1] == "infected"
        else f"write [[{path[-1]}]] above each",
        "string_type": "write text in quotes",
        "bool_type": "write true or false",
    }
    return ModelError(f"{place}: {fixes.get(problem['type'], problem['msg'].removeprefix('Value error, '))}.")
