"""Newton's method on the logarithms of the states, from many starts at once."""

import numpy as np

from epidelay._arrays import Floats
from epidelay._execution.interrupt import check_interrupt
from epidelay._stability.graphs import Mask
from epidelay._stability.steady.balance import Balance

BALANCED = 2e-13  # the largest |log(gain/loss)| at an equilibrium
_RIDGE = 1e-10
_LONGEST_STEP = 5.0
_RANGE = 1e60


def settle(balance: Balance, starts: Floats, iterations: int = 40) -> tuple[Floats, Mask]:
    """Where each row of `starts` ends, with its zeros and signs kept, and whether that is an equilibrium.

    The step s in log|x| minimises |J·s + r|² + ridge²·|s|², which allows singular equations.
    """
    x = starts.copy()
    size = balance.size
    errors = np.full(len(x), np.inf)
    active = np.arange(len(x))
    ridge = _RIDGE * np.eye(size, size + 1)
    for iteration in range(iterations):
        check_interrupt()
        residual, jacobian = balance.equations(x[active])
        error = np.abs(residual).max(axis=1)
        # One step more after reaching the tolerance takes the last digits too.
        finished = (error < 1e-15) | ((error < BALANCED) & (errors[active] < BALANCED))
        errors[active] = error
        going = ~finished & np.isfinite(error + jacobian.sum(axis=(1, 2)))
        if not going.any() or iteration == iterations - 1:
            break
        active = active[going]
        system = np.empty((len(active), residual.shape[1] + size, size + 1))
        system[:, :-size, :size], system[:, :-size, size], system[:, -size:] = (
            jacobian[going],
            residual[going],
            ridge,
        )
        triangle = np.asarray(np.linalg.qr(system, mode="r"))
        step = np.linalg.solve(triangle[:, :size, :size], triangle[:, :size, size:])[..., 0]
        longest = np.abs(step).max(axis=1, keepdims=True)
        # Shortening the limit as the iterations go on breaks the cycles that full steps can fall into.
        limit = _LONGEST_STEP / (1 + iteration / 12)
        moved = x[active] = x[active] * np.exp(-step / np.maximum(1.0, longest / limit))
        lost = ((np.abs(moved) > _RANGE) | ((moved != 0) & (np.abs(moved) < 1 / _RANGE))).any(axis=1)
        stuck = (longest[:, 0] < 1e-3 * errors[active]) & (errors[active] > 1e-6)
        errors[active[lost]] = np.inf
        active = active[~(lost | stuck)]
        if not len(active):
            break
    return x, errors < BALANCED
