"""Small operations on the stepper's vectors, which are passed by address."""

import math

from epidelay._codegen.pointers import Pointer, Record, doubles, inlined
from epidelay._integrate.stepper.layout import LANES


@inlined
def copy(source: int, target: int, count: int) -> None:
    old, new = doubles(source), doubles(target)
    for i in range(count):
        new[i] = old[i]


@inlined
def fill(target: int, value: float, count: int) -> None:
    new = doubles(target)
    for i in range(count):
        new[i] = value


@inlined
def slope(s: Record, stage: int) -> int:
    """The address of a stage's slope. The memories' sources lie just before it."""
    return s.slopes + stage * s.slope_bytes


@inlined
def weighted_slopes(s: Record, weights: Pointer, count: int, i: int) -> tuple[float, float, float, float]:
    """h Σ weights[j] kⱼ for the four components from i on."""
    a = b = c = d = 0.0
    address, stride = s.slopes + 8 * i, s.slope_bytes
    for j in range(count):
        k, weight = doubles(address + j * stride), weights[j]
        a += weight * k[0]
        b += weight * k[1]
        c += weight * k[2]
        d += weight * k[3]
    return s.h * a, s.h * b, s.h * c, s.h * d


@inlined
def combine(s: Record, weights: int, count: int, target: int) -> None:
    out = doubles(target)
    for i in range(0, s.padded, LANES):
        out[i], out[i + 1], out[i + 2], out[i + 3] = weighted_slopes(s, doubles(weights), count, i)


@inlined
def scaled_norm(s: Record, vector: int) -> tuple[float, int]:
    """The largest component in units of its tolerance (infinite for NaN), and which it is."""
    values, scale = doubles(vector), doubles(s.scale)
    largest, worst = 0.0, 0
    for i in range(s.size):
        size = abs(values[i]) / scale[i]
        if size != size:
            return math.inf, i
        if size > largest:
            largest, worst = size, i
    return largest, worst
