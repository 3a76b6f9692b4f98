"""Boundedness of non-negative solutions, from weighted totals W = Σ w_i x_i.

A total is bounded if W' ≤ 0 (a closed population), or if W' ≤ A - εW (an open one). States that one total
bounds count as constants for the next. The weights are rationals, and every inequality is checked exactly.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from epidelay._model.system import TIME
from epidelay._stability.certificates.algebra import Algebra, Monomial
from epidelay._stability.certificates.flows import Flow, flows_of, highest, is_loss
from epidelay._stability.certificates.growth import Growth

_MARGIN = Fraction(1, 10**9)
_RAISES_PER_STATE = 40
_MOST_BITS = 200


@dataclass(frozen=True)
class Total:
    weights: dict[int, Fraction]
    closed: bool


@dataclass(frozen=True)
class Obstacle:
    """Why `state` is in no total: a gain `monomial` that nothing pays for, or (None) no loss of its own."""

    state: int
    monomial: Monomial | None


@dataclass(frozen=True)
class Totals:
    found: tuple[Total, ...]
    bounded: frozenset[int]
    obstacles: tuple[Obstacle, ...]


def find_totals(algebra: Algebra) -> Totals:
    size = len(algebra.system.states)
    flows: dict[bool, list[Flow]] = {}
    found: list[Total] = []
    bounded: frozenset[int] = frozenset()
    while True:
        growth = Growth(algebra, bounded)
        searches = []
        for closed in (False, True):
            if closed not in flows:
                flows[closed] = flows_of(algebra, Fraction(1) + (0 if closed else _MARGIN))
            searches.append(_Search(growth, flows[closed], closed, range(size)))
            if len(searches[-1].weights) == size:
                break
        best = max(searches, key=lambda search: len(search.weights.keys() - bounded))
        if best.weights.keys() <= bounded:
            obstacles = [obstacle for obstacle in searches[0].obstacles if obstacle.state not in bounded]
            return Totals(tuple(found), bounded, tuple(obstacles))
        # Weights raised for the sake of states that then left are larger than they need be.
        if len(best.weights) < size:
            tidier = _Search(growth, best.flows, best.closed, best.weights)
            best = tidier if tidier.weights.keys() == best.weights.keys() else best
        found.append(Total(best.weights, best.closed))
        bounded |= best.weights.keys()
        if len(bounded) == size:
            return Totals(tuple(found), bounded, ())


class _Search:
    """The least weights, from 1, under which no flow adds to the total.

    When a flow gives more than it takes, the weights of the states it takes from are raised just enough.
    When it takes from none, the states it gives to leave the total.
    """

    def __init__(self, growth: Growth, flows: list[Flow], closed: bool, states: Iterable[int]) -> None:
        self.growth, self.flows, self.closed = growth, flows, closed
        self.algebra = growth.algebra
        self.obstacles: list[Obstacle] = []
        self.weights = dict.fromkeys(states, Fraction(1))
        self.sinks: dict[int, Flow] = {}
        if not closed:
            self._choose_sinks()
        self._sink_owners = {id(flow): index for index, flow in self.sinks.items()}
        self._touching = defaultdict(list)
        for flow in flows:
            for index in flow.coefficients.keys() | self._states_in(flow):
                self._touching[index].append(flow)
        self._balance()

    def _states_in(self, flow: Flow) -> set[int]:
        state_of = self.algebra.state_of
        return {state_of[name] for name in self.algebra.variables(flow.monomial) if name in state_of}

    def _choose_sinks(self) -> None:
        """Each state's loss: the highest plain power x^p, p ≥ 1, that its own equation subtracts."""
        own = {self.algebra.atom(state): index for index, state in enumerate(self.algebra.system.states)}
        for flow in sorted(
            (flow for flow in self.flows if len(flow.monomial) == 1), key=lambda f: f.monomial
        ):
            ((atom, power),) = flow.monomial
            is_plain = atom in own and power >= 1 and not flow.in_pulse
            if is_plain and is_loss(self.growth.anywhere, flow.coefficients.get(own[atom], {})):
                self.sinks[own[atom]] = flow
        for index in sorted(self.weights.keys() - self.sinks.keys()):
            del self.weights[index]
            if index not in self.growth.bounded:
                self.obstacles.append(Obstacle(index, None))

    def _share(self, flow: Flow, index: int) -> Fraction | float:
        return highest(self.growth.anywhere, flow.coefficients.get(index, {}))

    def _balance(self) -> None:
        pending, queued = deque(self.flows), set(map(id, self.flows))
        raises: dict[int, int] = defaultdict(int)
        while pending:
            flow = pending.popleft()
            queued.remove(id(flow))
            for index in self._mend(flow, raises):
                waiting = [other for other in self._touching[index] if id(other) not in queued]
                pending += waiting
                queued.update(map(id, waiting))

    def _mend(self, flow: Flow, raises: dict[int, int]) -> list[int]:
        """Make the flow harmless, and return the states whose weight that changed."""
        members = [index for index in flow.coefficients if index in self.weights]
        if not members or self._is_outgrown(flow) or (excess := self._excess(flow, members)) <= 0:
            return []
        shares = {index: self._share(flow, index) for index in members}
        donors = [index for index in members if shares[index] < 0]
        if donors and excess != math.inf and all(raises[index] < _RAISES_PER_STATE for index in donors):
            paid = -sum(self.weights[index] * shares[index] for index in donors)
            factor = 1 + Fraction(excess / paid) * (1 + (2 * _MARGIN if id(flow) in self._sink_owners else 0))
            for index in donors:
                self.weights[index] = _shortened(self.weights[index] * factor)
                raises[index] += 1
            return donors
        leaving = [index for index in members if shares[index] > 0] or members
        for index in leaving:
            del self.weights[index]
            self.obstacles.append(Obstacle(index, flow.monomial))
        return leaving

    def _excess(self, flow: Flow, members: list[int]) -> Fraction | float:
        """The flow's coefficient in W', with a margin that makes a state's own loss strictly negative."""
        net = self.algebra.combination((self.weights[index], flow.coefficients[index]) for index in members)
        excess = highest(self.growth.anywhere, net)
        owner = self._sink_owners.get(id(flow))
        if owner in self.weights and not is_loss(self.growth.anywhere, net):
            share = self._share(flow, owner)
            return excess - _MARGIN * self.weights[owner] * share if share < 0 else math.inf
        return excess

    def _grows_in_time(self, flow: Flow, index: int) -> bool:
        """A coefficient in the parameters alone is finite at each value, however wide the ranges."""
        atoms = (self.algebra.atoms[atom] for monomial in flow.coefficients[index] for atom, _ in monomial)
        return self._share(flow, index) == math.inf and any(atom.has(TIME) for atom in atoms)

    def _is_outgrown(self, flow: Flow) -> bool:
        """In an open total, a flow is harmless if it is bounded or of lower order than a loss."""
        if self.closed or flow.in_pulse or self._sink_owners.get(id(flow)) in self.weights:
            return False
        if any(self._grows_in_time(flow, index) for index in flow.coefficients):
            return False
        for name, power in self.growth.powers(flow.monomial):
            index = self.algebra.state_of.get(name) if name not in self.algebra.lag_of else None
            if name is None or (index in self.weights and power < self.sinks[index].monomial[0][1]):
                return True
        return False


def _shortened(weight: Fraction) -> Fraction:
    """The weight, rounded up if exact arithmetic on it would be slow."""
    if weight.denominator.bit_length() <= _MOST_BITS:
        return weight
    return Fraction(math.ceil(weight * 2**64), 2**64)
