"""A table of cases, in brief."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from epidelay._present.blocks import Block, Paragraph, Table, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._data.cases import CaseTable

_MOST_COLUMNS = 20


def blocks(table: CaseTable) -> list[Block]:
    rows = []
    for name in table.columns[:_MOST_COLUMNS]:
        known = table[name][~np.isnan(table[name])]
        figures = (known.min(), known.max(), known.sum()) if len(known) else (None,) * 3
        rows.append([name, str(len(known)), *(number(value, 10) for value in figures)])
    rest = len(table.columns) - len(rows)
    return [
        Paragraph(f"{len(table)} rows, from {table._when(0)} to {table._when(-1)}."),
        Table(["Column", "Values", "Least", "Greatest", "Sum"], rows),
        *([Paragraph(f"There are {rest} more columns.")] if rest else []),
    ]


def figure(table: CaseTable) -> Figure:
    from epidelay._present.plots.cases import draw

    return draw(table)
