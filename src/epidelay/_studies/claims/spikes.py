"""Parts of a range in which a coefficient changes too fast for a scan of the whole range to see."""

import itertools
import math

import numpy as np
import sympy

from epidelay._model.model import Model
from epidelay._model.system import Expr, symbol
from epidelay._stability.certificates.algebra import Algebra, OutOfWork
from epidelay._stability.certificates.enclosure import Enclosure, orthant
from epidelay._stability.certificates.intervals import Interval

Window = tuple[float, float]

_CELLS = 64
_ABRUPT = 0.25  # the share of a coefficient's whole swing that one cell may hold
_MOST_WINDOWS = 6


def abrupt_windows(model: Model, name: str, whole: Window) -> tuple[list[Window], bool]:
    """Ever smaller windows to scan as well, and whether those are enough.

    The coefficients are bounded by intervals, which cannot step over a spike. A pole at an end of the range,
    as 1/gamma has at 0, is steep at every scale, and is not held against the scan.
    """
    algebra, coefficients = Algebra(model), _coefficients(model, name)
    windows: list[Window] = []
    pending = [whole] * bool(coefficients)
    try:
        while pending and len(windows) < _MOST_WINDOWS:
            inner = _abrupt_parts(algebra, coefficients, name, pending.pop(0))
            windows += inner
            pending += inner
    except OutOfWork:
        return windows[:_MOST_WINDOWS], False
    at_ends = all((low == whole[0]) != (high == whole[1]) for low, high in pending)
    return windows[:_MOST_WINDOWS], at_ends and len(windows) <= _MOST_WINDOWS + 1


def _coefficients(model: Model, name: str) -> set[Expr]:
    """The functions and powers of the parameter that hold no state. The scan finds switches by itself."""
    system, varied = model._system, symbol(name)
    return {
        part
        for expression in (*system.rhs, *system.sources, *system.lags)
        for part in expression.atoms(sympy.Function, sympy.Pow)
        if varied in part.free_symbols
        and part.free_symbols <= set(system.parameters)
        and not part.has(sympy.Piecewise)
    }


def _abrupt_parts(algebra: Algebra, coefficients: set[Expr], name: str, window: Window) -> list[Window]:
    edges, box = np.linspace(*window, _CELLS + 1).tolist(), orthant(algebra)
    cells = [Enclosure(algebra, box, {symbol(name): Interval(*ends)}) for ends in itertools.pairwise(edges)]
    abrupt = set()
    for coefficient in coefficients:
        bounds = [cell.written(coefficient) for cell in cells]
        swing = max(bound.high for bound in bounds) - min(bound.low for bound in bounds)
        rounding = 1e-9 * max(bound.magnitude for bound in bounds)
        for index, bound in enumerate(bounds):
            width = bound.high - bound.low
            if math.isinf(width) or width > _ABRUPT * swing + rounding:
                abrupt.add(index)
    starts = sorted(index for index in abrupt if index - 1 not in abrupt)
    ends = sorted(index for index in abrupt if index + 1 not in abrupt)
    return [
        (edges[max(first - 1, 0)], edges[min(last + 2, _CELLS)])
        for first, last in zip(starts, ends, strict=True)
    ]
