"""From a validated document to its symbolic System."""

import functools
import json
from collections.abc import Mapping
from typing import Any

import sympy

from epidelay._errors import ModelError, suggestion
from epidelay._model import limits
from epidelay._model.grammar import Source
from epidelay._model.names import check_names, defined_name, read_definitions
from epidelay._model.schema import Document
from epidelay._model.system import TIME, Expr, NoiseSource, Pulse, System, uses_endemic
from epidelay._model.translate import Translator

_STRUCTURE = ("equations", "definitions", "infected", "new_infections", "noise", "pulses", "nonnegative")


def structure_key(document: Document, outputs: Mapping[str, str]) -> str:
    """Everything in the document that its System depends on: not parameter values, and not the history."""
    structure = {key: document[key] for key in _STRUCTURE if key in document}
    return json.dumps({**structure, "parameters": list(document.get("parameters", ())), "outputs": outputs})


def translator_for(document: Document, extra_parameters: tuple[str, ...] = ()) -> Translator:
    states, parameters = list(document.get("equations", ())), list(document.get("parameters", ()))
    if not states:
        raise ModelError('The model has no equations. Add an [equations] table, such as S = "-beta*S*I".')
    if len(states) > limits.STATES:
        raise ModelError(f"equations: {len(states)} states pass the limit of {limits.STATES}. Merge some.")
    table = document.get("definitions", {})
    definitions = read_definitions(table)
    check_names({"equations": states, "parameters": parameters, "definitions": map(defined_name, table)})
    translator = Translator(states, [*parameters, *extra_parameters], definitions)
    translator.expand_definitions()
    return translator


@functools.lru_cache(maxsize=128)
def system_of(key: str) -> System:
    document = json.loads(key)
    translator = translator_for(document)
    states = list(translator.states)
    rhs = tuple(
        _equation(translator, f"equations.{name}", text) for name, text in document["equations"].items()
    )
    infected = tuple(state_index("infected", name, states) for name in document.get("infected", ()))
    new_infections = _new_infections(translator, document, infected)
    noise = tuple(_noise(translator, name, entry) for name, entry in document.get("noise", {}).items())
    pulses = tuple(_pulse(translator, f"pulses[{i}]", p) for i, p in enumerate(document.get("pulses", ()), 1))
    outputs = tuple(translator.translate(Source.of(*output)) for output in document["outputs"].items())
    delayed, memories = translator.past.used_by(
        [
            *rhs,
            *outputs,
            *new_infections.values(),
            *(amplitude for source in noise for amplitude in source.amplitudes),
            *(value for pulse in pulses for value in pulse.values),
        ]
    )
    for memory in memories:
        _refuse_endemic(Source("a memory", memory.symbol.name), memory.source)
    return System(
        states=tuple(translator.states.values()),
        parameters=tuple(translator.parameters.values()),
        delayed=delayed,
        memories=memories,
        rhs=rhs,
        infected=infected,
        new_infections=new_infections or None,
        noise=noise,
        pulses=pulses,
        outputs=outputs,
        requirements=tuple(translator.requirements.values()),
        nonnegative=document.get("nonnegative", True),
    )


@functools.lru_cache(maxsize=128)
def starting_expressions(key: str, entries: tuple[tuple[str, str], ...]) -> tuple[Expr, ...]:
    """Translate (place, text) entries of the history and initial tables, which may not mention states."""
    translator = translator_for(json.loads(key))
    expressions = []
    for entry in entries:
        source = Source.of(*entry)
        expressions.append(translator.translate(source))
        if any(map(translator.past.is_variable, expressions[-1].free_symbols)):
            fix = "Write it with t, parameters and numbers; put a starting value in [parameters] to share it."
            raise source.error(None, "a starting value cannot depend on a state or a memory", fix)
    return tuple(expressions)


def state_index(place: str, name: str, states: list[str]) -> int:
    if name not in states:
        raise ModelError(f"{place}: '{name}' is not a state. {suggestion(name, states)}")
    return states.index(name)


def _equation(translator: Translator, place: str, written: str | float) -> Expr:
    source = Source.of(place, written)
    return _refuse_endemic(source, translator.translate(source))


def _refuse_endemic(source: Source, expression: Expr) -> Expr:
    if uses_endemic(expression):
        raise source.error(
            None,
            "endemic() is circular here, since the equations are what define the endemic state",
            "Use it in [noise], [history], [initial] or [[pulses]]; here, write the value as a parameter.",
        )
    return expression


def _new_infections(translator: Translator, document: Document, infected: tuple[int, ...]) -> dict[int, Expr]:
    terms = {}
    for name, written in document.get("new_infections", {}).items():
        place = f"new_infections.{name}"
        index = state_index(place, name, list(translator.states))
        if index not in infected:
            raise ModelError(f"{place}: '{name}' is not an infected state. Add it to the list 'infected'.")
        terms[index] = _equation(translator, place, written)
    return terms


def _noise(translator: Translator, name: str, entry: Any) -> NoiseSource:
    shared = isinstance(entry, dict)
    amplitudes = [sympy.S.Zero] * len(translator.states)
    for state, written in (entry if shared else {name: entry}).items():
        place = f"noise.{name}.{state}" if shared else f"noise.{name}"
        index = state_index(place, state, list(translator.states))
        amplitudes[index] = translator.translate(Source.of(place, written))
    return NoiseSource(name, tuple(amplitudes))


def _pulse(translator: Translator, place: str, entry: Document) -> Pulse:
    def time(key: str, written: str | float) -> Expr:
        source = Source.of(f"{place}.{key}", written)
        expression = translator.translate(source)
        if expression.has(TIME) or not expression.free_symbols <= set(translator.parameters.values()):
            raise source.error(None, "this is not a fixed time", "Write it with parameters and numbers only.")
        if key != "until":
            subject = "the pulse interval" if key == "every" else "the pulse time"
            translator.require(expression, subject, source, (0, len(source.text)), strict=key == "every")
        return expression

    if ("at" in entry) == ("every" in entry) or ("at" in entry and entry.keys() & {"start", "until"}):
        raise ModelError(f"{place}: give either at = [times], or every = interval with any start and until.")
    every, start, until = (time(k, entry[k]) if k in entry else None for k in ("every", "start", "until"))
    values = list(translator.states.values())
    for state, written in entry["set"].items():
        index = state_index(f"{place}.set", state, list(translator.states))
        values[index] = translator.translate(Source.of(f"{place}.set.{state}", written))
    at = tuple(time("at", written) for written in entry.get("at", ()))
    return Pulse(at, every, every if start is None else start, until, tuple(values))
