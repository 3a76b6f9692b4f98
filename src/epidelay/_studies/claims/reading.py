"""From the [[claims]] tables of a model to assertions, with an error for whatever is wrongly written."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import sympy

from epidelay._errors import ModelError, suggestion
from epidelay._model.model import Model
from epidelay._model.schema import number_or_expression
from epidelay._model.text import plain_name
from epidelay._studies.claims.domain import read_domain
from epidelay._studies.claims.phrases import Phrase
from epidelay._studies.claims.sentences import read_sentence
from epidelay._studies.claims.statements import Assertion, Critical
from epidelay._studies.claims.vocabulary import Vocabulary

_KEYS = ("says", "claim", "scenario", "for", "if", "where")
_MEANT = {
    **dict.fromkeys(("then", "that", "statement", "conclusion", "check", "kind", "type"), "claim"),
    **dict.fromkeys(("hypothesis", "given", "when", "assuming", "provided", "condition"), "if"),
    **dict.fromkeys(("ranges", "range", "vary", "over", "at", "set", "parameters", "for_all"), "for"),
}
_FULL_STOP = re.compile(r"(?<!\d)\.\s*$")  # after a digit it is a decimal point
EXAMPLE = """    [[claims]]
    says = "Theorem 2: delays do no harm"
    claim = "endemic is stable for all delays\""""


def read_claims(model: Model) -> list[Assertion]:
    """The claims that apply: all of them, or under a scenario those tied to it or to none."""
    found = []
    for number, table in enumerate(model._document.get("claims", ()), 1):
        place = f"claims[{number}]"
        _require_keys(place, table)
        if (scenario := table.get("scenario")) is not None and scenario not in model.scenarios:
            written = Phrase.of(f"{place}.scenario", scenario)
            raise written.error("the model has no such scenario", suggestion(scenario, model.scenarios))
        if scenario is None or scenario == model.scenario:
            found.append(_assertion(place, table, model))
        elif model.scenario is None:
            found.append(_assertion(place, table, model.with_scenario(scenario)))
    return found


def _require_keys(place: str, table: Mapping[str, Any]) -> None:
    for key, value in table.items():
        if key not in _KEYS:
            fix = f"Did you mean '{_MEANT[key]}'?" if key in _MEANT else suggestion(key, _KEYS)
            raise ModelError(f"{place}.{key}: unknown key. {fix} A claim looks like this:\n{EXAMPLE}")
        if key == "where" and not isinstance(value, Mapping):
            raise ModelError(f'{place}.where: write a table of names, as in where = {{ s = "a/(c + d)" }}.')
        if key != "where" and not isinstance(value, str):
            raise ModelError(f"{place}.{key}: write one piece of text in quotes.")
    if "claim" not in table:
        raise ModelError(
            f"{place}: the key 'claim', which holds what to check, is missing. For example:\n{EXAMPLE}"
        )


def _assertion(place: str, table: Mapping[str, Any], model: Model) -> Assertion:
    whole = Phrase.of(f"{place}.claim", _FULL_STOP.sub("", table["claim"]).replace("≈", "="))
    sentence, clauses = _clauses(whole)
    for key in clauses.keys() & table.keys():
        clauses[key].append(Phrase.of(f"{place}.{key}", table[key]))
    model, ranges = read_domain(model, clauses["for"])
    words = Vocabulary(model, place, _local_names(place, table.get("where", {})))
    statement = read_sentence(sentence, words)
    if isinstance(statement, Critical) and statement.parameter in ranges:
        raise sentence.error(f"{statement.parameter} has both a value and a range", "Leave the range out.")
    conditions = [words.condition(phrase, states=hasattr(statement, "subject")) for phrase in clauses["if"]]
    hypothesis = sympy.And(*conditions) if conditions else None
    text = " ".join(
        [whole.text, *(f"{key} {' '.join(table[key].split())}" for key in clauses if key in table)]
    )
    return Assertion(
        table.get("says", text), text, table.get("scenario"), model, statement, ranges, hypothesis
    )


def _clauses(whole: Phrase) -> tuple[Phrase, dict[str, list[Phrase]]]:
    """The sentence itself, and what follows each "for" and "if" in it."""
    parts = whole.split(r",?\s*\b(?:for|if|when|whenever)\b")
    clauses: dict[str, list[Phrase]] = {"for": [], "if": []}
    for before, clause in itertools.pairwise(parts):
        clauses["for" if "for" in whole.source.text[before.end : clause.start] else "if"].append(clause)
    return parts[0], clauses


def _local_names(place: str, table: Mapping[str, Any]) -> dict[str, float | str]:
    names = {}
    for key, value in table.items():
        try:
            names[plain_name(str(key))] = number_or_expression(value)
        except ValueError as error:
            raise ModelError(f"{place}.where.{key}: {error}.") from None
    return names
