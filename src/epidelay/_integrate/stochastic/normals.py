"""A seeded stream of normal numbers for each block of paths."""

import functools
import math

import numpy as np

from epidelay._arrays import Floats
from epidelay._integrate.stochastic.kernel import layout
from epidelay._integrate.stochastic.machine import Job

_TAIL_START = 3.6541528853610088  # the one value for which 256 layers of equal area close at the top


class Normals:
    """Streams with different `block` numbers are independent, as NumPy's `SeedSequence` arranges."""

    def __init__(self, seed: int, block: int) -> None:
        bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(block,)))
        widths, heights = _layers()
        state = bits.state["state"]["state"]
        self._job = Job(layout.NORMALS, job=layout.DRAW, state=state, widths=widths, heights=heights)

    def fill(self, out: Floats) -> None:
        self._job.set(out=out, count=out.size)
        self._job.run()


@functools.cache
def _layers() -> tuple[Floats, Floats]:
    """Each layer's width, and exp(-x²/2) there. The lowest is widened to have the tail's area too."""
    height = math.exp(-(_TAIL_START**2) / 2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    widths = [area / height, _TAIL_START]
    while len(widths) < layout.LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    edges = np.array([*widths, 0.0])
    return edges, np.exp(-(edges**2) / 2)
