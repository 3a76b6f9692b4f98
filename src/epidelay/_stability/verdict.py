"""The stability of one equilibrium, or the reason why its linearisation cannot tell."""

from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._stability.equilibria import Equilibria
from epidelay._stability.field import Field
from epidelay._stability.kinks import smooth_side
from epidelay._stability.roots import Spectrum, rightmost_roots
from epidelay._stability.spectrum.determinant import spectral_radius
from epidelay._stability.steady.balance import Balance
from epidelay._stability.steady.families import is_multiple

_NUDGE = 1e-9
_ROUNDING = 1e-12  # of a root, relative to the terms that were summed in the Jacobian
_ROUNDING_AT_A_FOLD = 1e-6  # Newton's method finds a double solution to half the digits


@dataclass(frozen=True)
class Verdict:
    spectrum: Spectrum | None
    obstacle: str = ""  # why there is no spectrum


def verdict_at(found: Equilibria, x: Floats, count: int) -> Verdict:
    field, p = found.conservation.field, found.conservation.parameters
    with np.errstate(all="ignore"):
        smooth = smooth_side(field, x, p)
        if smooth is None:
            return Verdict(None, "it lies on a kink or jump of min, max, abs, step or piecewise")
        linearisation = field.linearise(smooth, p)
        if not np.isfinite(linearisation.matrices).all():
            return Verdict(None, "the equations have no finite derivative there")
        is_blurred = (
            not found.complete and found.family_at(x) is None and is_multiple(Balance(found.conservation), x)
        )
        tolerance = (_ROUNDING_AT_A_FOLD if is_blurred else _ROUNDING) * _size_of_terms(field, smooth, p)
    zeros = found.structural_zeros(x)
    return Verdict(rightmost_roots(linearisation, count, structural_zeros=zeros, tolerance=tolerance))


def _size_of_terms(field: Field, x: Floats, p: Floats) -> float:
    """How fast the Jacobian changes with relative changes in x and p. Terms that cancel in it show here."""
    random = np.random.default_rng(0)
    moved = [values * (1 + _NUDGE * random.uniform(-1, 1, (4, len(values)))) for values in (x, p)]
    changes = np.abs(field.jacobian(*moved) - field.jacobian(x, p)) / _NUDGE
    return spectral_radius(np.nan_to_num(np.median(changes, axis=0), posinf=0.0))
