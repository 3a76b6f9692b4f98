"""The Model: equations, parameter values and a history."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import sympy

from epidelay._errors import ModelError, suggestion
from epidelay._files import PathLike, write_text
from epidelay._model.build import starting_expressions, state_index, structure_key, system_of
from epidelay._model.evaluate import evaluate
from epidelay._model.expressions import constant
from epidelay._model.schema import FORMAT, Document, overlaid, validated
from epidelay._model.system import TIME, Expr, System
from epidelay._model.text import plain_name

Entries = Mapping[str, float | str]


class Model:
    """An immutable model. The arguments are the keys and tables of a model file."""

    __slots__ = ("_document", "_history", "_initial", "_key", "_origin", "_outputs", "_scenarios", "_system")

    _document: Document
    _system: System
    _key: str  # identifies the System
    _history: tuple[float | Expr, ...]  # each state for t <= 0
    _initial: tuple[float | Expr, ...]  # each state at t = 0
    _outputs: Mapping[str, str]  # {place for error messages: expression}, recorded beside the states
    _origin: str | None  # the catalog name or path it was loaded from
    _scenarios: tuple[str, ...]  # those applied, in order

    def __init__(
        self,
        *,
        equations: Entries,
        history: Entries,
        parameters: Entries | None = None,
        definitions: Entries | None = None,
        infected: Sequence[str] | None = None,
        initial: Entries | None = None,
        new_infections: Entries | None = None,
        noise: Mapping[str, float | str | Entries] | None = None,
        pulses: Sequence[Mapping[str, Any]] | None = None,
        claims: Sequence[Mapping[str, Any]] | None = None,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        nonnegative: bool | None = None,
        name: str | None = None,
        description: str | None = None,
        source: str | None = None,
        time_unit: str | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key != "self" and value is not None}
        self.__setstate__((validated(given), {}, None, ()))

    @classmethod
    def _of(
        cls,
        document: Document,
        outputs: Mapping[str, str],
        origin: str | None = None,
        scenarios: tuple[str, ...] = (),
    ) -> Model:
        model = cls.__new__(cls)
        model.__setstate__((document, outputs, origin, scenarios))
        return model

    def __getstate__(self) -> tuple[Document, Mapping[str, str], str | None, tuple[str, ...]]:
        return self._document, self._outputs, self._origin, self._scenarios

    def __setstate__(self, state: tuple[Document, Mapping[str, str], str | None, tuple[str, ...]]) -> None:
        document, self._outputs, self._origin, self._scenarios = state
        written = document.get("parameters", {})
        values = {name: constant(f"parameters.{name}", value) for name, value in written.items()}
        self._document = {**document, "parameters": values}
        self._key = structure_key(document, self._outputs)
        self._system = system_of(self._key)
        self._read_start()
        self._check_requirements()

    @property
    def name(self) -> str:
        return str(self._document.get("name") or self._origin or "Model")

    @property
    def description(self) -> str:
        return str(self._document.get("description", ""))

    @property
    def source(self) -> str:
        return str(self._document.get("source", ""))

    @property
    def time_unit(self) -> str:
        return str(self._document.get("time_unit", ""))

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self._document["equations"])

    @property
    def infected(self) -> tuple[str, ...]:
        return tuple(self._document.get("infected", ()))

    @property
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(self._document["parameters"])

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names that `with_scenario` accepts."""
        return tuple(self._document.get("scenarios", ()))

    @property
    def scenario(self) -> str | None:
        """The scenario last applied, if any."""
        return self._scenarios[-1] if self._scenarios else None

    def with_parameters(self, values: Entries | None = None, /, **more: float | str) -> Model:
        """A copy with other parameter values. Nothing is compiled again."""
        parameters = dict(self._document["parameters"])
        for name, value in {**(values or {}), **more}.items():
            parameters[self._parameter_name(name)] = constant(f"parameters.{name}", value)
        model = self._with_table("parameters", parameters)
        model._check_requirements()
        return model

    def with_history(self, values: Entries | None = None, /, **more: float | str) -> Model:
        """A copy with another history (t <= 0) for some states: numbers, or expressions in t."""
        return self._with_start("history", {**(values or {}), **more})

    def with_initial(self, values: Entries | None = None, /, **more: float | str) -> Model:
        """A copy in which some states jump from their history to these values at t = 0."""
        return self._with_start("initial", {**(values or {}), **more})

    def with_scenario(self, name: str) -> Model:
        """A copy with the named scenario laid over this model as it stands."""
        if name not in self.scenarios:
            raise ModelError(f"The model has no scenario '{name}'. {suggestion(name, self.scenarios)}")
        document = overlaid(self._document, self._document["scenarios"][name])
        try:
            return Model._of(document, self._outputs, self._origin, (*self._scenarios, name))
        except ModelError as error:
            raise ModelError(f"scenario {name}, {error}") from None

    def to_toml(self) -> str:
        """The model as the text of a model file."""
        import tomli_w

        return tomli_w.dumps({"format": FORMAT, **self._document})

    def save(self, file: PathLike) -> None:
        write_text(file, self.to_toml())

    def _extended(self, overlay: Document | None = None, outputs: Mapping[str, str] | None = None) -> Model:
        """A copy with further table entries, and further expressions to record when it is solved."""
        document = overlaid(self._document, validated(overlay or {}))
        return Model._of(document, {**self._outputs, **(outputs or {})}, self._origin, self._scenarios)

    def _parameter_name(self, name: str) -> str:
        """`name` as the model spells it, or an error that offers the nearest parameter."""
        known = self._document["parameters"]
        if (plain := plain_name(name)) not in known:
            raise ModelError(f"The model has no parameter '{name}'. {suggestion(plain, known)}")
        return plain

    def _with_table(self, table: str, entries: Mapping[str, Any]) -> Model:
        model = Model.__new__(Model)
        for slot in self.__slots__:
            setattr(model, slot, getattr(self, slot))
        model._document = {**self._document, table: entries}
        return model

    def _with_start(self, table: str, entries: Entries) -> Model:
        changes = {
            plain_name(name): value if isinstance(value, str) else constant(f"{table}.{name}", value)
            for name, value in entries.items()
        }
        model = self._with_table(table, {**self._document.get(table, {}), **changes})
        model._read_start()
        return model

    def _read_start(self) -> None:
        states = list(self.states)
        tables = {table: self._document.get(table, {}) for table in ("history", "initial")}
        entries = {}
        for table, values in tables.items():
            for name, value in values.items():
                state_index(f"{table}.{name}", name, states)
                entries[f"{table}.{name}"] = value
        if missing := [name for name in states if name not in tables["history"]]:
            raise ModelError(
                f"history: the history of {', '.join(missing[:10])} is missing. Every state needs its value "
                f"for t <= 0: under [history], add a line such as {missing[0]} = 1."
            )
        if texts := {place: value for place, value in entries.items() if isinstance(value, str)}:
            expressions = starting_expressions(self._key, tuple(texts.items()))
            entries |= {place: _simplest(value) for place, value in zip(texts, expressions, strict=True)}
        self._history = tuple(entries[f"history.{name}"] for name in states)
        starts = (entries.get(f"initial.{name}", entries[f"history.{name}"]) for name in states)
        self._initial = tuple(
            v if isinstance(v, float) else _simplest(v.xreplace({TIME: sympy.S.Zero})) for v in starts
        )

    def _check_requirements(self) -> None:
        for requirement in self._system.requirements:
            value = evaluate(requirement.expression, self._document["parameters"])
            if not math.isfinite(value) or value < 0 or (requirement.strict and value == 0):
                raise requirement.error(value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self._key, self._document) == (other._key, other._document)

    def __hash__(self) -> int:
        return hash((self._key, *self.parameters.values()))

    def __repr__(self) -> str:
        lines = [self.name + (f" ({self.scenario})" if self.scenario else "")]
        lines += [f"  {state}' = {text}" for state, text in self._document["equations"].items()]
        lines += [f"  {key} = {text}" for key, text in self._document.get("definitions", {}).items()]
        if self.parameters:
            lines.append(
                "  " + ", ".join(f"{name} = {value:.10g}" for name, value in self.parameters.items())
            )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _simplest(expression: Expr) -> float | Expr:
    return evaluate(expression, {}) if expression.is_number else expression
