"""The answer of `control` in words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from epidelay._present.blocks import Block, Heading, Paragraph, Table, assignments, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._studies.control.control import Control
    from epidelay._studies.control.judge import Reading

_FRONTIER_ROWS = 10


def blocks(result: Control) -> list[Block]:
    if result.value is None:
        answer = _out_of_reach(result)
    else:
        answer = _cheapest(result) if result._prices else _least(result)
    steps = " and ".join(f"{number(step, 3)} in {name}" for name, step in result.resolution.items())
    scan = f"The scan took steps of {steps}; a narrower stretch could be missed. --points makes it finer."
    return [Heading(f"Target: {goal(result)}"), *answer, Paragraph(scan)]


def figure(result: Control) -> Figure:
    from epidelay._present.plots import control

    return control.figure(result)


def goal(result: Control) -> str:
    targets, window = [reading.target for reading in result._readings], result._window
    timed = " and ".join(target.text for target in targets if target.kind == "trajectory")
    parts = [f"{timed} for {window.after:g} ≤ t ≤ {window.until:g}"] if timed else []
    return ", and ".join(parts + [target.text for target in targets if target.kind != "trajectory"])


def _least(result: Control) -> Iterator[Block]:
    ((name, (low, high)),) = result._ranges.items()
    least, most = result.intervals[0][0], result.intervals[-1][1]
    edge = " That is the start of the range, so less may do." if least == low != 0 else ""
    yield Paragraph(f"The least {name} that meets it is {number(least)}.{edge}")
    yield from (Paragraph(f"There, {_reading(reading)}") for reading in result._readings)
    spans = " and for ".join(f"{number(a)} ≤ {name} ≤ {number(b)}" for a, b in result.intervals)
    greatest = f" The greatest {name} that meets it is {number(most)}." if most < high else ""
    yield Paragraph(f"Between {number(low)} and {number(high)}, it is met for {spans}.{greatest}")
    if any(
        reading.target.text == "stable" and reading.equilibrium != "other" for reading in result._readings
    ):
        yield Paragraph('"Stable" means the endemic equilibrium where one exists, else the disease-free one.')


def _cheapest(result: Control) -> Iterator[Block]:
    assert result._prices is not None
    first, second = result._ranges
    yield Paragraph(
        f"The cheapest mix that meets it is {_point(result)}, at a cost ({result._prices.text}) of "
        f"{number(result.cost)}."
    )
    yield from (Paragraph(f"There, {_reading(reading)}") for reading in result._readings)
    shown = result.frontier[:: math.ceil(len(result.frontier) / _FRONTIER_ROWS)]
    yield Paragraph("Along the frontier:")
    rows = [
        (number(a), number(b), number(result._prices(a, b))) for a, b in sorted({*shown, result.frontier[-1]})
    ]
    yield Table((first, f"least {second}", "cost"), rows)


def _out_of_reach(result: Control) -> Iterator[Block]:
    ranges = " and ".join(f"{number(a)} ≤ {name} ≤ {number(b)}" for name, (a, b) in result._ranges.items())
    yield Paragraph(f"The target is out of reach for {ranges}. The closest approach is at {_point(result)}.")
    yield from (Paragraph(f"There, {_reading(reading)}") for reading in result._readings)
    ends = zip(result._ranges.items(), result._point, strict=True)
    if open_ended := [name for (name, (low, high)), value in ends if value == high or value == low != 0]:
        yield Paragraph(
            f"That is an end of the range of {' and of '.join(open_ended)}, so a wider one may do."
        )


def _point(result: Control) -> str:
    return assignments(dict(zip(result._ranges, result._point, strict=True)))


def _reading(reading: Reading) -> str:
    target = reading.target
    if reading.problem:
        return f"{target.text} has no reading: {reading.problem}"
    if target.kind == "stability":
        kind = "" if reading.equilibrium == "other" else f"{reading.equilibrium} "
        return f"the {kind}equilibrium's rightmost root has the real part {number(reading.value, 3)}."
    if target.kind == "formula":
        return f"{target.subject} = {number(reading.value)}."
    extreme = "greatest" if target.sign > 0 else "least"
    return f"the {extreme} {target.subject} is {number(reading.value)}, at t = {number(reading.time, 5)}."
