"""Equilibria from scattered starts with the parameters left free, which finds even a tiny isola."""

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.batched import least_norm_step
from epidelay._bifurcation.face import Face
from epidelay._execution.interrupt import check_interrupt

_STARTS, _ITERATIONS = 48, 30
_INSET = 1e-4


def scattered_equilibria(face: Face, typical: Floats) -> Floats:
    """Rows y of regular equilibria in `face`, by Gauss-Newton steps of least norm.

    Positive states are taken in logarithms, and their rates per head, so that lower faces do not attract.
    """
    space, positive, states = face.space, face.positive, len(face.free)
    count = int(np.clip(4e6 / len(typical) ** 3, 0, _STARTS))
    if not count or not states:
        return np.empty((0, len(positive)))
    y, units = _starts(face, typical, count), face.joined(typical, space.width / 2)
    per_head = (face.rows[:, None] == np.append(face.free, [-1] * len(space.names))) & positive
    per_head &= ~np.isin(face.rows, space.conservation.pivots)[:, None]
    arrived = []
    for _ in range(_ITERATIONS):
        check_interrupt()
        residual, jacobian = face.evaluate(y)
        jacobian = jacobian * np.where(positive, y, units)[:, None] - per_head * residual[..., None]
        step, size = least_norm_step(residual, jacobian)
        y = np.where(positive, y * np.exp(step), y + step * units)
        y[:, states:] = np.clip(
            y[:, states:], space.low + _INSET * space.width, space.high - _INSET * space.width
        )
        moderate = (np.abs(np.log10(np.abs(y / units))) < 7)[:, :states].all(axis=1)
        if (done := moderate & (size < 1e-10)).any():
            rows = jacobian[done] / np.abs(jacobian[done]).max(axis=2, keepdims=True)
            arrived += list(y[done][np.linalg.svd(rows[..., :states], compute_uv=False)[:, -1] > 1e-7])
        if not len(y := y[moderate & (size >= 1e-10)]):
            break
    return np.reshape(arrived, (-1, len(positive)))


def _starts(face: Face, typical: Floats, count: int) -> Floats:
    space, random = face.space, np.random.default_rng(0)
    x = typical * 10.0 ** random.uniform(-2.5, 0.5, (count, len(typical)))
    if not space.system.nonnegative:
        x *= random.choice([-1.0, 1.0], x.shape)
    shares = [random.permutation(np.linspace(0.02, 0.98, count)) for _ in space.names]
    return face.joined(x, space.low + space.width * np.transpose(shares))
