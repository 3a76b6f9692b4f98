"""Moments and histograms over paths. A cell is one state at one time. NaN is left out."""

import math

from epidelay._codegen.pointers import Pointer, Record, doubles, inlined, integers, kernel
from epidelay._integrate.stochastic.kernel import layout


@kernel
def tally(cells: Record) -> None:
    for cell in range(cells.count):
        values = doubles(cells.values + cell * cells.stride)
        _moments(values, cells.paths, doubles(cells.moments + 8 * layout.MOMENT_COLUMNS * cell))
        if cells.edge_count:
            edges = doubles(cells.edges + 8 * cell * cells.edge_count)
            bins = integers(cells.bins + 8 * cell * (cells.edge_count + 1))
            _histogram(values, cells.paths, edges, cells.edge_count, bins)


@inlined
def _moments(values: Pointer, paths: int, moments: Pointer) -> None:
    """Sums are taken about the first value, so equal values give their own mean and no spread."""
    count, shift, total, squares, least, greatest = 0, 0.0, 0.0, 0.0, math.inf, -math.inf
    for path in range(paths):
        value = values[path]
        if not math.isnan(value):
            if count == 0:
                shift = value
            count += 1
            total += value - shift
            squares += (value - shift) ** 2
            least, greatest = min(least, value), max(greatest, value)
    offset = total / max(count, 1)
    moments[layout.COUNT], moments[layout.MEAN] = count, shift + offset
    moments[layout.SQUARES] = max(squares - total * offset, 0.0)
    moments[layout.LEAST], moments[layout.GREATEST] = least, greatest


@inlined
def _histogram(values: Pointer, paths: int, edges: Pointer, edge_count: int, bins: Pointer) -> None:
    for path in range(paths):
        value = values[path]
        below = 0
        for edge in range(edge_count):
            below += edges[edge] < value
        bins[below] += not math.isnan(value)
