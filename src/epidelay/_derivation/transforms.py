"""Kernels in symbolic form, and the linearisation sorted by them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyElement, PolyRing

from epidelay._model.system import Expr, Symbol, System

Sparse = dict[tuple[int, int], Any]


@dataclass(frozen=True)
class Transform:
    """A `lag`, then gamma (mean, shape) and uniform (width) averages. The default is the present."""

    lag: Expr = sympy.S.Zero
    gammas: tuple[tuple[Expr, Expr], ...] = ()
    widths: tuple[Expr, ...] = ()

    def then(self, other: Transform) -> Transform:
        gammas, widths = (
            sorted(self.gammas + other.gammas, key=str),
            sorted(self.widths + other.widths, key=str),
        )
        return Transform(self.lag + other.lag, tuple(gammas), tuple(widths))

    @property
    def times(self) -> tuple[Expr, ...]:
        return (self.lag, *(mean for mean, _ in self.gammas), *self.widths)

    def at(self, root: Symbol) -> Expr:
        """The Laplace transform."""
        factors = [sympy.exp(-root * self.lag)]
        factors += [(1 + root * mean / shape) ** -shape for mean, shape in self.gammas]
        factors += [(1 - sympy.exp(-root * width)) / (root * width) for width in self.widths]
        return sympy.Mul(*factors)


PRESENT = Transform()


def by_transform(system: System, jacobian: Sparse) -> dict[Transform, Sparse]:
    """The matrices A of x' = Σ A (kernel * x), from the derivatives of the rates and of the memories' sources
    by `System.variables`. The entries may be numbers or expressions."""
    size, rows = len(system.states), defaultdict(list)
    for (row, column), slope in jacobian.items():
        rows[row].append((column, slope))
    # What each variable sees of the states: {(kernel, state): weight}.
    sights: list[dict[tuple[Transform, int], Any]] = [{(PRESENT, state): 1} for state in range(size)]
    sights += [{(Transform(tap.lag), tap.state): 1} for tap in system.delayed]

    def seen_by(row: int, outer: Transform) -> dict[tuple[Transform, int], Any]:
        total: dict[tuple[Transform, int], Any] = defaultdict(int)
        for column, slope in rows[row]:
            for (inner, state), weight in sights[column].items():
                total[inner if outer is PRESENT else outer.then(inner), state] += slope * weight
        return total

    for row, memory in enumerate(system.memories, size):
        first, second = memory.arguments
        window = Transform(first, widths=(second - first,) if second != first else ())
        sights.append(
            seen_by(row, Transform(gammas=((first, second),)) if memory.kind == "gamma" else window)
        )
    matrices: dict[Transform, Sparse] = defaultdict(dict, {PRESENT: {}})
    for row in range(size):
        for (transform, state), value in seen_by(row, PRESENT).items():
            matrices[transform][row, state] = value
    return dict(matrices)


def expanded_determinant(
    matrices: Mapping[Transform, Sparse], size: int, ring: PolyRing
) -> dict[Transform, list[PolyElement]]:
    """det(λI - Σ A·K) as {product of kernels: coefficients in λ, highest first}, by Berkowitz's method.

    The entries belong to `ring`, whose first generators stand for the kernels after the present.
    """
    past = [transform for transform in matrices if transform != PRESENT]
    rows: dict[int, dict[int, PolyElement]] = defaultdict(dict)
    for transform, matrix in matrices.items():
        factor = ring.one if transform == PRESENT else ring.gens[past.index(transform)]
        for (row, column), value in matrix.items():
            if value:
                rows[row][column] = rows[row].get(column, ring.zero) + factor * value
    terms: dict[Transform, list[PolyElement]] = defaultdict(lambda: [ring.zero] * (size + 1))
    for index, coefficient in enumerate(_characteristic_polynomial(dict(rows), size, ring)):
        for powers, value in coefficient.terms():
            rest = (0,) * len(past) + powers[len(past) :]
            terms[_product(past, powers)][index] += ring({rest: value})
    return dict(sorted(terms.items(), key=lambda term: (len(str(term[0])), str(term[0]))))


def _characteristic_polynomial(
    rows: dict[int, dict[int, PolyElement]], size: int, ring: PolyRing
) -> list[PolyElement]:
    if not all(entry.is_ground for row in rows.values() for entry in row.values()):
        return list(DomainMatrix(rows, (size, size), ring.to_domain()).charpoly())
    constants = {i: {j: entry.const() for j, entry in row.items()} for i, row in rows.items()}  # far faster
    return list(map(ring, DomainMatrix(constants, (size, size), ring.domain).charpoly()))


def _product(transforms: Sequence[Transform], powers: Sequence[int]) -> Transform:
    product = PRESENT
    for transform, power in zip(transforms, powers, strict=False):
        for _ in range(power):
            product = product.then(transform)
    return product
