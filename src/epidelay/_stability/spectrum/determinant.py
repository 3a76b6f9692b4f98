"""det Δ(λ): its factors, and its logarithm with known roots divided out."""

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._execution.interrupt import check_interrupt
from epidelay._stability.graphs import components
from epidelay._stability.linearisation import Linearisation

NO_ROOTS = np.empty(0, dtype=np.complex128)
_CHUNK_ENTRIES = 1 << 19
_CANCELLED = 1e-13


def spectral_radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0.0))


def fastest_rate(linearisation: Linearisation) -> float:
    """ρ(Σ|Aₖ|): a bound on |λ| for Re λ ≥ 0 that does not depend on the units of the states."""
    return spectral_radius(np.abs(linearisation.matrices).sum(axis=0))


def longest_lag(linearisation: Linearisation) -> float:
    return max(kernel.mean for kernel in linearisation.kernels)


def factors(linearisation: Linearisation) -> list[Linearisation]:
    """The irreducible diagonal blocks, balanced, each with only the kernels that its determinant holds."""
    blocks = []
    for members in components((linearisation.matrices != 0).any(axis=0)):
        matrices = _balanced(linearisation.matrices[:, members[:, None], members])
        kept = [0, *(k for k in range(1, len(matrices)) if matrices[k].any())]
        if len(members) > 1 and len(kept) > 1:
            kept = [
                k for k, matters in zip(kept, _enters_determinant(matrices[kept]), strict=True) if matters
            ]
        blocks.append(Linearisation(tuple(linearisation.kernels[k] for k in kept), matrices[kept]))
    return blocks


def _balanced(matrices: Floats) -> Floats:
    """Osborne's scaling by powers of two, which evens out states of very different size."""
    if matrices.shape[-1] == 1:
        return matrices
    sizes = np.abs(matrices).sum(axis=0)
    np.fill_diagonal(sizes, 0.0)
    scale = np.ones(len(sizes))
    for _ in range(30):
        powers = np.round(np.log2((sizes @ scale / scale) / (sizes.T @ (1 / scale) * scale)) / 4)
        if not powers.any():
            break
        scale *= 2.0**powers
    return matrices * scale / scale[:, None]


def _enters_determinant(matrices: Floats) -> list[bool]:
    """Whether ∂/∂zₖ log det(λ - Σ Aₖzₖ) = -tr(Δ⁻¹Aₖ) differs from zero at generic λ and z."""
    sizes = np.abs(matrices[matrices != 0])
    points = np.array([sizes.min(), np.sqrt(sizes.min() * sizes.max()), sizes.max()]) * (0.83 + 0.71j)
    weights = np.exp(1.7j * np.sqrt(np.arange(len(matrices))))
    inverses = np.linalg.inv(
        points[:, None, None] * np.eye(matrices.shape[-1]) - np.einsum("k,kij->ij", weights, matrices)
    )
    traces = np.einsum("pji,kij->pk", inverses, matrices)
    bounds = np.einsum("pji,kij->pk", np.abs(inverses), np.abs(matrices))
    return [True, *(np.abs(traces) > _CANCELLED * bounds).any(axis=0)[1:]]


def logarithm(block: Linearisation, z: Complexes, known: Complexes = NO_ROOTS) -> tuple[Complexes, Complexes]:
    """log f(z), up to multiples of 2πi, and f'(z)/f(z), where f = det Δ / Π (z - known).

    By Jacobi's formula (det Δ)'/det Δ = tr(Δ⁻¹Δ'). It is infinite at a root and NaN after an overflow.
    """
    chunk = max(1, _CHUNK_ENTRIES // (block.size**2 + len(known)))
    if len(z) > chunk:
        values, slopes = zip(
            *(logarithm(block, z[i : i + chunk], known) for i in range(0, len(z), chunk)), strict=True
        )
        return np.concatenate(values), np.concatenate(slopes)
    check_interrupt()
    matrix, derivative = block.characteristic_and_slope(z)
    sign, modulus = np.linalg.slogdet(matrix)
    regular = np.isfinite(modulus)
    if not regular.all():
        matrix[~regular] = np.eye(block.size)
    slope = np.einsum("...ii->...", np.linalg.solve(matrix, derivative))
    slope[~regular] = np.where(modulus[~regular] == -np.inf, np.inf, np.nan)
    value = modulus + 1j * np.angle(sign)
    if len(known):
        offsets = z[:, None] - known
        value, slope = value - np.log(offsets).sum(axis=1), slope - (1 / offsets).sum(axis=1)
    return value, slope
