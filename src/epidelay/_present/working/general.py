"""The part of a derivation that holds at every equilibrium, in symbols."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import sympy
from sympy.polys.rings import PolyElement, ring

from epidelay._derivation.derive import Derivation
from epidelay._derivation.hurwitz import hurwitz_determinants
from epidelay._derivation.notation import Notation
from epidelay._derivation.symbolic import Symbolic, is_short
from epidelay._derivation.transforms import PRESENT, Sparse, Transform
from epidelay._model.model import Model
from epidelay._model.system import Expr, Symbol, symbol
from epidelay._present.blocks import Block, Formula, Heading, Paragraph
from epidelay._present.latex import latex_name
from epidelay._present.working.maths import Part, indexed, joined, kernel, line, listed, matrix, polynomial

LARGEST_MATRIX = 6
_MOST_EQUATIONS, _MOST_PARAMETERS = 12, 60
_LARGEST_WRITTEN_DETERMINANT = 5


def model_blocks(model: Model) -> Iterator[Block]:
    system = model._system
    yield Heading("The model")
    if len(system.states) <= _MOST_EQUATIONS and is_short(list(system.rhs)):
        for state, rate in zip(system.states, system.rhs, strict=True):
            yield line(state, Formula("'", "{}'"), " = ", rate)
    else:
        yield Paragraph(f"Its {len(system.states)} equations are too long to repeat here.")
    if 0 < len(system.parameters) <= _MOST_PARAMETERS:
        yield assigned({symbol(name): value for name, value in model.parameters.items()})


def assigned(values: Mapping[Symbol, float]) -> Formula:
    equals = Formula("\xa0=\xa0", "=")
    return line(listed(joined(name, equals, value) for name, value in values.items()))


def matrix_name(index: int) -> Formula:
    return Formula(f"A{index}", rf"\mathbf{{A}}_{{{index}}}")


def linearisation_blocks(result: Derivation, transforms: Sequence[Transform]) -> Iterator[Block]:
    notation, symbolic = result._notation, result._symbolic
    root, deviation = notation.root, symbol(notation.deviation)
    yield Heading("Linearisation")
    averaged = any(transform.gammas or transform.widths for transform in transforms)
    yield Paragraph(
        f"A star marks a state's value at an equilibrium, and {deviation} is a small departure from it."
        + " Angle brackets are the average over a memory's kernel." * averaged
    )
    seen = (joined(matrix_name(k), "*", _seen(deviation, t, k)) for k, t in enumerate(transforms))
    yield line(deviation, Formula("'", "{}'"), "(t) = ", listed(seen, " + "))
    if symbolic is None:
        yield Paragraph(
            "The matrices are too large to write in symbols, so each equilibrium has them in numbers."
        )
    else:
        for index, entries in enumerate(symbolic.matrices.values()):
            yield from matrix_blocks(
                index, {at: sympy.S(v) for at, v in entries.items()}, len(result.model.states)
            )
        yield from (line(name, " = ", entry) for name, entry in symbolic.abbreviations.items())
    yield Heading("Characteristic equation")
    terms = (
        joined(" - ", matrix_name(k), *["*", kernel(t, root)] * (k > 0)) for k, t in enumerate(transforms)
    )
    yield line("F(", root, ") = det(", root, "*", Formula("Id", r"\mathbf{I}"), *terms, ") = 0")
    if symbolic is not None:
        yield from _expanded(symbolic, notation)


def matrix_blocks(index: int, entries: Sparse, size: int) -> Iterator[Formula]:
    """A small matrix in full, and a larger one by its non-zero entries."""
    if size <= LARGEST_MATRIX or not entries:
        rows = [[entries.get((i, j), "0") for j in range(size)] for i in range(size)]
        yield matrix(matrix_name(index), rows) if entries else line(matrix_name(index), " = 0")
    else:
        equals = Formula("\xa0=\xa0", "=")
        places = sorted(entries.items())
        yield line(
            listed(joined(matrix_name(index), f"[{i + 1},{j + 1}]", equals, v) for (i, j), v in places)
        )


def quasi_polynomial(
    terms: Mapping[Transform, Sequence[Decimal | Expr]], root: Symbol, name: Part = "F"
) -> Formula:
    parts: list[Part] = [polynomial(terms[PRESENT], root)] if PRESENT in terms else []
    for transform, coefficients in terms.items():
        if transform != PRESENT:
            factor, sign = polynomial(coefficients, root), " + "
            if sum(c != 0 for c in coefficients) > 1:
                factor = joined("(", factor, ")")
            elif factor.text.startswith("-"):
                factor, sign = polynomial([-c for c in coefficients], root), " - "
            parts += [sign if parts else sign.strip(" +"), *([] if factor.text == "1" else [factor, "*"])]
            parts.append(kernel(transform, root))
    return line(name, "(", root, ") = ", *parts or "0")


def hurwitz_blocks(degree: int, notation: Notation) -> Iterator[Block]:
    """The conditions for a polynomial of this degree, in its coefficients."""
    if degree > _LARGEST_WRITTEN_DETERMINANT:
        stem = notation.undelayed
        yield Paragraph(
            f"Number the coefficients from 0, the highest power, to {degree}, and take any other as zero."
        )
        entry = Formula(f"{stem}_(2j-i)", f"{latex_name(stem)}_{{2j-i}}")
        yield line(determinant_name("k"), " = det(", entry, ") > 0,  i, j = 1, ..., k")
        return
    names = [indexed(notation.undelayed, k) for k in range(1, degree + 1)]
    polynomials, *coefficients = ring(names, sympy.ZZ)
    yield line("F(", notation.root, ") = ", polynomial([sympy.S.One, *names], notation.root))
    for order, determinant in enumerate(
        hurwitz_determinants([polynomials.one, *coefficients], PolyElement.exquo), 1
    ):
        last = order == degree > 1
        written = joined(names[-1], "*", determinant_name(order - 1)) if last else determinant.as_expr()
        yield line(determinant_name(order), " = ", written, " > 0")


def determinant_name(order: int | str) -> Formula:
    return Formula(f"Δ{order}", rf"\Delta_{{{order}}}")


def _seen(deviation: Symbol, transform: Transform, index: int) -> Formula:
    if transform.gammas or transform.widths:
        return joined(
            Formula("<", r"\langle"), deviation, Formula(f">_{index}", rf"\rangle_{{{index}}}"), "(t)"
        )
    if transform == PRESENT:
        return joined(deviation, "(t)")
    return joined(
        deviation, "(t - ", *(("(", transform.lag, ")") if transform.lag.is_Add else [transform.lag]), ")"
    )


def _expanded(symbolic: Symbolic, notation: Notation) -> Iterator[Block]:
    if symbolic.characteristic is None:
        yield Paragraph("Expanded in symbols it is too long, so each equilibrium has it in numbers.")
        return
    definitions, terms = {}, {}
    ordered = sorted(symbolic.characteristic.items(), key=lambda term: term[0] != PRESENT)
    for index, (transform, coefficients) in enumerate(ordered):
        terms[transform] = shown = list(coefficients)
        for place, coefficient in enumerate(coefficients):
            if not coefficient.is_number:
                shown[place] = indexed(notation.coefficient, f"{index}{len(coefficients) - 1 - place}")
                definitions[shown[place]] = coefficient
    yield Paragraph("Expanding the determinant gives")
    yield quasi_polynomial(terms, notation.root)
    yield from (line(name, " = ", coefficient) for name, coefficient in definitions.items())
