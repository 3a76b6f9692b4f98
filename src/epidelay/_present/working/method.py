"""How the critical values of one fixed lag follow from P + Q·exp(-λτ) = 0, in symbols."""

from collections.abc import Iterator

import sympy
from sympy.polys.rings import PolyElement, ring

from epidelay._derivation.hurwitz import hurwitz_determinants
from epidelay._derivation.notation import Notation
from epidelay._model.system import Expr
from epidelay._present.blocks import Block, Formula, Heading, Paragraph
from epidelay._present.working.general import determinant_name
from epidelay._present.working.maths import exponential, indexed, joined, line, polynomial

_LARGEST_IN_FREQUENCY, _LARGEST_IN_PSEUDO_DELAY = 6, 3


def method_blocks(degree: int, delayed_degree: int, notation: Notation, lag: Expr) -> Iterator[Block]:
    """For a monic P of `degree`, and a Q of at most `delayed_degree`."""
    root, frequency, square, angle = notation.root, notation.frequency, notation.square, notation.angle
    p = [*(indexed(notation.plain, k) for k in range(degree)), sympy.S.One]
    q = [indexed(notation.delayed, k) if k <= delayed_degree else sympy.S.Zero for k in range(degree + 1)]
    on_axis = joined("(i*", frequency, ")")
    yield Heading("The method for a single delay")
    yield Paragraph(f"With one delay, say {lag}, and the others at zero, the usual form of the equation is")
    yield line("P(", root, ") + Q(", root, ")*", exponential("-", root, "*", lag), " = 0")
    if degree <= _LARGEST_IN_FREQUENCY:
        yield line(
            "P(", root, ") = ", polynomial(p[::-1], root), ",  Q(", root, ") = ", polynomial(q[::-1], root)
        )
    yield Paragraph(f"At an imaginary root P and Q have equal modulus, so its frequency {frequency} solves")
    yield line(
        "H(", square, ") = |P", on_axis, "|² - |Q", on_axis, "|² = 0,  ", square, " = ", frequency, "²"
    )
    if degree <= _LARGEST_IN_FREQUENCY:
        coefficients = [_squared(p, k) - _squared(q, k) for k in range(degree, -1, -1)]
        yield line("H(", square, ") = ", polynomial(coefficients, square))
    yield Paragraph(
        "Each positive root gives a sequence of critical delays. The angle is taken in [0, 2π) from both its "
        "cosine and its sine; an arc cosine alone gives the wrong delays whenever the sine is negative."
    )
    yield line(angle, " = arg(-Q", on_axis, "/P", on_axis, ")")
    yield line(_subscripted(lag), " = (", angle, " + 2*pi*k)/", frequency, ",  k = 0, 1, 2, ...")
    yield Paragraph("The roots cross in the same direction for every k, and to the right if the sign is +1:")
    yield line("sign(d*Re(", root, ")/d", lag, ") = sign(", Formula("H'", "H'"), "(", frequency, "²))")
    yield from _pseudo_delay(p, q, notation, lag)


def _pseudo_delay(p: list[Expr], q: list[Expr], notation: Notation, lag: Expr) -> Iterator[Block]:
    root, frequency, pseudo, degree = notation.root, notation.frequency, notation.pseudo_delay, len(p) - 1
    yield Paragraph(
        f"The same crossings follow from the pseudo-delay {pseudo} (Rao and Kumar, "
        "A dynamic model for infectious "
        "diseases, Section 3.2). On the imaginary axis the exponential equals a ratio, "
        "which gives a polynomial:"
    )
    product = joined(root, "*", pseudo)
    yield line(exponential("-", root, "*", lag), " = (1 - ", product, ")/(1 + ", product, ")")
    yield line("(1 + ", product, ")*P(", root, ") + (1 - ", product, ")*Q(", root, ") = 0")
    yield Paragraph("It has imaginary roots only where its last Hurwitz determinant but one is zero:")
    yield line("G(", pseudo, ") = -", determinant_name(degree), " = 0")
    if degree <= _LARGEST_IN_PSEUDO_DELAY:
        polynomials = ring([pseudo, *p[:-1], *filter(None, q)], sympy.ZZ)[0]
        sums, differences = (
            [a + b for a, b in zip(p, q, strict=True)],
            [a - b for a, b in zip(p, q, strict=True)],
        )
        pairs = zip([*sums, 0], [0, *differences], strict=True)
        coefficients = [polynomials(total + pseudo * difference) for total, difference in pairs][::-1]
        determinant = -hurwitz_determinants(coefficients, PolyElement.exquo)[degree - 1]
        factored = [sympy.factor(c) for c in sympy.Poly(determinant.as_expr(), pseudo).all_coeffs()]
        yield line("G(", pseudo, ") = ", polynomial(factored, pseudo))
    yield line(_subscripted(lag), " = 2*(atan(", frequency, "*", pseudo, ") + k*pi)/", frequency)
    yield Paragraph(f"Negative roots {pseudo} count too, from k = 1.")


def _subscripted(lag: Expr) -> Formula:
    name = joined(lag)
    return Formula(f"{name.text}_k", f"{{{name.latex}}}_{{k}}")


def _squared(coefficients: list[Expr], power: int) -> Expr:
    """The coefficient of ω^(2·power) in |polynomial(iω)|², given its coefficients from the lowest."""
    places = [i for i in range(len(coefficients)) if 0 <= 2 * power - i < len(coefficients)]
    return sympy.Add(
        *((-1) ** ((i + power) % 2) * coefficients[i] * coefficients[2 * power - i] for i in places)
    )
