"""The stability of one equilibrium, or the reason why its linearisation cannot tell."""

from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._stability.equilibria import Equilibria
from epidelay._stability.field import Field
from epidelay._stability.roots import Spectrum, rightmost_roots
from epidelay._stability.spectrum.determinant import spectral_radius
from epidelay._stability.steady.balance import Balance
from epidelay._stability.steady.numerical import is_multiple
from epidelay._stability.steady.polynomials import SWITCHES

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
        smooth = _smooth_side(field, x, p)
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


def _smooth_side(field: Field, x: Floats, p: Floats) -> Floats | None:
    """Where to linearise: x, or just inside the boundary if a switch sits on it. None on a true kink or jump."""
    system = field.system
    if not any(rate.has(*SWITCHES) for rate in (*system.rhs, *system.sources)):
        return x
    inside = np.where(x == 0, 1e-100, x) if system.nonnegative else x
    variables = field.variables(inside, p)
    pushes = np.random.default_rng(0).uniform(-1, 1, (4, len(variables)))
    pushes = np.vstack([pushes, -pushes])
    sizes = np.where(variables == 0, 1e-100, variables)
    slopes = field.full_jacobian(variables + _NUDGE * pushes * sizes, p)
    spread, largest = np.ptp(slopes, axis=0), np.abs(slopes).max(axis=0)
    # An entry that cancels to nothing, or vanishes with the state, varies widely without being a kink.
    further = np.ptp(field.full_jacobian(variables + 100 * _NUDGE * pushes * sizes, p), axis=0)
    has_kink = ((spread > 1e-6 * largest) & (spread > 0.5 * further)).any()
    jumps = np.ptp(field.residual(inside + _NUDGE * pushes[:, : field.size] * sizes[: field.size], p), axis=0)
    reach = np.abs(field.jacobian(inside, p)) @ np.abs(sizes[: field.size])
    has_jump = (jumps + np.abs(field.residual(inside, p)) > 1e-3 * reach + 1e-80).any()
    if has_kink or has_jump:
        return None
    return (
        x if np.allclose(field.jacobian(inside, p), field.jacobian(x, p), rtol=1e-9, atol=1e-30) else inside
    )
