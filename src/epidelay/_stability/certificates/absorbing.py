"""A box that every positive solution enters for good, squeezed one face at a time.

If x_i'/x_i is below a negative constant whenever x_i ≥ U and the other values lie in the box, then x_i ends
up below U. Lower faces go likewise. Weighted totals give the first finite faces, and the comparison argument
brings the infected down to nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from epidelay._execution.interrupt import check_interrupt
from epidelay._stability.certificates.algebra import Algebra, OutOfWork, Terms
from epidelay._stability.certificates.comparison import infection_dies_out
from epidelay._stability.certificates.contraction import contracts
from epidelay._stability.certificates.enclosure import Enclosure, orthant
from epidelay._stability.certificates.growth import Growth, exists_forever
from epidelay._stability.certificates.intervals import ZERO, Interval, point
from epidelay._stability.certificates.totals import Totals

_TINY, _HUGE = 1e-30, 1e30
_ROUNDS = 60
_PROGRESS = 1e-9
_BISECTIONS = 42
_SLACK = point(1 + 1e-9)


@dataclass(frozen=True)
class Fate:
    """Solutions end up in `box`. There the infection dies out if `extinct`, and all meet if `converges`."""

    box: tuple[Interval, ...]
    extinct: bool
    converges: bool


def fate_of(algebra: Algebra, totals: Totals, population: float | None = None) -> Fate | None:
    """The fate of solutions from non-negative histories in which every state is positive at t = 0.

    Solutions must be known to stay non-negative. `population`, if given, is a bound on every state.
    """
    if algebra.system.pulses or not exists_forever(algebra, totals.bounded):
        return None
    squeeze = _Squeeze(algebra, totals, population)
    extinct = converges = False
    try:
        for _ in range(_ROUNDS):
            check_interrupt()
            moved = squeeze.tighten()
            if not extinct and infection_dies_out(squeeze.enclosure()):
                extinct = moved = True
                for index in algebra.system.infected:
                    squeeze.box[index] = Interval(0.0, _TINY)
            converges = algebra.system.autonomous and contracts(squeeze.enclosure())
            if not moved or (converges and squeeze.settles_infection(extinct)):
                break
    except OutOfWork:
        pass  # every face found so far still holds
    return Fate(tuple(squeeze.box), extinct, converges)


class _Squeeze:
    def __init__(self, algebra: Algebra, totals: Totals, population: float | None) -> None:
        self.algebra, self.states = algebra, algebra.system.states
        self.box = orthant(algebra) if population is None else [Interval(0.0, population)] * len(self.states)
        self.per_head = [
            {algebra.over(monomial, state): coefficient for monomial, coefficient in rate.items()}
            for rate, state in zip(algebra.rates, self.states, strict=True)
        ]
        self.weights = [total.weights for total in totals.found if not total.closed]
        growth = Growth(algebra, range(len(self.states)))
        self.stays_positive = [
            index not in algebra.followers and _stays_positive(growth, terms)
            for index, terms in enumerate(self.per_head)
        ]

    def enclosure(self) -> Enclosure:
        return Enclosure(self.algebra, self.box, eventual=True)

    def settles_infection(self, extinct: bool) -> bool:
        infected = self.algebra.system.infected
        return extinct or not infected or any(self.box[index].low > 0 for index in infected)

    def tighten(self) -> bool:
        before = list(self.box)
        for weights in self.weights:
            for index, ceiling in _ceilings(self.enclosure(), weights).items():
                self.box[index] &= Interval(0.0, max(ceiling, _TINY))
        for index in range(len(self.states)):
            self._move_faces(index)
        return any(
            new.high < old.high * (1 - _PROGRESS) or new.low > old.low * (1 + _PROGRESS)
            for old, new in zip(before, self.box, strict=True)
        )

    def _move_faces(self, index: int) -> None:
        rate, side = self._rate_per_head(index), self.box[index]
        low, high = max(side.low, _TINY), min(side.high, _HUGE)
        ceiling = _furthest(lambda x: rate(Interval(x, side.high)).high < 0, high, low)
        floor = None
        if self.stays_positive[index]:
            floor = _furthest(lambda x: rate(Interval(side.low, x)).low > 0, low, ceiling or high)
        self.box[index] = Interval(floor or side.low, ceiling or side.high)

    def _rate_per_head(self, index: int) -> Callable[[Interval], Interval]:
        """x'/x as a function of the present x, with the terms that are plain powers of x collected once."""
        algebra, state, around = self.algebra, self.states[index], self.enclosure()
        own = algebra.atom(state)
        plain: dict[Fraction | int, Terms] = {}
        tangled: Terms = {}
        for monomial, coefficient in self.per_head[index].items():
            others = tuple(factor for factor in monomial if factor[0] != own)
            if state in algebra.variables(others):
                tangled[monomial] = coefficient
            else:
                plain.setdefault(dict(monomial).get(own, 0), {})[others] = coefficient
        scales = {power: around.terms(terms) for power, terms in plain.items()}
        rough = around.terms(tangled) if len(self.states) > 16 else None

        def rate(x: Interval) -> Interval:
            algebra.spend(len(scales))
            found = rough or (
                Enclosure(algebra, self.box, {state: x}, eventual=True).terms(tangled) if tangled else ZERO
            )
            return sum((scale * x.power(power) for power, scale in scales.items()), found)

        return rate


def _stays_positive(growth: Growth, per_head: Terms) -> bool:
    """x'/x is bounded below on bounded sets, so x cannot reach zero in finite time."""
    return all(
        growth.anywhere.term(m, c).low >= 0 or (None, 0) in growth.powers(m) for m, c in per_head.items()
    )


def _furthest(holds: Callable[[float], bool], start: float, end: float) -> float | None:
    """The point nearest `end` at which `holds`, by bisecting the logarithm. None if not at `start`."""
    if not holds(start):
        return None
    if holds(end):
        return end
    for _ in range(_BISECTIONS):
        middle = math.sqrt(start * end)
        start, end = (middle, end) if holds(middle) else (start, middle)
    return start


def _ceilings(enclosure: Enclosure, weights: dict[int, Fraction]) -> dict[int, float]:
    """From W' + εW ≤ A, for W = Σ w_i x_i: in the end, x_i ≤ A/(ε w_i).

    ε is the least rate at which a state leaves the total. A logistic state adds the peak of c₁x - c₂x² to A.
    """
    algebra = enclosure.algebra
    change = algebra.combination((weight, algebra.rates[index]) for index, weight in weights.items())
    linear, square = ({i: _take_power(enclosure, change, i, power) for i in weights} for power in (1, 2))
    shares = {index: Interval.of(weight) for index, weight in weights.items()}
    rates = [(-linear[i] * shares[i].inverse()).low for i in weights if square[i].high >= 0]
    decay = point(min(rates, default=1.0))
    if decay.low <= 0 or any(bound.high > 0 for bound in square.values()):
        return {}
    inflow = enclosure.terms(change)
    for index in weights:
        if square[index].high < 0:
            gain = point(max((linear[index] + decay * shares[index]).high, 0.0))
            inflow += gain * gain * (point(-4) * square[index]).inverse()
    level = Interval(0.0, max(inflow.high, 0.0)) * decay.inverse() * _SLACK
    return {index: (level * share.inverse()).high for index, share in shares.items()}


def _take_power(enclosure: Enclosure, terms: Terms, index: int, power: int) -> Interval:
    """Remove the terms in one power of one state, and return their coefficient."""
    algebra = enclosure.algebra
    wanted = ((algebra.atom(algebra.system.states[index]), power),)
    algebra.spend(len(terms) // 8)
    found = [monomial for monomial in terms if wanted[0] in monomial and algebra.split(monomial)[0] == wanted]
    return enclosure.terms({algebra.split(monomial)[1]: terms.pop(monomial) for monomial in found})
