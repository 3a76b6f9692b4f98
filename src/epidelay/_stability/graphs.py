"""Reachability in the small dense graphs that say which state acts on which."""

import numpy as np
from numpy.typing import NDArray

from epidelay._arrays import Integers

Mask = NDArray[np.bool_]


def reachable(edges: Mask) -> Mask:
    """The reflexive and transitive closure, by repeated squaring."""
    reach = edges | np.eye(len(edges), dtype=bool)
    while True:
        weights = reach.astype(np.float32)
        further = weights @ weights > 0
        if (further == reach).all():
            return reach
        reach = further


def components(edges: Mask) -> list[Integers]:
    """The strongly connected components. SciPy's version takes longer to import than an analysis to run."""
    reach = reachable(edges)
    leaders = (reach & reach.T).argmax(axis=1)
    return [np.flatnonzero(leaders == leader) for leader in sorted(set(leaders.tolist()))]
