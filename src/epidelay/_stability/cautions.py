"""What a reader of an analysis must be told: where R0 misleads, and what is not certain."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from epidelay._arrays import Floats
from epidelay._model.model import Model
from epidelay._stability.equilibria import Equilibria
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.reproduction import Reproduction
from epidelay._stability.verdict import Verdict

if TYPE_CHECKING:
    from epidelay._stability.analysis import Equilibrium


def warnings_about(
    model: Model,
    found: Equilibria,
    reproduction: Reproduction,
    equilibria: tuple[Equilibrium, ...],
    verdicts: tuple[Verdict, ...],
) -> tuple[str, ...]:
    return (
        *_r0_warnings(model, reproduction, equilibria),
        *_history_warnings(model, found, reproduction),
        *_doubts(found, verdicts),
    )


def _r0_warnings(
    model: Model, reproduction: Reproduction, equilibria: tuple[Equilibrium, ...]
) -> Iterator[str]:
    if reproduction.value is None:
        if model.infected:
            yield f"There is no R0: {reproduction.reason}"
        return
    if reproduction.value >= 1 - 1e-9 or reproduction.state is None:
        return
    healthy = dict(zip(model.states, reproduction.state.tolist(), strict=True))
    dangers = []
    if any(e.state == healthy and e.stability == "unstable" for e in equilibria):
        invaders = ", ".join(_invaders(model, reproduction.state))
        cause = f", since {invaders} can grow from zero there and R0 does not count that" if invaders else ""
        dangers.append(f"the disease-free state is unstable{cause}")
    endemic = [e for e in equilibria if e.kind == "endemic"]
    if any(e.stability == "stable" for e in endemic):
        dangers.append("a stable endemic state exists, so infection can persist")
    elif endemic:
        dangers.append("an endemic state exists, so a large outbreak need not die out")
    if dangers:
        yield f"R0 < 1 does not mean safe here: {'; and '.join(dangers)}."


def _invaders(model: Model, x: Floats) -> list[str]:
    """The uninfected states that are absent at x and multiply when rare."""
    growth = np.diagonal(field_of(model).jacobian(x, parameter_values(model)))
    return [name for name in np.array(model.states)[(x == 0) & (growth > 0)] if name not in model.infected]


def _doubts(found: Equilibria, verdicts: tuple[Verdict, ...]) -> Iterator[str]:
    if not found.complete and not found.families:
        yield f"The equilibria come from a numerical search, which may have missed some: {found.doubt}."
    for number, verdict in enumerate(verdicts, 1):
        if verdict.spectrum is None:
            yield (
                f"Equilibrium {number} has no characteristic roots and no verdict: {verdict.obstacle}. "
                "Use simulate to see how solutions behave near it."
            )
        elif not verdict.spectrum.verified:
            yield (
                f"The roots of equilibrium {number} are not verified: they could not be counted, so others "
                "may lie further right. This happens when a delay is very long beside the fastest rate."
            )


def _history_warnings(model: Model, found: Equilibria, reproduction: Reproduction) -> Iterator[str]:
    """A state that only holds people for a delay must start with those whom the history put there."""
    conservation = found.conservation
    if conservation.transit is None or reproduction.state is None:
        return
    state = reproduction.state
    surpluses = {
        model.states[pivot]: state[pivot] - excess
        for pivot, weights, excess in zip(
            conservation.pivots, conservation.weights, conservation.excess(state), strict=True
        )
        if np.count_nonzero(weights) == 1 and abs(state[pivot] - excess) > 1e-12 * np.abs(state).max()
    }
    if surpluses:
        (name, surplus), *others = surpluses.items()
        side, fix = ("above", "lower") if surplus > 0 else ("below", "raise")
        likewise = f" Such a difference is also in {', '.join(other for other, _ in others[:8])}" * bool(
            others
        )
        yield (
            f"{name} starts {abs(surplus):.7g} {side} the number that entered it during the history and have "
            f"yet to leave, and it keeps that difference for ever. If that is not meant, {fix} its value "
            f"under [initial] by as much.{likewise}{' and more' * (len(others) > 8)}{'.' * bool(others)}"
        )
