"""A derivation as blocks, and as a LaTeX document."""

import dataclasses

from epidelay._derivation.derive import Derivation
from epidelay._derivation.transforms import PRESENT
from epidelay._model.system import symbol
from epidelay._present.blocks import Block, Heading, Paragraph
from epidelay._present.latex_document import latex_document
from epidelay._present.working.equilibrium import equilibrium_blocks
from epidelay._present.working.general import hurwitz_blocks, linearisation_blocks, model_blocks
from epidelay._present.working.method import method_blocks


def blocks(result: Derivation) -> list[Block]:
    notation, workings = result._notation, result._workings
    acting = [transform for w in workings if w.matrices for transform in w.matrices.entries]
    transforms = list(result._symbolic.matrices if result._symbolic else dict.fromkeys([PRESENT, *acting]))
    found = [*model_blocks(result.model), *linearisation_blocks(result, transforms)]

    degrees = {len(w.routh_hurwitz.coefficients) - 1 for w in workings if w.routh_hurwitz} - {0}
    if degrees:
        found += [
            Heading("Routh-Hurwitz conditions"),
            Paragraph(
                "With every delay at zero F is a polynomial. "
                "All its roots have negative real parts exactly when "
                "every Hurwitz determinant is positive; "
                "positive coefficients are not enough beyond degree two."
            ),
        ]
        found += [block for degree in sorted(degrees) for block in hurwitz_blocks(degree, notation)]

    lags = [d for w in workings for d in w.delays if d.frequency_polynomial is not None]
    if lags:
        degree = max(len(delay.polynomials[0]) for delay in lags) - 1
        found += method_blocks(
            degree, max(len(delay.polynomials[1]) for delay in lags) - 1, notation, symbol(lags[0].name)
        )

    for place, working in enumerate(workings, 1):
        found += equilibrium_blocks(place, working, transforms, notation)
    if not workings:
        found += [Heading("Equilibria"), Paragraph("None was found, so there are no numbers to put in.")]
    return found


def document(result: Derivation) -> str:
    model = result.model
    title = f"{model.name}{f' ({model.scenario})' if model.scenario else ''}: linear stability"
    letters = map(str, dataclasses.astuple(result._notation))
    return latex_document(title, result._blocks(), [*model.states, *model.parameters, *letters])
