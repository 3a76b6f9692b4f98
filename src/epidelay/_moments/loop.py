"""Linear noise as a feedback loop: each source observes a few combinations of the states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._moments.gain import Channels
from epidelay._moments.linear_noise import LinearSource
from epidelay._stability.kernels import Kernel
from epidelay._stability.linearisation import Linearisation

_RANK_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False)
class Loop:
    """The first `unknowns` covariances are those fed back, on both sides of `channels`.

    If some noise does not vanish, each such offset is a further input, and each state a further output.
    """

    channels: Channels
    unknowns: int


def loop_of(sources: Sequence[LinearSource], size: int) -> Loop | None:
    """None if the linearisation has no noise at all."""
    factors = [factor for source in sources if (factor := _factored(source, size))]
    offsets = [
        _in_all_states(source, source.offset[:, None], size) for source in sources if source.offset.any()
    ]
    if not factors and not offsets:
        return None
    ranks = [directions.shape[1] for directions, _ in factors]
    observers = [observer for _, observer in factors] + [{Kernel(): np.eye(size)}] * bool(offsets)
    kernels = dict.fromkeys(kernel for observer in observers for kernel in observer)
    outputs = {
        kernel: np.vstack([observer.get(kernel, 0 * observer[Kernel()]) for observer in observers])
        for kernel in kernels
    }
    inputs = np.hstack([directions for directions, _ in factors] + offsets)
    channels = Channels(inputs, ranks + [1] * len(offsets), outputs, ranks + [1] * size * bool(offsets))
    return Loop(channels, sum(rank**2 for rank in ranks))


def _factored(source: LinearSource, size: int) -> tuple[Floats, dict[Kernel, Floats]] | None:
    """`terms[K] = directions @ observer[K]` with as few directions as possible. A flow needs only one."""
    stacked = np.hstack(list(source.terms.values()))
    if not stacked.any():
        return None
    norms = np.linalg.norm(stacked, axis=1, keepdims=True)
    units = np.where(norms > 0, norms, 1.0)
    left, values, _ = np.linalg.svd(stacked / units, full_matrices=False)
    basis = left[:, values > _RANK_TOLERANCE * values[0]]
    if basis.shape[1] == np.count_nonzero(norms):
        basis = np.eye(len(norms))[:, norms[:, 0] > 0]
    observer = {kernel: basis.T @ (matrix / units) for kernel, matrix in source.terms.items()}
    return _in_all_states(source, norms * basis, size), observer


def _in_all_states(source: LinearSource, rows: Floats, size: int) -> Floats:
    full = np.zeros((size, rows.shape[1]))
    full[source.states] = rows
    return full


def balanced(
    linear: Linearisation, sources: Sequence[LinearSource]
) -> tuple[Linearisation, list[LinearSource], Floats]:
    """The same equation for u/`scales`, in which no state's unit makes its couplings look negligible."""
    from scipy.linalg import matrix_balance

    couplings = np.abs(linear.matrices).sum(axis=0)
    for source in sources:
        couplings[source.states] += np.abs(list(source.terms.values())).sum(axis=0)
    np.fill_diagonal(couplings, 0.0)
    scales = matrix_balance(couplings, permute=False, separate=True)[1][0]
    change = scales / scales[:, None]
    rescaled = [
        LinearSource(
            source.states,
            source.offset / scales[source.states],
            {kernel: matrix * change[source.states] for kernel, matrix in source.terms.items()},
        )
        for source in sources
    ]
    return Linearisation(linear.kernels, linear.matrices * change), rescaled, scales
