"""Standard normal numbers by Marsaglia and Tsang's ziggurat, on the bits of the SFC64 generator.

NumPy's own sampler would take most of an ensemble's time. Here the sign costs no branch, and the
generator stays in registers.
"""

import math

import numpy as np

from epidelay._codegen.pointers import Record, doubles, inlined, integers, kernel
from epidelay._integrate.stochastic.kernel.layout import LAYERS

Bits = np.uint64
State = tuple[Bits, Bits, Bits, Bits]


@kernel
def fill_normals(job: Record) -> None:
    saved, out = integers(job.state), doubles(job.out)
    widths, heights = doubles(job.widths), doubles(job.heights)
    state = (Bits(saved[0]), Bits(saved[1]), Bits(saved[2]), Bits(saved[3]))
    filled, count = 0, job.count
    while filled < count:
        bits, state = _next(state)
        layer = np.int64(bits & Bits(LAYERS - 1))
        x = ((np.int64(bits) >> 11) + 0.5) * 2.0**-52 * widths[layer]
        if abs(x) >= widths[layer + 1]:
            if layer == 0:
                beyond, state = _tail(state, widths[1])
                x = math.copysign(beyond, x)
            else:
                u, state = _uniform(state)
                if heights[layer] + u * (heights[layer + 1] - heights[layer]) >= math.exp(-x * x / 2):
                    continue
        out[filled] = x
        filled += 1
    saved[0], saved[1], saved[2], saved[3] = state


@inlined
def _next(state: State) -> tuple[Bits, State]:
    a, b, c, counter = state
    bits = a + b + counter
    rotated = (c << Bits(24)) | (c >> Bits(40))
    return bits, (b ^ (b >> Bits(11)), c + (c << Bits(3)), rotated + bits, counter + Bits(1))


@inlined
def _uniform(state: State) -> tuple[float, State]:
    bits, state = _next(state)
    return (np.int64(bits >> Bits(12)) + 0.5) * 2.0**-52, state


@inlined
def _tail(state: State, start: float) -> tuple[float, State]:
    while True:
        u, state = _uniform(state)
        v, state = _uniform(state)
        excess = -math.log(u) / start
        if -2 * math.log(v) > excess * excess:
            return start + excess, state
