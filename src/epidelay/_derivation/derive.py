"""`derive`: the working of a stability analysis, by algebra that shares nothing with the root finders."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import Any, ClassVar

from epidelay._arrays import Floats
from epidelay._derivation.characteristic import Matrices, Terms
from epidelay._derivation.crossings import DelayWorking
from epidelay._derivation.delays import Delay, delay_working, delays_of
from epidelay._derivation.hurwitz import RouthHurwitz, routh_hurwitz
from epidelay._derivation.notation import Notation, notation_for
from epidelay._derivation.rounding import RING, Numbers, Twin, numbers
from epidelay._derivation.symbolic import Symbolic, symbolic_form
from epidelay._derivation.transforms import PRESENT, Transform
from epidelay._execution.interrupt import check_interrupt
from epidelay._execution.progress import progress
from epidelay._model.model import Model
from epidelay._model.printing import as_written
from epidelay._result import Result, plain_data
from epidelay._stability.equilibria import find_equilibria, kind_of
from epidelay._stability.running_totals import steady_study

_MOST_EQUILIBRIA, _MOST_LARGE_EQUILIBRIA, _LARGE = 12, 3, 20
LISTED_DELAYS = 4


@dataclass(frozen=True)
class Working:
    """One equilibrium. A part is None where it is too large, or the equations have no derivative.

    `structural_zeros` is the power of λ, due to conserved quantities, that the polynomials were divided by.
    """

    kind: str
    state: dict[str, float]
    matrices: Matrices | None
    characteristic: dict[Transform, Numbers] | None = None
    structural_zeros: int = 0
    routh_hurwitz: RouthHurwitz | None = None
    delays: tuple[DelayWorking, ...] = ()


@dataclass(frozen=True, repr=False)
class Derivation(Result):
    """The working at each equilibrium. Print it, or take `latex` or `equilibria`."""

    _presenter: ClassVar[str] = "derivation"

    model: Model
    _notation: Notation
    _symbolic: Symbolic | None
    _workings: tuple[Working, ...]
    warnings: tuple[str, ...] = field(default=())

    @property
    def latex(self) -> str:
        """A complete document for pdflatex."""
        return str(self._view().document(self))

    @property
    def equilibria(self) -> list[dict[str, Any]]:
        """The numbers at each equilibrium, as in the JSON."""
        return [plain_data(self._described(working)) for working in self._workings]

    def _payload(self) -> dict[str, Any]:
        return {"variable": self._notation.root.name, "equilibria": self.equilibria, "latex": self.latex}

    def _described(self, working: Working) -> dict[str, Any]:
        def kernel(transform: Transform) -> str:
            return as_written(transform.at(self._notation.root))

        matrices, terms, conditions = working.matrices, working.characteristic, working.routh_hurwitz
        return {
            "kind": working.kind,
            "state": working.state,
            "matrices": matrices
            and [{"kernel": kernel(t), "matrix": matrices.dense(t)} for t in matrices.entries],
            "structural_zeros": working.structural_zeros,
            "characteristic": terms
            and [{"kernel": kernel(t), "coefficients": _floats(c)} for t, c in terms.items()],
            "routh_hurwitz": conditions and _described_conditions(conditions),
            "delays": list(map(_described_delay, working.delays)),
        }


@steady_study
def derive(model: Model) -> Derivation:
    """The linearisation, characteristic equation, Routh-Hurwitz conditions and critical delays."""
    found, notation = find_equilibria(model), notation_for(model)
    delays, warnings = delays_of(model, notation), []
    most = _MOST_LARGE_EQUILIBRIA if len(model.states) > _LARGE else _MOST_EQUILIBRIA
    points = found.points
    if len(points) > most:
        points = (points[0], *points[1 - most :])
        warnings.append(
            f"Of {len(found.points)} equilibria, only the first and the last {most - 1} are worked. "
            "analyze gives the stability of all."
        )
    if not found.complete:
        warnings.append(f"There may be other equilibria: {found.doubt}.")
    if found.families:
        warnings.append("Some equilibria form a continuous family. The working is for one member of it.")
    workings = []
    with progress("Equilibria", len(points)) as advance:
        for state in points:
            check_interrupt()
            workings.append(_working(model, state, found.structural_zeros(state), delays))
            advance()
    return Derivation(model, notation, symbolic_form(model, notation), tuple(workings), tuple(warnings))


def _working(model: Model, state: Floats, structural_zeros: int, delays: list[Delay]) -> Working:
    kind, named = kind_of(model._system, state), dict(zip(model.states, state.tolist(), strict=True))
    matrices = Matrices.at(model, state)
    if matrices is None:
        return Working(kind, named, None)
    terms, zeros = _without_zeros(matrices.terms(), structural_zeros)
    undelayed, _ = _without_zeros(matrices.undelayed().terms(), structural_zeros)
    return Working(
        kind,
        named,
        matrices,
        None if terms is None else {transform: numbers(twin.value) for transform, twin in terms.items()},
        zeros,
        None if undelayed is None else routh_hurwitz(undelayed[PRESENT]),
        tuple(delay_working(model, state, terms, delay) for delay in delays),
    )


def _without_zeros(terms: Terms | None, most: int) -> tuple[Terms | None, int]:
    """The terms divided by their common power of λ, up to the power `most`."""
    if terms is None:
        return None, 0
    count = min(most, *(power for twin in terms.values() for power, _ in twin.value))
    lowered = {
        transform: Twin.of(lambda p: RING({(i - count, 0): c for (i, _), c in p.items()}), twin)
        for transform, twin in terms.items()
    }
    return lowered, count


def _floats(coefficients: Numbers | None) -> list[float | None] | None:
    """A number beyond the range of a double becomes None."""
    return None if coefficients is None else [(float(c) or None) if c else 0.0 for c in coefficients]


def _described_conditions(conditions: RouthHurwitz) -> dict[str, Any]:
    return {
        "coefficients": _floats(conditions.coefficients),
        "determinants": _floats(conditions.determinants),
        "met": [determinant > 0 for determinant in conditions.determinants],
        "stable": conditions.stable,
    }


def _described_delay(working: DelayWorking) -> dict[str, Any]:
    in_delay = _floats(working.delay_polynomial)
    return {
        "parameter": working.name,
        "reason": working.reason,
        "frequency_polynomial": _floats(working.frequency_polynomial),
        "pseudo_delay_polynomial": in_delay if working.shape is None else None,
        "mean_polynomial": None if working.shape is None else in_delay,
        "crossings": [
            {
                "frequency": crossing.frequency,
                "critical_delays": list(itertools.islice(crossing.delays(), LISTED_DELAYS)),
                "transversality": crossing.transversality,
                "pseudo_delay": crossing.pseudo_delay,
            }
            for crossing in working.crossings
        ]
        if working.reason is None
        else None,
        "stable_intervals": working.stable_intervals,
        "complete_up_to": working.horizon,
    }
