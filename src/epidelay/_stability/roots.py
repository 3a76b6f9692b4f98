"""The rightmost roots of det Δ(λ) = 0, and the verdict on stability that they give."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epidelay._arrays import Complexes
from epidelay._errors import NumericsError
from epidelay._stability.linearisation import Linearisation
from epidelay._stability.spectrum.counting import count_right_of
from epidelay._stability.spectrum.determinant import factors, fastest_rate, longest_lag
from epidelay._stability.spectrum.search import block_roots

Stability = Literal["stable", "unstable", "marginal"]
_ACCURACY = 1e-9  # of a root, relative to its size
_ROUNDING = 1e-13  # of a root, relative to the fastest rate


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`roots` have Im λ ≥ 0, come rightmost first and are repeated by multiplicity.

    If `verified`, no other root lies right of the last one, nor right of `horizon`. Fewer roots than were
    asked for are all there are when `horizon` is -∞; else a branch cut or overflow stopped the search there.
    """

    roots: Complexes
    verified: bool
    stability: Stability
    horizon: float

    @property
    def abscissa(self) -> float:
        """The largest real part of a root, or a bound on it when none is listed."""
        return float(self.roots[0].real) if len(self.roots) else self.horizon


def rightmost_roots(
    linearisation: Linearisation, count: int = 6, *, structural_zeros: int = 0, tolerance: float = 0.0
) -> Spectrum:
    """The `count` rightmost roots, after leaving out the `structural_zeros` roots nearest to 0.

    A root is marginal when its real part is within rounding, or within `tolerance`, of zero.
    """
    _require_finite(linearisation)
    with np.errstate(all="ignore"):
        parts = [block_roots(block, count + structural_zeros) for block in factors(linearisation)]
    roots = np.concatenate([part.roots for part in parts])
    horizon = max(part.horizon for part in parts)
    tolerance += _ROUNDING * fastest_rate(linearisation)
    nearest = np.argsort(np.abs(roots))[:structural_zeros]
    roots = np.delete(roots, nearest[np.abs(roots[nearest]) <= 1e7 * tolerance])
    roots[np.abs(roots) <= tolerance] = 0.0
    verified = horizon < -tolerance or bool(horizon < roots.real.max(initial=-math.inf))
    roots = roots[(roots.imag >= 0) & (roots.real > (horizon if verified else -math.inf))]
    roots = roots[np.lexsort((roots.imag, -roots.real))]
    margins = tolerance + _ACCURACY * np.abs(roots)
    stability: Stability = "stable"
    if (roots.real >= -margins).any():
        stability = "unstable" if (roots.real > margins).any() else "marginal"
    if len(roots) > count:
        horizon = max(horizon, float(roots[count].real))
    return Spectrum(roots[:count], verified, stability, horizon)


def count_unstable(linearisation: Linearisation) -> int:
    """The number of roots with Re λ > 0; a complex pair counts as two.

    Roots on the axis to within rounding, such as the zeros of a conserved quantity, do not count.
    """
    _require_finite(linearisation)
    line = 10 * _ROUNDING * fastest_rate(linearisation)
    with np.errstate(all="ignore"):
        return sum(_count_in_block(block, line) for block in factors(linearisation))


def _count_in_block(block: Linearisation, line: float) -> int:
    if len(block.kernels) == 1:
        return int(np.count_nonzero(np.linalg.eigvals(block.matrices[0]).real > line))
    # Rounding blurs a multiple root on the axis, so the line may have to stand further off.
    for distance in line * 100.0 ** np.arange(5):
        if (counted := count_right_of(block, distance)) is not None:
            return counted.number
    raise NumericsError(
        f"The unstable roots could not be counted: the delay {longest_lag(block):g} is too long beside the "
        f"fastest rate, {fastest_rate(block):g}. Shorten the delay, or take the fastest process as instant."
    )


def _require_finite(linearisation: Linearisation) -> None:
    if not np.isfinite(linearisation.matrices).all():
        raise NumericsError(
            "The equations have no finite derivative at this equilibrium, so it has no characteristic roots. "
            "Use simulate to see how solutions behave near it."
        )
