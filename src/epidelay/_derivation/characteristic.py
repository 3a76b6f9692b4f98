"""The linearisation at one equilibrium, and its characteristic function as polynomials times kernels."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy
from sympy.polys.rings import PolyElement, ring

from epidelay._arrays import Floats
from epidelay._derivation.rounding import JITTER, RING, Twin, is_noise
from epidelay._derivation.transforms import PRESENT, Sparse, Transform, by_transform, expanded_determinant
from epidelay._model.model import Model
from epidelay._stability.field import field_of, parameter_values

Terms = dict[Transform, Twin]
_MOST_WORK = 4.5e6
_MOST_COEFFICIENTS = 600
_LARGEST_DEGREE = 100


@dataclass(frozen=True)
class Matrices:
    """The non-zero entries that act through each kernel, and the same from jittered data."""

    size: int
    entries: dict[Transform, Sparse]
    shadows: dict[Transform, Sparse]

    @classmethod
    @np.errstate(all="ignore")
    def at(cls, model: Model, state: Floats) -> Matrices | None:
        """None where the equations have no finite derivative, or have a kink."""
        exact, shadow, opposite = (_jacobian(model, state, size * JITTER) for size in (0, 1, -1))
        wide = _jacobian(model, state, 1e4 * JITTER) - _jacobian(model, state, -1e4 * JITTER)
        # Across a kink an entry moves just as far when the jitter is small.
        jumps = np.abs(shadow - opposite) > 0.1 * np.abs(wide) + 1e-9 * np.abs(shadow).max()
        if not np.isfinite(wide + exact).all() or jumps.any():
            return None
        places = field_of(model).full_jacobian.entries
        values, shadows = (
            by_transform(model._system, {at: float(m[at]) for at in places}) for m in (exact, shadow)
        )
        entries = {}
        for transform, matrix in values.items():
            kept = {at: value for at, value in matrix.items() if not is_noise(value, shadows[transform][at])}
            if kept or transform == PRESENT:
                entries[transform] = kept
        return cls(len(state), entries, {t: {at: shadows[t][at] for at in m} for t, m in entries.items()})

    def dense(self, transform: Transform) -> Floats:
        matrix = np.zeros((self.size, self.size))
        for at, value in self.entries[transform].items():
            matrix[at] = value
        return matrix

    def undelayed(self) -> Matrices:
        """With every kernel taken as the present."""

        def summed(matrices: dict[Transform, Sparse]) -> dict[Transform, Sparse]:
            places = {at for matrix in matrices.values() for at in matrix}
            return {PRESENT: {at: math.fsum(m.get(at, 0.0) for m in matrices.values()) for at in places}}

        return Matrices(self.size, summed(self.entries), summed(self.shadows))

    @property
    def work(self) -> float:
        """A measure of the time that `terms` takes; infinite if the result would be too long to read."""
        ranks = [
            min(len({i for i, _ in m}), len({j for _, j in m}))
            for t, m in self.entries.items()
            if t != PRESENT
        ]
        products = min(math.prod(rank + 1 for rank in ranks), math.comb(self.size + len(ranks), self.size))
        if self.size > _LARGEST_DEGREE or products * self.size > 10 * _MOST_COEFFICIENTS:
            return math.inf
        return self.size**2 * sum(map(len, self.entries.values())) * (products + 3 if ranks else 0.45)

    def terms(self) -> Terms | None:
        """det Δ(λ) = Σ polynomial(λ) · kernel(λ), exactly for these entries. None if it is too large."""
        if self.work > _MOST_WORK:
            return None
        exact, shadows = (_polynomials(matrices, self.size) for matrices in (self.entries, self.shadows))
        twins = {
            transform: Twin.cleaned(p, shadows.get(transform, RING.zero)) for transform, p in exact.items()
        }
        terms = {transform: twin for transform, twin in twins.items() if twin}
        return terms if sum(len(twin.value) for twin in terms.values()) <= _MOST_COEFFICIENTS else None


def _jacobian(model: Model, state: Floats, jitter: float) -> Floats:
    """With the state, the parameters and the result each moved by about this share, always the same way."""
    field, random = field_of(model), np.random.default_rng(0)

    def jittered(values: Floats) -> Floats:
        return values * (1 + jitter * random.standard_normal(values.shape))

    x, p = jittered(state), jittered(parameter_values(model))
    return jittered(field.full_jacobian(field.variables(x, p), p))


def _polynomials(matrices: dict[Transform, Sparse], size: int) -> dict[Transform, PolyElement]:
    """The entries are scaled to integers, which is far faster than working with fractions."""
    scale = max((Fraction(v).denominator for matrix in matrices.values() for v in matrix.values()), default=1)
    integers = {
        t: {at: int(Fraction(v) * scale) for at, v in matrix.items()} for t, matrix in matrices.items()
    }
    kernels = ring([f"kernel{index}" for index in range(len(matrices))], sympy.ZZ)[0]
    return {
        transform: RING(
            {(size - k, 0): sympy.QQ(c.const(), scale**k) for k, c in enumerate(coefficients) if c}
        )
        for transform, coefficients in expanded_determinant(integers, size, kernels).items()
    }
