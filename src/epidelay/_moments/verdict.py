"""Mean-square stability of the linearisation about one equilibrium."""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._integrate.start import constant_values
from epidelay._model.model import Model
from epidelay._moments.gain import covariance_gain
from epidelay._moments.linear_noise import LinearSource, drift_has_corner, linear_noise
from epidelay._moments.loop import Loop, balanced, loop_of
from epidelay._stability.equilibria import structural_zeros
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.kernels import Kernel
from epidelay._stability.linearisation import Linearisation
from epidelay._stability.roots import Spectrum, rightmost_roots

Outcome = Literal[
    "stable",  # E|u|² tends to 0
    "stationary",  # the noise does not vanish, and E|u|² tends to a limit
    "shifted",  # the deviation dies away but for a lasting step to a neighbouring equilibrium
    "noise-unstable",
    "wandering",  # noise moves the state along a line of equilibria, with nothing to pull it back
    "unstable",
    "marginal",
    "borderline",  # the gain is 1 to within its error
    "unverified",
    "not-smooth",
    "too-large",
]
BOUNDED: tuple[Outcome, ...] = ("stable", "stationary", "shifted")
UNBOUNDED: tuple[Outcome, ...] = ("noise-unstable", "wandering", "unstable")

_MOST_UNKNOWNS = 5000
_DENSE_EIGENVALUES = 600
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True, eq=False)
class MeanSquare:
    """`gain` is the factor by which noise renews second moments; they stay bounded if it is under 1."""

    outcome: Outcome
    noise_vanishes: bool | None = None
    gain: float | None = None
    variance: Floats | None = None
    error: float = 0.0  # of the gain and the variance, relative

    @property
    def stable(self) -> bool | None:
        """True if E|u|² tends to 0, False if it is known not to, and None if there is no plain answer."""
        if self.outcome == "stable":
            return True
        return False if self.outcome in (*UNBOUNDED, "marginal") else None


def mean_square(
    model: Model, x: ArrayLike, *, zeros: int | None = None, endemic: Floats | None = None
) -> MeanSquare:
    """The verdict at the equilibrium x. Its structural `zeros` and `endemic` are found if not given.

    By Itô's isometry, the covariance Y of the noise's amplitudes obeys a renewal equation
    Y(t) = F(t) + ∫ H(s) Y(t - s) H(s)ᵀ ds, where H is their response to an impulse. Its kernel is positive,
    so Y decays exactly when the drift is stable and Y -> ∫ H Y Hᵀ ds has spectral radius under 1.
    """
    x, p, field = np.asarray(x, dtype=np.float64), parameter_values(model), field_of(model)
    linear = field.linearise(x, p)
    if not np.isfinite(linear.matrices).all() or drift_has_corner(field, x, p):
        return MeanSquare("not-smooth")
    zeros = structural_zeros(model, x) if zeros is None else zeros
    spectrum = _spectrum(linear.kernels, linear.matrices.tobytes(), linear.size, zeros)
    endemic = constant_values(model, noise=True)[len(p) :] if endemic is None else endemic
    sources = linear_noise(field, x, p, endemic)
    if sources is None:
        return MeanSquare("unstable" if spectrum.stability == "unstable" else "not-smooth")
    vanishes = not any(source.offset.any() for source in sources)
    if spectrum.stability != "stable":
        return MeanSquare(spectrum.stability, vanishes)
    if not spectrum.verified:
        return MeanSquare("unverified", vanishes)
    return _with_stable_drift(linear, sources, spectrum, zeros, vanishes)


@functools.lru_cache(maxsize=4)
def _spectrum(kernels: tuple[Kernel, ...], matrices: bytes, size: int, zeros: int) -> Spectrum:
    """Kept, since a scan over the noise's intensity meets the same drift again and again."""
    linear = Linearisation(kernels, np.frombuffer(matrices).reshape(-1, size, size).copy())
    return rightmost_roots(linear, count=2, structural_zeros=zeros)


def _with_stable_drift(
    linear: Linearisation, sources: list[LinearSource], spectrum: Spectrum, zeros: int, vanishes: bool
) -> MeanSquare:
    linear, sources, scales = balanced(linear, sources)
    loop = loop_of(sources, linear.size)
    if loop is None:
        return MeanSquare("stable", True, 0.0)
    if loop.unknowns > _MOST_UNKNOWNS:
        return MeanSquare("too-large", vanishes)
    shifts, wanders = _neutral_response(linear, loop, zeros)
    if wanders:
        return MeanSquare("wandering", vanishes)
    matrix, error = covariance_gain(linear, loop.channels, spectrum.roots)
    count = loop.unknowns
    feedback = matrix[:count, :count]
    gain = _spectral_radius(feedback)
    if not abs(gain - 1) > (error + 1e-12) * gain:
        return MeanSquare("borderline", vanishes, gain, error=error)
    if gain > 1:
        return MeanSquare("noise-unstable", vanishes, gain, error=error)
    if vanishes:
        return MeanSquare("shifted" if shifts else "stable", True, gain, error=error)
    forced = matrix[:, count:].sum(axis=1)
    moments = np.linalg.solve(np.eye(count) - feedback, forced[:count])
    variance = forced[count:] + matrix[count:, :count] @ moments
    return MeanSquare("stationary", False, gain, np.maximum(variance, 0.0) * scales**2, error / (1 - gain))


def _neutral_response(linear: Linearisation, loop: Loop, zeros: int) -> tuple[bool, bool]:
    """Whether noise moves the state along the neighbouring equilibria, and whether that is observed.

    The lasting response to an impulse is the residue of Δ⁻¹ at 0: V (WᵀΔ'(0)V)⁻¹ Wᵀ, with null vectors V, W.
    """
    if not zeros:
        return False, False
    left, _, right = np.linalg.svd(linear.undelayed)
    w, v = left[:, -zeros:], right[-zeros:].T
    pushes = w.T @ loop.channels.inputs
    pushes[
        :, np.linalg.norm(pushes, axis=0) <= _NEGLIGIBLE * np.linalg.norm(loop.channels.inputs, axis=0)
    ] = 0
    slope = linear.characteristic_and_slope(0.0)[1].real
    lasting = v @ np.linalg.lstsq(w.T @ slope @ v, pushes, rcond=None)[0]
    observers = np.array(list(loop.channels.outputs.values()))
    sizes = np.outer(np.abs(observers).sum(axis=(0, 2)), np.abs(lasting).max(axis=0))
    return bool(pushes.any()), bool((np.abs(observers.sum(axis=0) @ lasting) > _NEGLIGIBLE * sizes).any())


def _spectral_radius(matrix: Floats) -> float:
    if not np.isfinite(matrix).all():
        return math.nan
    if len(matrix) <= _DENSE_EIGENVALUES:
        return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0.0))
    from scipy.sparse.linalg import ArpackError, eigs

    try:
        return float(abs(eigs(matrix, k=1, v0=np.ones(len(matrix)), return_eigenvectors=False)[0]))
    except ArpackError:
        return math.nan
