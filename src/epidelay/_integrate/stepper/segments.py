"""The recent past as a ring of polynomials in θ = (t - start)/h, one for each step.

Segments `first` to `count - 1` are accepted steps. Segment `count` is the step being tried.
"""

from epidelay._codegen.pointers import Pointer, Record, doubles, fma, inlined, integers, kernel
from epidelay._integrate.stepper.layout import TERMS
from epidelay._integrate.stepper.vectors import slope

_FURTHEST_EXTRAPOLATION = 2.0


@inlined
def start_of(s: Record, segment: int) -> float:
    return doubles(s.starts)[segment & (s.capacity - 1)]


@inlined
def position(s: Record, segment: int, t: float) -> float:
    return (t - start_of(s, segment)) * doubles(s.inverse_steps)[segment & (s.capacity - 1)]


@inlined
def polynomial(s: Record, segment: int, component: int) -> Pointer:
    return doubles(s.polynomials + 8 * TERMS * ((segment & (s.capacity - 1)) * s.padded + component))


@inlined
def value(c: Pointer, x: float) -> float:
    """Estrin's scheme, whose multiplications overlap where Horner's must wait for one another."""
    x2 = x * x
    high = fma(fma(c[7], x, c[6]), x2, fma(c[5], x, c[4]))
    return fma(high, x2 * x2, fma(fma(c[3], x, c[2]), x2, fma(c[1], x, c[0])))


@inlined
def derivative(c: Pointer, x: float) -> float:
    total = 0.0
    for power in range(TERMS - 1, 0, -1):
        total = total * x + power * c[power]
    return total


@inlined
def chord(c: Pointer, x: float, z: float) -> float:
    """(P(z) - P(x)) / (z - x), without the cancellation."""
    at_x = quotient = 0.0
    for power in range(TERMS - 1, 0, -1):
        at_x = at_x * x + c[power]
        quotient = quotient * z + at_x
    return quotient


@inlined
def locate(s: Record, cursor: int, t: float, newest: int) -> int:
    """The segment that holds t, searched from where this cursor last was."""
    segment = max(s.first, min(integers(s.cursors)[cursor], newest))
    while segment < newest and start_of(s, segment + 1) <= t:
        segment += 1
    while segment > s.first and start_of(s, segment) > t:
        segment -= 1
    integers(s.cursors)[cursor] = segment
    return segment


@kernel
def state_at(s: Record, theta: float, target: int) -> None:
    """The whole state within the step being tried."""
    out = doubles(target)
    for i in range(s.size):
        out[i] = value(polynomial(s, s.count, i), theta)


@inlined
def open_segment(s: Record) -> None:
    doubles(s.starts)[s.count & (s.capacity - 1)] = s.t
    doubles(s.inverse_steps)[s.count & (s.capacity - 1)] = 1 / s.h


@kernel
def predict(s: Record, from_slope: bool) -> None:
    """Guess the new step's polynomial: the last one continued, or else a line or a constant."""
    ratio = s.h / s.previous_step
    continued = not s.at_break and ratio <= _FURTHEST_EXTRAPOLATION
    for i in range(s.size):
        new, old = polynomial(s, s.count, i), polynomial(s, s.count - 1, i)
        for power in range(TERMS):
            new[power] = old[power] if continued else 0.0
        if continued:
            stretch = 1.0
            for low in range(TERMS):  # Taylor shift from θ = 0 to θ = 1
                for power in range(TERMS - 2, low - 1, -1):
                    new[power] += new[power + 1]
                new[low] *= stretch
                stretch *= ratio
        elif from_slope:
            new[1] = s.h * doubles(slope(s, 0))[i]
        new[0] = doubles(s.y)[i]


@inlined
def forget_old(s: Record) -> None:
    if not s.keeps_all:
        while s.first < s.count - 2 and start_of(s, s.first + 2) < s.t - s.longest_lag:
            s.first += 1
