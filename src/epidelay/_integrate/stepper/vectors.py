"""Small operations on the stepper's vectors, which are passed by address."""

import math

from epidelay._codegen.pointers import Pointer, Record, doubles, fma, inlined, integers
from epidelay._integrate.stepper.layout import LANES

Lanes = tuple[float, float, float, float]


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
def weighted_slopes(s: Record, weights: Pointer, resume: int, count: int, i: int) -> Lanes:
    """Σ weights[j] kⱼ for the four components from i on. The weights from 1 to before `resume` are zero."""
    address, stride = s.slopes + 8 * i, s.slope_bytes
    k, weight = doubles(address), weights[0]
    a, b, c, d = weight * k[0], weight * k[1], weight * k[2], weight * k[3]
    for j in range(resume, count):
        k, weight = doubles(address + j * stride), weights[j]
        a, b, c, d = fma(weight, k[0], a), fma(weight, k[1], b), fma(weight, k[2], c), fma(weight, k[3], d)
    return a, b, c, d


@inlined
def combine(s: Record, weights: int, target: int) -> None:
    """h Σ weights[j] kⱼ over the stages up to the new state."""
    out, h = doubles(target), s.h
    for i in range(0, s.padded, LANES):
        a, b, c, d = weighted_slopes(s, doubles(weights), integers(s.resumes)[s.last], s.last + 1, i)
        out[i], out[i + 1], out[i + 2], out[i + 3] = h * a, h * b, h * c, h * d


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
