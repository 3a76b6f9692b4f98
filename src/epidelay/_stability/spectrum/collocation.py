"""First guesses at the roots: eigenvalues of an ordinary system in which each kernel is a linear filter."""

import functools

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._stability.kernels import Kernel
from epidelay._stability.linearisation import Linearisation

Filter = tuple[Floats, Floats, Floats]  # (a, b, c), with transfer function c(λ - a)⁻¹b
_LARGEST_SYSTEM = 700
_LONGEST_EXACT_CHAIN = 40


def is_rational(block: Linearisation) -> bool:
    """Whether chains of first-order stages give the kernels exactly, leaving finitely many roots."""
    shapes = [shape for kernel in block.kernels for _, shape in kernel.gammas]
    return not any(kernel.lag or kernel.widths for kernel in block.kernels) and all(
        shape == round(shape) and shape <= _LONGEST_EXACT_CHAIN for shape in shapes
    )


def approximate_roots(block: Linearisation, nodes: int) -> Complexes:
    """With Aₖ = UₖVₖ of least rank, each signal Vₖx passes through a copy of its kernel's filter."""
    size = block.size
    couplings = [_rank_factors(matrix) for matrix in block.matrices[1:]]
    signals = sum(len(right) for _, right in couplings)
    nodes = max(2, min(nodes, (_LARGEST_SYSTEM - size) // signals))
    longest_chain = _LONGEST_EXACT_CHAIN if is_rational(block) else nodes
    filters = [_filter(kernel, nodes, longest_chain) for kernel in block.kernels[1:]]
    total = size + sum(len(right) * len(b) for (_, right), (_, b, _) in zip(couplings, filters, strict=True))
    system = np.zeros((total, total))
    system[:size, :size] = block.matrices[0]
    end = size
    for (left, right), (a, b, c) in zip(couplings, filters, strict=True):
        for column, row in zip(left.T, right, strict=True):
            own = slice(end, end := end + len(b))
            system[own, own], system[own, :size], system[:size, own] = (
                a,
                np.outer(b, row),
                np.outer(column, c),
            )
    return np.linalg.eigvals(system).astype(np.complex128)


def _rank_factors(matrix: Floats) -> tuple[Floats, Floats]:
    left, values, right = np.linalg.svd(matrix)
    kept = values > 1e-14 * values[0]
    return left[:, kept] * values[kept], right[kept]


def _filter(kernel: Kernel, nodes: int, longest_chain: int) -> Filter:
    a, b, c = _unit_delay(nodes)
    stages: list[Filter] = [(a / kernel.lag, b / kernel.lag, c)] if kernel.lag else []
    # If G(λ) = c(λ - a)⁻¹b is a delay, the window (1 - G)/λ has -ca⁻¹ in place of c.
    stages += [(a / width, b / width, -np.linalg.solve(a.T, c).astype(np.float64)) for width in kernel.widths]
    for mean, shape in kernel.gammas:
        length = min(max(1, round(shape)), longest_chain)
        identity, rate = np.eye(length), length / mean
        stages.append((rate * (np.eye(length, k=-1) - identity), rate * identity[0], identity[-1]))
    return functools.reduce(_in_series, stages)


def _in_series(first: Filter, second: Filter) -> Filter:
    (a1, b1, c1), (a2, b2, c2) = first, second
    a = np.block([[a1, np.zeros((len(b1), len(b2)))], [np.outer(b2, c1), a2]])
    return a, np.concatenate([b1, 0 * b2]), np.concatenate([0 * c1, c2])


@functools.lru_cache(maxsize=16)
def _unit_delay(nodes: int) -> Filter:
    """Transport along [-1, 0], collocated at Chebyshev points (Breda, Maset and Vermiglio's method)."""
    index = np.arange(nodes + 1)
    points = (np.cos(np.pi * index / nodes) - 1) / 2
    weights = np.where(index % nodes == 0, 2.0, 1.0) * (-1.0) ** index
    derivative = np.outer(weights, 1 / weights) / (points[:, None] - points + np.eye(nodes + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    return derivative[1:, 1:], derivative[1:, 0], np.eye(nodes)[-1]
