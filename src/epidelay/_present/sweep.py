"""A sweep in words: the range of each measure, and the sensitivities."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from epidelay._present.blocks import Block, Heading, Paragraph, Table, assignments, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._studies.sweeps.sweep import Sweep


def blocks(result: Sweep) -> list[Block]:
    found = list(_summary(result)) if result.columns else []
    if result._correlations:
        found += _correlations(result)
    if result.elasticities is not None:
        found += _elasticities(result.elasticities, result._r0)
    return found


def figure(result: Sweep) -> Figure:
    from epidelay._present.plots import sensitivity, sweep

    if result._correlations or result.elasticities is not None:
        return sensitivity.figure(result)
    return sweep.figure(result)


def _summary(result: Sweep) -> Iterator[Block]:
    design = (
        f"on a {' × '.join(map(str, result._shape))} grid" if result._shape else "of a quasi-random sample"
    )
    spread = f" {design}" if result._shape is None or len(result._shape) > 1 else ""
    yield Heading(f"Sweep over {', '.join(result._varied)}")
    yield Paragraph(f"{len(result.status):,} point{'s' * (len(result.status) > 1)}{spread}.")
    rows = [
        (each.column, *_extreme(result, each.column, 1), *_extreme(result, each.column, -1))
        for each in result._measures
    ]
    yield Table(("measure", "least", "at", "greatest", "at"), rows)


def _extreme(result: Sweep, column: str, sign: int) -> tuple[str, str]:
    values = result[column]
    if np.isnan(values).all():
        return "-", ""
    row = int(np.nanargmin(sign * values))
    point = dict(zip(result._varied, result.values[row].tolist(), strict=False))
    return number(values[row]), assignments(point, digits=4, most=2) if len(point) <= 2 else f"row {row + 1}"


def _correlations(result: Sweep) -> Iterator[Block]:
    for column, found in (result._correlations or {}).items():
        rows = [
            (
                result._varied[index],
                f"{found.value[index]:+.3f}",
                f"{found.low[index]:+.3f} to {found.high[index]:+.3f}",
                "< 0.001" if found.p_value[index] < 0.001 else f"{found.p_value[index]:.3f}",
            )
            for index in np.argsort(-np.abs(found.value), kind="stable")
        ]
        yield Heading(f"Partial rank correlations with {column}")
        yield Table(("parameter", "PRCC", "95% interval", "p"), rows)


def _elasticities(elasticities: Mapping[str, float], r0: float | None) -> Iterator[Block]:
    yield Heading(f"Elasticities of R0 = {number(r0)}")
    yield Paragraph("A rise of 1% in a parameter changes R0 by about this many per cent.")
    ranked = sorted(elasticities.items(), key=lambda entry: 0 if math.isnan(entry[1]) else -abs(entry[1]))
    rows = [(name, "-" if math.isnan(value) else f"{value:+.6g}") for name, value in ranked if value]
    if rows:
        yield Table(("parameter", "elasticity"), rows)
    if idle := [name for name, value in ranked if not value]:
        yield Paragraph(f"It is 0 for {', '.join(idle)}.")
