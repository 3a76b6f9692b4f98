"""The check behind every reported orbit: solve again with each interval halved, and compare.

The finer solution is the one reported, so its error is far below the difference that is accepted.
"""

from dataclasses import dataclass, replace

import numpy as np

from epidelay._bifurcation.periodic.cycle import Cycle
from epidelay._bifurcation.periodic.floquet import Spectrum
from epidelay._bifurcation.periodic.point import Point
from epidelay._bifurcation.periodic.problem import BranchEnd

MESH_TOLERANCE = 2e-7
_PERIOD_TOLERANCE = 3e-8
_EXTREME_TOLERANCE = 3e-6
_MULTIPLIER_TOLERANCE = 1e-4
_NEAR_ZERO = 1e-3  # of its scale: the least size that a state able to cross zero is measured against
_ROUNDS = 5


@dataclass(frozen=True)
class Checked:
    """`kind` is None, or the bifurcation that this cycle lies on."""

    cycle: Cycle
    spectrum: Spectrum | None
    kind: str | None


def checked(point: Point, kind: str | None = None) -> Checked:
    for attempt in range(_ROUNDS):
        finer = point.on(point.cycle.mesh.bisected()).ahead(0.0)
        if _agree(point, finer):
            if finer.spectrum and _disagreement(point, finer) > _MULTIPLIER_TOLERANCE * max(
                finer.spectrum.largest, 1
            ):
                point, finer = finer, finer.on(finer.cycle.mesh.bisected()).ahead(0.0)
            spectrum = finer.spectrum
            if spectrum is not None:
                spectrum = replace(spectrum, error=max(spectrum.error, _disagreement(point, finer)))
            return Checked(finer.cycle, spectrum, kind)
        point = finer.remeshed(MESH_TOLERANCE / 10 ** (attempt + 1), point.cycle.mesh.count // 2).ahead(0.0)
    raise BranchEnd("no mesh gives the orbit to full accuracy, as happens where the equations have a jump")


def _agree(point: Point, finer: Point) -> bool:
    rough, fine = point.cycle, finer.cycle
    shift = abs(fine.value - rough.value) / abs(point.problem.inward(fine.value))
    drift = max(abs(fine.period / rough.period - 1), shift)
    least = np.where(fine.chart.logarithmic, 0.0, _NEAR_ZERO * fine.chart.scales)
    gaps = np.abs(fine.extremes - rough.extremes) / np.maximum(np.abs(fine.extremes), least)
    return (
        drift <= _PERIOD_TOLERANCE and gaps[:, : point.problem.equations.visible].max() <= _EXTREME_TOLERANCE
    )


def _disagreement(point: Point, finer: Point) -> float:
    """How far the leading multiplier's modulus moves between the two meshes."""
    if point.spectrum is None or finer.spectrum is None:
        return 0.0
    return abs(point.spectrum.largest - finer.spectrum.largest)
