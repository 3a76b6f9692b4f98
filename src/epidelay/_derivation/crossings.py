"""What the analysis of one delay finds: where roots cross the imaginary axis, and what that means."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import mpmath
import sympy

from epidelay._derivation.reduction import Reduced
from epidelay._derivation.rounding import Numbers, numbers
from epidelay._derivation.separation import Separated

_MOST_CROSSINGS = 100_000
Interval = tuple[float, float]


@dataclass(frozen=True)
class Crossing:
    """The roots ±i·`frequency` at the delays `first` + k·`spacing`; only at `first` if that is infinite.

    `transversality` is the sign of d(Re λ)/d(delay). For a fixed lag, e^(-i·`angle`) is the kernel's value.
    """

    frequency: float
    first: float
    spacing: float
    transversality: int
    angle: float | None = None

    def delays(self) -> Iterator[float]:
        if math.isinf(self.spacing):
            return iter([self.first])
        return (self.first + k * self.spacing for k in itertools.count())

    @property
    def pseudo_delay(self) -> float | None:
        """T such that (1 - iωT)/(1 + iωT) is the kernel's value; infinite where that is -1."""
        if self.angle is None:
            return None
        return math.inf if abs(self.angle - math.pi) < 1e-12 else math.tan(self.angle / 2) / self.frequency


@dataclass(frozen=True)
class DelayWorking:
    """The working for one delay parameter, or else the `reason` why there is none.

    `polynomials` multiply the powers of the kernel, as in `Reduced`. `frequency_polynomial` is in ω², and
    `delay_polynomial` is in the pseudo-delay of a fixed lag or the mean of a gamma kernel. Where there
    are no polynomials, the equation was `scanned`, and all is known only for delays up to `horizon`.
    """

    name: str
    reason: str | None = None
    polynomials: tuple[Numbers, ...] = ()
    unit: float = 1.0
    shape: float | None = None
    cleared: bool = False
    frequency_polynomial: Numbers | None = None
    delay_polynomial: Numbers | None = None
    crossings: tuple[Crossing, ...] = ()
    stable_intervals: tuple[Interval, ...] | None = None
    scanned: Separated | None = None
    horizon: float = math.inf


class Evaluator:
    """The polynomials of a reduced equation on the imaginary axis, with digits to spare for a high degree."""

    def __init__(self, equation: Reduced) -> None:
        self.context = mpmath.mp.clone()
        self.context.dps = 40 + 2 * equation.polynomials[0].value.degree()
        written = (numbers(twin.value, self.context.dps) for twin in equation.polynomials)
        self._coefficients = [[self.context.mpf(str(c)) for c in each] for each in written]

    def at(self, frequency: float | sympy.Expr) -> tuple[list[mpmath.mpc], list[mpmath.mpc]]:
        """Each polynomial's value, and each one's derivative, at i·frequency."""
        root = self.context.mpc(0, self.context.mpf(str(frequency)))
        pairs = [self.context.polyval(each, root, derivative=True) for each in self._coefficients]
        return [value for value, _ in pairs], [slope for _, slope in pairs]

    def transversality(self, frequency: float, kernel: complex, stretch: complex = 1) -> int:
        """The sign of Re dλ/d(delay), which is that of Re[stretch · F_λ / (λ·K·F_K)] with F_λ at fixed K.

        `stretch` is 1 + λ·mean/shape for a gamma kernel. The term that is left out is imaginary.
        """
        values, slopes = self.at(frequency)
        by_root = sum(slope * kernel**j for j, slope in enumerate(slopes))
        by_kernel = sum(j * value * kernel**j for j, value in enumerate(values))
        if not by_kernel:
            return 0
        rate = stretch * by_root / (1j * frequency * by_kernel)
        return 0 if abs(rate.real) <= 1e-12 * abs(rate) else 1 if rate.real > 0 else -1


def stable_intervals(
    crossings: Sequence[Crossing], unstable: int | None, start: float = 0.0
) -> tuple[Interval, ...] | None:
    """Where the count of unstable roots is zero, given the count at `start`. None if that cannot be told.

    The count strays at most 2 per frequency from a rising line, so past 4 per frequency it cannot return.
    """
    if unstable is None or not all(crossing.transversality for crossing in crossings):
        return None
    events = heapq.merge(*(zip(c.delays(), itertools.repeat(c.transversality)) for c in crossings))
    intervals = []
    for count, (delay, direction) in enumerate(events):
        if unstable == 0:
            intervals.append((start, delay))
        unstable, start = unstable + 2 * direction, delay
        if unstable < 0 or count > _MOST_CROSSINGS:
            return None
        if unstable > 4 * len(crossings):
            break
    return (*intervals, (start, math.inf)) if unstable == 0 else tuple(intervals)
