"""States such as cumulative cases, which feed nothing back and never rest while the disease persists."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from epidelay._model.model import Model
from epidelay._model.system import System
from epidelay._stability.conservation import conserved_weights
from epidelay._study import study

Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_NAMED = 8


def steady_study(function: Function) -> Function:
    """A `study` of equilibria. It sees the model without its running totals, and its result says so."""

    @functools.wraps(function)
    def on_the_rest(model: Model, *arguments: Any, **options: Any) -> Any:
        rest = without_running_totals(model)
        result = function(rest, *arguments, **options)
        if rest is model:
            return result
        totals = [name for name in model.states if name not in rest.states]
        names = ", ".join(totals[:_MOST_NAMED]) + " and more" * (len(totals) > _MOST_NAMED)
        note = (
            f"Left out as a running total, which no equation depends on and which need not settle: {names}."
        )
        return dataclasses.replace(result, warnings=(note, *result.warnings))

    return study(cast(Function, on_the_rest))


def without_running_totals(model: Model) -> Model:
    """The model less the uninfected states that nothing depends on; the same object if it has none.

    A state stays if it must rest whenever the others do, as R in a closed SIR model: that is, if some
    conserved quantity includes it and no other such state.
    """
    unread = _unread(model._system)
    if not unread:
        return model
    laws = conserved_weights(model)[0][:, np.isin(model.states, unread)]
    laws = laws / np.where(laws.any(axis=0), np.linalg.norm(laws, axis=0), 1.0)
    shares = np.diagonal(np.linalg.pinv(laws, rcond=1e-9) @ laws)  # 1 where a law has that state alone
    totals = {name for name, share in zip(unread, shares, strict=True) if share < 1 - 1e-9}
    return _without(model, totals) if 0 < len(totals) < len(model.states) else model


@functools.lru_cache(maxsize=64)
def _unread(system: System) -> list[str]:
    if not system.autonomous:
        return []
    amplitudes = (amplitude for source in system.noise for amplitude in source.amplitudes)
    read = set().union(*(term.free_symbols for term in (*system.rhs, *system.sources, *amplitudes)))
    read |= {system.states[tap.state] for tap in system.delayed if tap.symbol in read}
    read |= {system.states[index] for index in system.infected}
    return [state.name for state in system.states if state not in read]


def _without(model: Model, names: set[str]) -> Model:
    def rest(table: dict[str, Any]) -> dict[str, Any]:
        return {name: entry for name, entry in table.items() if name not in names}

    document = {key: value for key, value in model._document.items() if key not in ("claims", "scenarios")}
    document |= {key: rest(document[key]) for key in ("equations", "history", "initial") if key in document}
    if "noise" in document:
        sources = document["noise"].items()
        kept = {key: rest(s) if isinstance(s, dict) else rest({key: s}) for key, s in sources}
        document["noise"] = {key: source for key, source in kept.items() if source}
    # A definition that no equation uses may still mention them.
    document["definitions"] = {**document.get("definitions", {}), **dict.fromkeys(sorted(names), "0")}
    return Model._of(document, {}, model._origin, model._scenarios)
