"""Where, along one parameter, a margin is negative. Nothing here assumes that it is monotone."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._studies.sweeps.design import evenly_spaced

Interval = tuple[float, float]
_GOLDEN = (3 - math.sqrt(5)) / 2
_MOST_TURNS = 12
_LOGARITHMIC_SPAN = 1e-6


@dataclass(frozen=True)
class Line:
    """The margin at every value `x` that was tried, in order: negative if met, and NaN if unknown."""

    x: Floats
    margin: Floats

    @property
    def intervals(self) -> list[Interval]:
        """The first and last value of each unbroken run of values that meet the target."""
        edges = np.flatnonzero(np.diff(self.margin < 0, prepend=False, append=False))
        return list(zip(self.x[edges[::2]].tolist(), self.x[edges[1::2] - 1].tolist(), strict=True))


def scan_values(low: float, high: float, count: int) -> Floats:
    """`count` even values, and a few more on a logarithmic scale where the first step spans decades."""
    even = evenly_spaced(low, high, count)
    if low < 0 or even[1] <= 2 * low:
        return even
    first = low or _LOGARITHMIC_SPAN * high
    extra = min(count, math.ceil((math.log10(even[1]) - math.log10(first)) * count / 25))
    return np.union1d(even, np.geomspace(first, even[1], extra + 1)[:-1])


def refined(scan: Line, margin_at: Callable[[float], float], *, closest: bool = False) -> Line:
    """The scan with its turning points searched for a hidden change of sign, and every change located.

    Changes of sign are located by Brent's method, which keeps a bracket and so also copes with jumps. With
    `closest`, the least margin is located even where it has no hope of being negative.
    """
    from scipy.optimize import brentq

    known = dict(zip(scan.x.tolist(), scan.margin.tolist(), strict=True))

    def bounded(x: float) -> float:
        if x not in known:
            known[x] = margin_at(x)
        return known[x] / (1 + abs(known[x])) if math.isfinite(known[x]) else 1.0

    for index in _turning_points(scan.margin, closest):
        a, b, c = scan.x[[max(index - 1, 0), index, min(index + 1, len(scan.x) - 1)]].tolist()
        sign = math.copysign(1, scan.margin[index])
        golden_minimum(lambda x, sign=sign: sign * bounded(x), a, b, c, 1e-5, enough=0)  # type: ignore[misc]
    for left, right in itertools.pairwise(sorted(known)):
        if (bounded(left) < 0) != (bounded(right) < 0):
            brentq(bounded, left, right, xtol=1e-11 * (right - left), rtol=1e-11, maxiter=200, disp=False)
    x = sorted(known)
    return Line(np.array(x), np.array([known[value] for value in x]))


def golden_minimum(
    f: Callable[[float], float], a: float, b: float, c: float, shrink: float, enough: float = -math.inf
) -> float:
    """Golden-section search of [a, c] from its best known point b, until the range has shrunk by `shrink`.

    Unlike SciPy's, it starts from b, which may be an end, takes infinite values, and stops below `enough`.
    """
    least = f(b)
    for _ in range(math.ceil(math.log(shrink) / math.log(1 - _GOLDEN))):
        x = b + _GOLDEN * (c - b if c - b > b - a else a - b)
        if (value := f(x)) < least:
            a, b, c, least = (b, x, c, value) if x > b else (a, x, b, value)
        else:
            a, c = (a, x) if x > b else (x, c)
        if least < enough:
            break
    return b


def _turning_points(margin: Floats, closest: bool) -> list[int]:
    """Where the margin turns back from zero while nearer to it than twice its change over one step."""
    size, finite = np.abs(margin), np.isfinite(margin)
    hopes = {}
    for index in np.flatnonzero(finite[1:-1] & finite[:-2] & finite[2:]).tolist():
        before, here, after = size[index : index + 3]
        rise, one_sign = max(before, after) - here, len(set(margin[index : index + 3] < 0)) == 1
        if one_sign and here < before and here <= after and here < 2 * rise:
            hopes[index + 1] = here / rise
    chosen = sorted(hopes, key=hopes.__getitem__)[:_MOST_TURNS]
    if closest and finite.any() and not (margin < 0).any():
        chosen.append(int(np.nanargmin(margin)))
    return chosen
