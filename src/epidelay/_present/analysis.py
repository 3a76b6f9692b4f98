"""An analysis as a short summary."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from epidelay._present.blocks import WIDTH, Block, Code, Heading, Paragraph, Table, assignments, number
from epidelay._present.latex import formula
from epidelay._stability.reproduction import reproduction_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._stability.analysis import Analysis, Equilibrium
    from epidelay._stability.roots import Spectrum

_MOST_TERMS = 4
_LONGEST_TERM = 90
_MOST_IN_FULL = 12  # equilibria; more go in a table
_USUAL_ROOTS, _ROOTS_SHOWN = 6, 3


def blocks(result: Analysis) -> list[Block]:
    return [*r0_blocks(result), *equilibrium_blocks(result), *solution_blocks(result)]


def figure(result: Analysis) -> Figure:
    from epidelay._present.plots.analysis import overview

    return overview(result)


def r0_blocks(result: Analysis) -> Iterator[Block]:
    reproduction = result._reproduction
    if result.r0 is None or reproduction.state is None:
        yield Heading("R0")
        yield Paragraph(f"None: {reproduction.reason}")
        return
    yield Heading(f"R0 = {number(result.r0)}")
    if result._formula is not None:
        yield formula("R0", "R_0", result._formula.expression)
    if reproduction.from_history:
        yield Paragraph(_closed_note(result))
    elif result._formula is not None and result._formula.where:
        values = assignments({name.name: value for name, value in result._formula.where.items()})
        yield Paragraph(f"Here {values}, at the disease-free state.")
    elif sum(equilibrium.kind == "disease-free" for equilibrium in result.equilibria) > 1:
        yield Paragraph("It is taken at equilibrium 1.")
    yield from _new_infection_blocks(result)


def _closed_note(result: Analysis) -> str:
    where = result._formula.where if result._formula else {}
    values = f": {assignments({name.name: value for name, value in where.items()})}" if where else ""
    note = f"The model is closed, so R0 is taken at the history with the infected set to zero{values}."
    for position, equilibrium in enumerate(result.equilibria, 1):
        if equilibrium.kind == "disease-free":
            there = reproduction_at(result.model, np.array(list(equilibrium.state.values()))).value
            if there is not None and number(there) != number(result.r0):
                return (
                    f"{note} At equilibrium {position}, which has the history's total, it is {number(there)}."
                )
    return note


def _new_infection_blocks(result: Analysis) -> Iterator[Block]:
    terms = result.new_infections
    if not terms:
        yield Paragraph(
            "No term counts as a new infection. If one should, name it in a [new_infections] table."
        )
        return
    lines = [f"into {name}: {_shortened(term)}" for name, term in list(terms.items())[:_MOST_TERMS]]
    if len(terms) > _MOST_TERMS:
        lines.append(f"and terms of {len(terms) - _MOST_TERMS} more states")
    is_given = result.model._system.new_infections is not None
    yield Paragraph("New infections, as the model gives them:" if is_given else "Counted as new infections:")
    yield Code("\n".join(lines))


def _shortened(term: str) -> str:
    return term if len(term) <= _LONGEST_TERM else f"{term[:_LONGEST_TERM]}..."


def equilibrium_blocks(result: Analysis) -> Iterator[Block]:
    yield Heading("Equilibria")
    yield Paragraph(_extent(result))
    if len(result.equilibria) > _MOST_IN_FULL:
        rows = [
            (
                str(i),
                e.kind,
                e.stability or "unknown",
                number(next(iter(e.roots), None)),
                assignments(e.state, 4, 4),
            )
            for i, e in enumerate(result.equilibria, 1)
        ]
        yield Table(("", "kind", "stability", "rightmost root", "state"), rows)
        return
    for position, (equilibrium, verdict) in enumerate(
        zip(result.equilibria, result._verdicts, strict=True), 1
    ):
        yield Paragraph(f"{position}. {title(equilibrium).capitalize()}")
        lines = [assignments(equilibrium.state), *_remarks(equilibrium, verdict.spectrum)]
        yield Code("\n".join(wrapped for line in lines for wrapped in _wrapped(line)))


def title(equilibrium: Equilibrium) -> str:
    """Such as `endemic, stable`."""
    verdict = equilibrium.stability or "stability unknown"
    if equilibrium.kind == "other":
        return verdict
    is_empty = len(equilibrium.state) > 1 and not any(equilibrium.state.values())
    return f"{equilibrium.kind}{' (all states zero)' * is_empty}, {verdict}"


def _extent(result: Analysis) -> str:
    sort = "non-negative " * result.model._system.nonnegative + "equilibria"
    lead = ""
    if conserved := result.conserved:
        shown = "; ".join(map(_shortened, conserved[:_MOST_TERMS]))
        lead = f"Conserved: {shown}{'; and more' * (len(conserved) > _MOST_TERMS)}. "
        sort += f" with the history's total{'s' * (len(conserved) > 1)}"
    if not result.equilibria:
        return lead + (f"There are no {sort} (proved)." if result.complete else f"No {sort} were found.")
    if any(equilibrium.family for equilibrium in result.equilibria):
        return f"{lead}There are infinitely many equilibria; one member stands for each family."
    if result._other_totals:
        lead += "Equilibrium 1 is the history with no infected. "
        return (
            lead
            + f"The others are {'all the' * result.complete or 'some'} {sort}{' (proved)' * result.complete}."
        )
    return lead + (f"These are all the {sort} (proved)." if result.complete else f"These {sort} were found.")


def _wrapped(line: str) -> list[str]:
    """Broken only after commas, if it has any."""
    joined = re.sub(r"(?<!,) ", "\N{NO-BREAK SPACE}", line) if ", " in line else line
    return [part.replace("\N{NO-BREAK SPACE}", " ") for part in textwrap.wrap(joined, WIDTH - 4)]


def _remarks(equilibrium: Equilibrium, spectrum: Spectrum | None) -> Iterator[str]:
    if spectrum is None:
        return
    roots = equilibrium.roots
    if roots:
        shown = roots if len(roots) > _USUAL_ROOTS else roots[:_ROOTS_SHOWN]
        doubt = "" if equilibrium.verified else " (not verified)"
        yield f"Rightmost roots{doubt}: {', '.join(map(number, shown))}"
    elif equilibrium.verified and math.isfinite(spectrum.horizon):
        yield f"No root lies right of {number(spectrum.horizon, 4)}, and the search can go no further left."
    if equilibrium.stability == "marginal":
        yield "A root lies on the imaginary axis, so the nonlinear terms decide."
    if equilibrium.family:
        names = ", ".join(equilibrium.family[:8]) + ", ..." * (len(equilibrium.family) > 8)
        yield f"One of a family in which {names} can vary; the verdict is for this member."
    if zeros := equilibrium.structural_zeros:
        yield f"Left out: {zeros} structural zero root{'s' * (zeros > 1)}, along neighbouring equilibria."


def solution_blocks(result: Analysis) -> Iterator[Block]:
    if result.model._system.nonnegative:
        yield Heading("Solutions, at these parameter values")
        yield Paragraph(result._nonnegativity.explanation)
        yield Paragraph(result._boundedness.explanation)
        if result._with_delays:
            yield Paragraph(result._with_delays)
