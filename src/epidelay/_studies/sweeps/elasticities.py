"""Elasticities of R0: the percentage by which it changes when a parameter rises by one per cent."""

import math

from epidelay._errors import EpidelayError, NotApplicableError
from epidelay._model.model import Model
from epidelay._studies.sweeps.steady import reproduction_number

_STEP = 2e-4
_CORNER = 1e-3


def elasticities_of(model: Model) -> tuple[float, dict[str, float], list[str]]:
    """R0, each parameter's d log R0 / d log p (NaN where there is none), and warnings."""
    r0 = reproduction_number(model)
    if not 0 < r0 < math.inf:
        raise NotApplicableError(f"R0 is {r0:g} here, so it has no elasticities. Change the parameters.")
    found = {name: _elasticity(model, name, r0) for name in model.parameters}
    corners = [name for name, value in found.items() if math.isnan(value)]
    warning = (
        f"R0 has no elasticity to {', '.join(corners)}: it changes at different rates on the two sides of "
        "these values, as when two strains tie. Move a little away from them."
    )
    return r0, found, [warning] if corners else []


def _elasticity(model: Model, name: str, r0: float) -> float:
    """Differences of g(s) = log(R0(p eˢ) / R0(p)) at s = ±h, ±2h.

    The one-sided slopes ±(4 g(±h) - g(±2h)) / 2h reveal a corner, and serve where only one side exists.
    Otherwise the slope is the fourth-order (8 (g(h) - g(-h)) - (g(2h) - g(-2h))) / 12h.
    """
    if not (value := model.parameters[name]):
        return 0.0
    g = {k: _log_ratio(model, name, value * math.exp(k * _STEP), r0) for k in (-2, -1, 1, 2)}
    slopes = [side * (4 * g[side] - g[2 * side]) / (2 * _STEP) for side in (-1, 1)]
    slopes = [slope for slope in slopes if math.isfinite(slope)]
    if len(slopes) == 2 and math.isclose(*slopes, rel_tol=_CORNER, abs_tol=_CORNER / 100):
        slopes = [(8 * (g[1] - g[-1]) - (g[2] - g[-2])) / (12 * _STEP)]
    return round(slopes[0], 9) + 0.0 if len(slopes) == 1 else math.nan


def _log_ratio(model: Model, name: str, value: float, r0: float) -> float:
    try:
        changed = reproduction_number(model.with_parameters({name: value}))
    except EpidelayError:
        return math.nan
    return math.log(changed / r0) if changed else math.nan
