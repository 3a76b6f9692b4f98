"""The formulas inside a claim: the model's own language, with R0 and the claim's `where` added."""

from collections.abc import Mapping

import sympy

from epidelay._errors import ModelError
from epidelay._model.build import translator_for
from epidelay._model.grammar import Source
from epidelay._model.model import Model
from epidelay._model.names import defined_name
from epidelay._model.system import TIME, Expr, symbol
from epidelay._studies.claims.domain import printed_slack
from epidelay._studies.claims.phrases import Phrase
from epidelay._studies.claims.statements import Value

COMPUTED_R0 = symbol("(R0)")  # no name of a user's can be spelt so


class Vocabulary:
    def __init__(self, model: Model, place: str, where: Mapping[str, float | str]) -> None:
        self.model = model
        definitions = model._document.get("definitions", {})
        taken = {*model.states, *model.parameters, *map(defined_name, definitions)}
        if clash := next((key for key in where if defined_name(key) in taken), None):
            raise ModelError(f"{place}.where.{clash}: the model already uses this name. Choose another.")
        taken |= set(map(defined_name, where))
        self._spellings = tuple(name for name in ("R0", "R_0") if name not in taken)
        try:
            document = {**model._document, "definitions": {**definitions, **where}}
            self._translator = translator_for(document, self._spellings)
        except ModelError as error:
            raise ModelError(str(error).replace("definitions.", f"{place}.where.", 1)) from None

    def condition(self, phrase: Phrase, *, states: bool) -> Expr:
        """With `states`, a state's name stands for its value at the equilibrium that the claim is about."""
        parts = [phrase] if len(phrase.split(r"\bor\b")) > 1 else phrase.split(r",\s*and\b|,|\band\b")
        found = []
        for part in parts:
            sides = [side.text for side in part.split(r"(?<![<>])==?")]
            text = f"{sides[0]} <= {sides[1]} <= {sides[0]}" if len(sides) == 2 else part.text
            found.append(self._checked(part, text, True, states))
        return sympy.And(*found)

    def value(self, phrase: Phrase, text: str | None = None) -> Value:
        """`text` replaces the phrase's own, for each reading of a ±."""
        text = phrase.text if text is None else text
        return Value(text, self._checked(phrase, text, False, False), printed_slack(text.replace(" ", "")))

    def _checked(self, phrase: Phrase, text: str, condition: bool, states: bool) -> Expr:
        if not text:
            raise phrase.error("something is missing here", "Write a number or a formula.")
        expression = self._translator.translate(Source(phrase.source.place, text), condition=condition)
        system = self.model._system
        expression = system.at_rest(expression).xreplace(
            {symbol(name): COMPUTED_R0 for name in self._spellings}
        )
        names = expression.free_symbols - {*system.parameters, *system.endemic_symbols, COMPUTED_R0}
        if TIME in names or names - set(system.states):
            raise phrase.error("a claim cannot depend on time", "Write it without t, delays or memories.")
        if names and not states:
            name = min(names, key=sympy.default_sort_key)
            fix = f"Write endemic({name}) for its endemic value"
            fix += ", or R_0 for the reproduction number." if name.name == "R0" else "."
            raise phrase.error(f"{name} is a state", fix)
        return expression
