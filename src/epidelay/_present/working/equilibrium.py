"""The part of a derivation that belongs to one equilibrium, in numbers."""

from collections.abc import Iterator, Sequence

from epidelay._derivation.derive import Working
from epidelay._derivation.hurwitz import RouthHurwitz
from epidelay._derivation.notation import Notation
from epidelay._derivation.transforms import Transform
from epidelay._model.system import symbol
from epidelay._present.blocks import Block, Heading, Paragraph, Table
from epidelay._present.working.delay import delay_blocks
from epidelay._present.working.general import assigned, matrix_blocks, quasi_polynomial
from epidelay._present.working.maths import joined, line, polynomial, power

_MOST_STATES, _MOST_ENTRIES = 100, 300


def equilibrium_blocks(
    place: int, working: Working, transforms: Sequence[Transform], notation: Notation
) -> Iterator[Block]:
    yield Heading(f"Equilibrium {place}" + f": {working.kind}" * (working.kind != "other"))
    if len(working.state) <= _MOST_STATES:
        yield assigned({symbol(f"{name}*"): value for name, value in working.state.items()})
    if working.matrices is None:
        yield Paragraph(
            "The equations have a kink or an infinite derivative here, so there is no linearisation."
        )
        return
    entries = working.matrices.entries
    if sum(map(len, entries.values())) <= _MOST_ENTRIES:
        for index, transform in enumerate(transforms):
            yield from matrix_blocks(index, entries.get(transform, {}), len(working.state))
    else:
        yield Paragraph("The matrices are too large to print. The JSON output has them.")
    if zeros := working.structural_zeros:
        yield Paragraph(
            "F is divided by "
            f"{power(notation.root, str(zeros)).text if zeros > 1 else notation.root}: a conserved "
            "quantity, or a family of equilibria, gives a zero root that does not bear on stability."
        )
    if working.characteristic is None:
        yield Paragraph("The characteristic function is too large to expand. analyze finds its roots.")
    else:
        yield quasi_polynomial(working.characteristic, notation.root)
    if working.routh_hurwitz is not None:
        yield from _conditions(working.routh_hurwitz, notation, len(transforms) > 1)
    for delay in working.delays:
        yield from delay_blocks(delay, notation)


def _conditions(conditions: RouthHurwitz, notation: Notation, delayed: bool) -> Iterator[Block]:
    when = " at zero delay" * delayed
    if delayed:
        yield Paragraph("With every delay at zero,")
        yield line("F(", notation.root, ") = ", polynomial(conditions.coefficients, notation.root))
    rows = [
        (f"Δ{order} > 0", joined(value).text, "met" if value > 0 else "not met")
        for order, value in enumerate(conditions.determinants, 1)
    ]
    if not rows:
        yield Paragraph("No other roots remain.")
        return
    yield Table(("Routh-Hurwitz condition", "Value", "Verdict"), rows)
    if conditions.stable:
        yield Paragraph(f"All are met, so the equilibrium is stable{when}.")
    elif count := conditions.unstable_roots:
        roots = "1 root has" if count == 1 else f"{count} roots have"
        yield Paragraph(f"So the equilibrium is unstable{when}: {roots} a positive real part.")
    elif min(conditions.determinants) < 0 or min(conditions.coefficients) < 0:
        yield Paragraph(f"So the equilibrium is unstable{when}.")
    else:
        yield Paragraph(
            f"A determinant is zero, so{when} some root lies on the imaginary axis or to its right."
        )
