"""R0 at many nearby parameter values, without a search for equilibria at each."""

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import EpidelayError
from epidelay._model.model import Model
from epidelay._stability.equilibria import healthy_start
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.reproduction import Reproduction, reproduction_at, reproduction_of

_NEWTON_STEPS = 20


def reproduction_or_none(model: Model) -> Reproduction | None:
    try:
        found = reproduction_of(model)
    except EpidelayError:
        return None
    return None if found.value is None else found


def r0_near(model: Model, known: Reproduction) -> float | None:
    """R0 at the disease-free state that continues the `known` one, or else at the one that a search finds."""
    assert known.state is not None
    with np.errstate(all="ignore"):
        state = healthy_start(model) if known.from_history else _followed(model, known.state)
        found = reproduction_or_none(model) if state is None else reproduction_at(model, state)
    return found.value if found else None


def _followed(model: Model, state: Floats) -> Floats | None:
    """Newton's method on the states that are not 0. None if it fails, or if one of them vanishes."""
    field, p, x, present = field_of(model), parameter_values(model), state.copy(), state != 0
    for _ in range(_NEWTON_STEPS):
        residual, jacobian = field.residual(x, p), field.jacobian(x, p)
        if not np.isfinite(residual.sum() + jacobian.sum()):
            return None
        if (np.abs(residual) <= 1e-12 * (np.abs(jacobian) @ np.abs(x))).all():
            return x if (x[present] / state[present] > 1e-6).all() else None
        x[present] -= np.linalg.lstsq(jacobian[:, present], residual)[0]
    return None
