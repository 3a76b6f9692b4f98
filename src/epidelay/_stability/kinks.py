"""Derivatives at a point where min, max, abs, step or piecewise may switch."""

import functools

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._model.system import System
from epidelay._stability.field import Field

SWITCHES = (sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs)
INSIDE = 1e-100  # stands for a zero that is approached from above
_NUDGE = 1e-9


def just_inside(system: System, x: Floats) -> Floats:
    """x, moved off the boundary if a switch could sit there: max(I, 0) has slope 1 at I = 0."""
    return np.where(x == 0, INSIDE, x) if system.nonnegative and _has_switches(system) else x


@functools.lru_cache(maxsize=64)
def _has_switches(system: System) -> bool:
    return any(rate.has(*SWITCHES) for rate in (*system.rhs, *system.sources))


def smooth_side(field: Field, x: Floats, p: Floats) -> Floats | None:
    """Where to linearise: x, or just inside the boundary if a switch sits on it. None on a true kink."""
    system = field.system
    if not _has_switches(system):
        return x
    inside = just_inside(system, x)
    variables = field.variables(inside, p)
    pushes = np.random.default_rng(0).uniform(-1, 1, (4, len(variables)))
    pushes = np.vstack([pushes, -pushes])
    sizes = np.where(variables == 0, INSIDE, variables)
    slopes = field.full_jacobian(variables + _NUDGE * pushes * sizes, p)
    spread, largest = np.ptp(slopes, axis=0), np.abs(slopes).max(axis=0)
    # An entry that cancels to nothing, or vanishes with the state, varies widely without being a kink.
    further = np.ptp(field.full_jacobian(variables + 100 * _NUDGE * pushes * sizes, p), axis=0)
    has_kink = ((spread > 1e-6 * largest) & (spread > 0.5 * further)).any()
    jumps = np.ptp(field.residual(inside + _NUDGE * pushes[:, : field.size] * sizes[: field.size], p), axis=0)
    reach = np.abs(field.jacobian(inside, p)) @ np.abs(sizes[: field.size])
    has_jump = (jumps + np.abs(field.residual(inside, p)) > 1e-3 * reach + 1e20 * INSIDE).any()
    if has_kink or has_jump:
        return None
    return (
        x if np.allclose(field.jacobian(inside, p), field.jacobian(x, p), rtol=1e-9, atol=1e-30) else inside
    )
