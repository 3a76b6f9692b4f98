"""States that only keep count, such as an exposed class E' = F - p·F(t - τ) - μE that no equation reads.

Some histories make such a state negative, yet that harms nothing else. |E| stays below the solution of the
same equation with every loss but μE turned into a gain. So what is proved of that system, in which
all states are non-negative, bounds this one. And where the other states converge, E does too.
"""

import copy
import functools

from epidelay._model.system import System
from epidelay._stability.certificates.algebra import Algebra, Terms
from epidelay._stability.certificates.enclosure import Enclosure, orthant
from epidelay._stability.certificates.flows import is_loss


def with_majorant(algebra: Algebra, index: int) -> Algebra | None:
    """The equations with a bound on the size of state `index` in its place, if it is a follower."""
    system, anywhere = algebra.system, Enclosure(algebra, orthant(algebra))
    names = {name for name in system.variables if algebra.state_of.get(name) == index}
    if system.pulses or index in _read_by_others(system):
        return None
    own = ((algebra.atom(system.states[index]), 1),)
    decay: Terms = {}
    majorant: Terms = {}
    for monomial, coefficient in algebra.rates[index].items():
        varying, fixed = algebra.split(monomial)
        bound = anywhere.term(monomial, coefficient)
        if varying == own:
            decay[fixed] = majorant[monomial] = coefficient
        elif names & algebra.variables(monomial) or bound.low < 0 < bound.high:
            return None
        else:
            majorant[monomial] = coefficient if bound.low >= 0 else -coefficient
    if not is_loss(anywhere, decay):
        return None
    changed = copy.copy(algebra)
    changed.rates = [majorant if i == index else rate for i, rate in enumerate(algebra.rates)]
    changed.followers = algebra.followers | {index}
    return changed


@functools.lru_cache(maxsize=16)
def _read_by_others(system: System) -> frozenset[int]:
    """The states that a memory, or the equation of another state, depends on."""
    state_of = {state: index for index, state in enumerate(system.states)}
    state_of |= {tap.symbol: tap.state for tap in system.delayed}
    readers = [*enumerate(system.rhs), *((None, source) for source in system.sources)]
    return frozenset(
        state_of[name]
        for own, part in readers
        for name in part.free_symbols
        if state_of.get(name, own) != own
    )
