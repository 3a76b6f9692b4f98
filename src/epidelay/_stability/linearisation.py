"""A linear delay equation, known by its characteristic matrix Δ(λ) = λI - Σ Aₖ Kₖ(λ)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Complexes, Floats
from epidelay._stability.kernels import Kernel


@dataclass(frozen=True, eq=False)
class Linearisation:
    """x' = Σ `matrices[k]` (`kernels[k]` * x). The kernels are distinct, and the first is the present."""

    kernels: tuple[Kernel, ...]
    matrices: Floats

    @property
    def size(self) -> int:
        return int(self.matrices.shape[-1])

    @property
    def undelayed(self) -> Floats:
        """The Jacobian with every delay set to zero, which is -Δ(0)."""
        return self.matrices.sum(axis=0)

    def characteristic(self, z: ArrayLike) -> Complexes:
        """Δ(z), with the axes of `z` first."""
        return self.characteristic_and_slope(z)[0]

    def characteristic_and_slope(self, z: ArrayLike) -> tuple[Complexes, Complexes]:
        """Δ(z) and Δ'(z)."""
        z = np.asarray(z, dtype=np.complex128)
        weights = np.empty((2, *z.shape, len(self.kernels)), dtype=np.complex128)
        for index, kernel in enumerate(self.kernels):
            weights[0, ..., index], weights[1, ..., index] = kernel.transform_and_slope(z)
        flat = weights.reshape(-1, len(self.kernels)) @ self.matrices.reshape(len(self.kernels), -1)
        value, slope = flat.reshape(2, *z.shape, self.size, self.size)
        identity = np.eye(self.size)
        return z[..., None, None] * identity - value, identity - slope
