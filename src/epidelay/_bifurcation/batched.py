"""Linear algebra on stacks of matrices, in which one singular or undefined matrix spoils only itself."""

from collections.abc import Iterator

import numpy as np

from epidelay._arrays import Complexes, Floats

_CHUNK_ENTRIES = 200_000


def solved(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return (inverses(matrices) @ vectors[..., None])[..., 0]


def least_norm_step(residual: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """The Gauss-Newton step of each wide system, cut to at most 1 in each entry, and the error left."""
    weights = np.abs(jacobian).max(axis=2)
    residual, jacobian = residual / weights, jacobian / weights[..., None]
    gram = jacobian @ jacobian.mT + 1e-15 * np.eye(residual.shape[1])
    step = -np.einsum("bij,bi->bj", jacobian, solved(gram, residual))
    length = np.abs(step).max(axis=1)
    return step / np.maximum(length, 1)[:, None], np.maximum(length, np.abs(residual).max(axis=1))


def inverses(matrices: np.ndarray) -> np.ndarray:
    """An exactly singular matrix is first moved by a rounding error, as inverse iteration needs."""
    if matrices.shape[-1] == 1:
        return 1 / np.where(matrices == 0, 1e-40, matrices)
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        identity = np.eye(matrices.shape[-1])
        singular = (np.linalg.slogdet(matrices)[0] == 0)[..., None, None]
        moved = matrices + singular * identity * (
            1e-15 * np.abs(matrices).max(axis=-1, keepdims=True) + 1e-40
        )
        hopeless = ~np.isfinite(np.linalg.slogdet(moved)[1])[..., None, None]
        return np.where(hopeless, np.nan, np.linalg.inv(np.where(hopeless, identity, moved)))


def eigenvalues(matrices: np.ndarray) -> Complexes:
    if matrices.shape[-1] == 1:
        return matrices[..., 0].astype(np.complex128)
    defined = np.isfinite(matrices).all(axis=(-2, -1))
    values = np.linalg.eigvals(np.where(defined[..., None, None], matrices, 0))
    return np.where(defined[..., None], values, np.nan).astype(np.complex128)


def spectral_radii(matrices: np.ndarray) -> Floats:
    return np.abs(eigenvalues(matrices)).max(axis=-1)


def product_traces(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,...ji->...", first, second)


def chunks(count: int, size: int) -> Iterator[slice]:
    """Slices of a stack of `count` matrices of order `size` that fit in the processor's cache."""
    step = max(1, _CHUNK_ENTRIES // (size * size + 8))
    return (slice(start, start + step) for start in range(0, count, step))
