"""The linearisation and the characteristic function in the model's own symbols, where they are short."""

import itertools
from dataclasses import dataclass

import sympy
from sympy.polys.rings import ring

from epidelay._derivation.notation import Notation
from epidelay._derivation.transforms import PRESENT, Sparse, Transform, by_transform, expanded_determinant
from epidelay._model.model import Model
from epidelay._model.system import Expr, Symbol, symbol
from epidelay._stability.field import field_of

_MOST_STATES, _MOST_ENTRIES, _MOST_NODES = 12, 80, 3000
_MOST_EXPANDED_STATES, _MOST_EXPANDED_ENTRIES, _MOST_TERMS = 7, 26, 150


@dataclass(frozen=True)
class Symbolic:
    """Entries of `matrices` longer than one term are named in `abbreviations`. X* is a state at rest.

    `characteristic` has the coefficients (highest power first) of each product of kernels, or is None.
    """

    matrices: dict[Transform, Sparse]
    abbreviations: dict[Symbol, Expr]
    characteristic: dict[Transform, list[Expr]] | None


def is_short(expressions: list[Expr]) -> bool:
    nodes = itertools.chain.from_iterable(map(sympy.preorder_traversal, expressions))
    return next(itertools.islice(nodes, _MOST_NODES, None), None) is None


def symbolic_form(model: Model, notation: Notation) -> Symbolic | None:
    system, size = model._system, len(model.states)
    slopes = field_of(model).full_jacobian.entries
    if size > _MOST_STATES or len(slopes) > _MOST_ENTRIES or len(system.memories) > _MOST_STATES:
        return None
    starred = {state: symbol(f"{state.name}*") for state in system.states}
    at_rest = {at: system.at_rest(slope) for at, slope in slopes.items()}
    if not is_short(list(at_rest.values())):
        return None
    matrices = by_transform(system, {at: slope.xreplace(starred) for at, slope in at_rest.items()})
    abbreviations = {}
    for index, matrix in enumerate(matrices.values()):
        for (row, column), entry in sorted(matrix.items()):
            if sympy.S(entry).atoms(sympy.Add, sympy.Function):
                place = f"{row + 1}{'_' * (size > 9)}{column + 1}"
                matrix[row, column] = symbol(f"{notation.entry}_{place}{f'_{index}' * (index > 0)}")
                abbreviations[matrix[row, column]] = entry
    return Symbolic(matrices, abbreviations, _characteristic(matrices, size))


def _characteristic(matrices: dict[Transform, Sparse], size: int) -> dict[Transform, list[Expr]] | None:
    entries = [sympy.S(entry) for matrix in matrices.values() for entry in matrix.values()]
    if size > _MOST_EXPANDED_STATES or len(entries) > _MOST_EXPANDED_ENTRIES:
        return None
    kernels = [sympy.Dummy() for transform in matrices if transform != PRESENT]
    names = {sympy.Dummy(): entry for entry in entries}
    polynomials, *generators = ring([*kernels, *names], sympy.ZZ)
    unused = iter(generators[len(kernels) :])
    lettered = {transform: {at: next(unused) for at in matrix} for transform, matrix in matrices.items()}
    terms = expanded_determinant(lettered, size, polynomials)
    if sum(len(c) for coefficients in terms.values() for c in coefficients) > _MOST_TERMS:
        return None
    written = {transform: [c.as_expr().xreplace(names) for c in each] for transform, each in terms.items()}
    return {transform: each for transform, each in written.items() if any(c != 0 for c in each)}
