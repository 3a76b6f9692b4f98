"""Interval arithmetic on doubles, rounded outwards. An infinite end means "no bound", so 0·∞ = 0."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction

from mpmath import libmp

_BITS = 90  # so far past a double's 53 that one step outwards covers mpmath's own error
_LARGEST = sys.float_info.max
_EXP_LIMIT = 800.0


@dataclass(frozen=True, slots=True)
class Interval:
    low: float
    high: float

    @classmethod
    def of(cls, value: Fraction) -> Interval:
        if abs(value) > _LARGEST:
            return cls(_LARGEST, math.inf) if value > 0 else cls(-math.inf, -_LARGEST)
        near = float(value)
        error = Fraction(near) - value
        return cls(_down(near) if error > 0 else near, _up(near) if error < 0 else near)

    @property
    def magnitude(self) -> float:
        return max(abs(self.low), abs(self.high))

    def __add__(self, other: Interval) -> Interval:
        return Interval(-_sum_up(-self.low, -other.low), _sum_up(self.high, other.high))

    def __neg__(self) -> Interval:
        return Interval(-self.high, -self.low)

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def __mul__(self, other: Interval) -> Interval:
        if self.low >= 0 and other.low >= 0:
            return Interval(-_product_up(-self.low, other.low), _product_up(self.high, other.high))
        pairs = [(a, b) for a in (self.low, self.high) for b in (other.low, other.high)]
        return Interval(-max(_product_up(-a, b) for a, b in pairs), max(_product_up(a, b) for a, b in pairs))

    def __abs__(self) -> Interval:
        return Interval(max(self.low, -self.high, 0.0), self.magnitude)

    def __and__(self, other: Interval) -> Interval:
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def __or__(self, other: Interval) -> Interval:
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def inverse(self) -> Interval:
        """1/x wherever x is not zero."""
        if self.low < 0 < self.high or self.low == self.high == 0:
            return REALS
        if self.high <= 0:
            return -(-self).inverse()
        low = 1.0 if self.high == 1 else max(_down(1 / self.high), 0.0)
        return Interval(low, math.inf if self.low == 0 else 1.0 if self.low == 1 else _up(1 / self.low))

    def power(self, exponent: Fraction | int) -> Interval:
        if exponent.denominator != 1:
            return self.real_power(Interval.of(Fraction(exponent)))
        if exponent < 0:
            return self.power(-exponent).inverse()
        if exponent <= 1:
            return self if exponent else ONE
        if exponent > 2**20:
            return self.real_power(Interval.of(Fraction(exponent)))
        if exponent % 2 == 0:
            half = abs(self).power(exponent // 2)
            return half * half
        low, high = (point(end) * point(end).power(exponent - 1) for end in (self.low, self.high))
        return Interval(low.low, high.high)

    def real_power(self, exponent: Interval) -> Interval:
        if self.high == self.low == 0 and exponent.low > 0:
            return ZERO
        return exp(exponent * log(self)) if self.low >= 0 else REALS


ZERO, ONE = Interval(0.0, 0.0), Interval(1.0, 1.0)
REALS, NONNEGATIVE = Interval(-math.inf, math.inf), Interval(0.0, math.inf)
PI = Interval(math.pi, math.nextafter(math.pi, 4))


def point(value: float) -> Interval:
    return Interval(float(value), float(value))


def total(parts: Iterable[Interval]) -> Interval:
    return sum(parts, ZERO)


def exp(x: Interval) -> Interval:
    clipped = Interval(*(min(max(end, -_EXP_LIMIT), _EXP_LIMIT) for end in (x.low, x.high)))
    return _increasing(libmp.mpf_exp, clipped, {0.0: 1.0}) & NONNEGATIVE


def log(x: Interval) -> Interval:
    if x.low < 0 or x.high == 0:
        return REALS
    return _increasing(libmp.mpf_log, x, {0.0: -math.inf, 1.0: 0.0, math.inf: math.inf})


def tanh(x: Interval) -> Interval:
    clipped = Interval(*(min(max(end, -_EXP_LIMIT), _EXP_LIMIT) for end in (x.low, x.high)))
    return _increasing(libmp.mpf_tanh, clipped, {0.0: 0.0}) & Interval(-1.0, 1.0)


def atan(x: Interval) -> Interval:
    return _increasing(libmp.mpf_atan, x, {0.0: 0.0})


def sinh(x: Interval) -> Interval:
    return (exp(x) - exp(-x)) * point(0.5)


def cosh(x: Interval) -> Interval:
    return ((exp(x) + exp(-x)) * point(0.5)) & Interval(1.0, math.inf)


def sin(x: Interval) -> Interval:
    return ZERO if x == ZERO else _wave(x, 1)


def cos(x: Interval) -> Interval:
    return ONE if x == ZERO else _wave(x, 0)


def _wave(x: Interval, which: int) -> Interval:
    swing = Interval(-1.0, 1.0)
    if x.magnitude > 1e15:
        return swing
    low, high = libmp.mpi_cos_sin((libmp.from_float(x.low), libmp.from_float(x.high)), _BITS)[which]
    return Interval(_down(libmp.to_float(low, rnd="n")), _up(libmp.to_float(high, rnd="n"))) & swing


def _increasing(function: Callable[..., object], x: Interval, exact: dict[float, float]) -> Interval:
    low = exact[x.low] if x.low in exact else _down(_nearest(function, x.low))
    high = exact[x.high] if x.high in exact else _up(_nearest(function, x.high))
    return Interval(low, high)


@functools.lru_cache(maxsize=4096)
def _nearest(function: Callable[..., object], x: float) -> float:
    return float(libmp.to_float(function(libmp.from_float(x), _BITS), rnd="n"))


def _down(x: float) -> float:
    return math.nextafter(x, -math.inf)


def _up(x: float) -> float:
    return math.nextafter(x, math.inf)


def _sum_up(a: float, b: float) -> float:
    """a + b rounded up. Knuth's TwoSum gives the rounding error, so an exact sum stays exact."""
    rounded = a + b
    if not math.isfinite(rounded):
        return -_LARGEST if rounded < 0 else math.inf
    part = rounded - a
    return rounded if (a - (rounded - part)) + (b - part) <= 0 else _up(rounded)


def _product_up(a: float, b: float) -> float:
    if a == 0 or b == 0:
        return 0.0
    rounded = a * b
    if abs(a) == 1 or abs(b) == 1:
        return rounded
    return min(_up(rounded), 0.0) if (a < 0) != (b < 0) else _up(rounded)
