"""The M-matrix test: on a box where each state's own decay outweighs all other slopes, solutions converge.

For two solutions in the box, the mean value theorem gives D⁺|e_i| ≤ -a_i|e_i| + Σ_j b_ij sup|e_j|, where e is
their difference, -a_i bounds the slope of rate i in the present x_i, and b_ij sums the magnitudes of all its
other slopes in x_j, past ones included. If a_i v_i > Σ_j b_ij v_j for some v > 0, Halanay's inequality
makes e decay exponentially, however long the delays are.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._codegen.derivatives import Differentiator
from epidelay._model.system import Expr, Symbol, System
from epidelay._stability.certificates.algebra import Algebra
from epidelay._stability.certificates.enclosure import Enclosure
from epidelay._stability.certificates.intervals import NONNEGATIVE, REALS, ZERO, Interval, point, total

Row = dict[int, Interval]  # the upper ends of the rows form a matrix with no negative entry off its diagonal

_SMALL_SLOPE = 25
_SHARES = (1e-8, 1e4)  # of the equilibrium's size, between which a box is sought
_BISECTIONS = 14
_MOST_STRETCHED = 8


def contracts(enclosure: Enclosure) -> bool:
    """Whether any two solutions that stay in the enclosure's box converge to each other."""
    rows = comparison_rows(enclosure)
    return rows is not None and is_hurwitz(rows)


def is_hurwitz(rows: Sequence[Row]) -> bool:
    """A Metzler matrix A is stable exactly when A·v < 0 for some v > 0."""
    weights = _weights(rows, np.ones(len(rows)))
    return weights is not None and all(_applied(row, weights).high < 0 for row in rows)


def attracted_box(algebra: Algebra, centre: Floats, *, nonnegative: bool) -> list[Interval] | None:
    """The largest box found about an equilibrium that no solution leaves and in which all converge to it.

    With half-widths r, the faces point inwards if a_i r_i > Σ_j b_ij r_j + |rate_i(centre)|. The last term
    allows for the rounding of `centre`. If solutions are `nonnegative`, the box stops at zero.
    """
    floor = NONNEGATIVE if nonnegative else REALS
    centre = np.maximum(centre, floor.low)
    there = Enclosure(algebra, list(map(point, centre)))
    residuals = [abs(there.written(rate)) for rate in algebra.system.rhs]
    size = np.where(centre != 0, np.abs(centre), np.abs(centre).max() or 1.0)
    rows = comparison_rows(there)
    if rows is None or (shape := _weights(rows, size)) is None:
        return None

    def box(radii: Floats) -> list[Interval]:
        return [(point(x) + Interval(-r, r)) & floor for x, r in zip(centre, radii.tolist(), strict=True)]

    def holds(radii: Floats) -> bool:
        found = comparison_rows(Enclosure(algebra, box(radii)))
        return found is not None and all(
            (_applied(row, radii) + rest).high < 0 for row, rest in zip(found, residuals, strict=True)
        )

    shape /= (shape / size).max()
    low, high = _SHARES
    if not holds(low * shape):
        return None
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle * shape) else (low, middle)
    radii = low * shape
    for factor in (2.0, 2.0, 1.4, 1.4, 1.1, 1.1) if len(centre) <= _MOST_STRETCHED else ():
        for stretch in 1 + (factor - 1) * np.eye(len(centre)):
            radii = radii * stretch if holds(radii * stretch) else radii
    # Rounded inwards, so that the box reported lies inside the one proved.
    return box(radii * (1 - 1e-6))


def comparison_rows(enclosure: Enclosure) -> list[Row] | None:
    """Rows of -a_i and b_ij. None if a rate may jump or have a pole in the box, which no slope can bound."""
    algebra = enclosure.algebra
    rates, sources, switches = _slopes(algebra.system, tuple(algebra.aliases.items()))
    if any(enclosure.truth(switch) is None for switch in switches):
        return None
    memories: dict[Symbol, Row] = {}

    def row(slopes: dict[Symbol, Expr], own: Symbol | None) -> Row:
        entries: Row = defaultdict(lambda: ZERO)
        for name, slope in slopes.items():
            bound = enclosure.best(slope)
            if math.isinf(bound.magnitude) or bound.low < 0 < bound.high:
                bound &= enclosure.best(_over_one_denominator(slope))
            if name in memories:
                for index, inner in memories[name].items():
                    entries[index] += abs(bound) * inner
            else:
                entries[algebra.state_of[name]] += bound if name == own else abs(bound)
        return entries

    for memory in algebra.source_of:
        memories[memory] = row(sources[memory], None)
    rows = [row(slopes, state) for slopes, state in zip(rates, algebra.system.states, strict=True)]
    return None if enclosure.may_cross_pole else rows


def _applied(row: Row, vector: Floats) -> Interval:
    return total(entry * point(vector[index]) for index, entry in row.items())


def _weights(rows: Sequence[Row], size: Floats) -> Floats | None:
    """The solution of A·v = diag(A)·size, if it is positive."""
    matrix = np.zeros((len(rows), len(rows)))
    for index, row in enumerate(rows):
        matrix[index, list(row)] = [entry.high for entry in row.values()]
    if not np.isfinite(matrix).all() or (matrix.diagonal() >= 0).any():
        return None
    try:
        with np.errstate(all="ignore"):
            weights = np.linalg.solve(matrix / matrix.diagonal()[:, None], size).astype(np.float64)
    except np.linalg.LinAlgError:
        return None
    return weights if np.isfinite(weights).all() and (weights > 0).all() else None


@functools.lru_cache(maxsize=16)
def _slopes(
    system: System, aliases: tuple[tuple[Symbol, Expr], ...]
) -> tuple[list[dict[Symbol, Expr]], dict[Symbol, dict[Symbol, Expr]], set[Expr]]:
    """The gradients of the rates and of the memories' sources, and the conditions that switch them."""
    gradient = Differentiator(system.variables).gradient
    plain = [expression.xreplace(dict(aliases)) for expression in (*system.rhs, *system.sources)]
    slopes = [{system.variables[j]: slope for j, slope in gradient(part).items()} for part in plain]
    switches = {when for part in plain for pieces in part.atoms(sympy.Piecewise) for _, when in pieces.args}
    size = len(system.rhs)
    return (
        slopes[:size],
        dict(zip((memory.symbol for memory in system.memories), slopes[size:], strict=True)),
        switches,
    )


@functools.lru_cache(maxsize=4096)
def _over_one_denominator(slope: Expr) -> Expr:
    """1/(1 + x)^2 in place of 1/(1 + x) - x/(1 + x)^2, whose two parts intervals take to be independent."""
    powers = slope.atoms(sympy.Pow)
    if not any(part.base.is_Add for part in powers) or sympy.count_ops(slope) > _SMALL_SLOPE:
        return slope
    if any(not part.exp.is_Integer or abs(part.exp) > 4 for part in powers):
        return slope
    by_divisor = defaultdict(list)
    for term in sympy.Add.make_args(slope):
        by_divisor[frozenset(part.base for part in term.atoms(sympy.Pow) if part.exp < 0)].append(term)
    return sympy.Add(*(sympy.together(sympy.Add(*terms)) for terms in by_divisor.values()))
