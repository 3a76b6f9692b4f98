"""Extinction by comparison with a linear system.

While the states lie in a box, suppose that the infected ones y obey y_i' ≤ A_ii y_i + Σ_j A_ij sup y_j, with
no A_ij negative off the diagonal. If A is stable, y tends to zero whatever the delays. When the box caps the
susceptibles at their disease-free value, A is F - V of the next-generation method, and is stable if R0 < 1.
"""

import math
from collections import defaultdict
from fractions import Fraction

from epidelay._model.system import Symbol
from epidelay._stability.certificates.algebra import Monomial, Terms
from epidelay._stability.certificates.contraction import Row, is_hurwitz
from epidelay._stability.certificates.enclosure import Enclosure
from epidelay._stability.certificates.intervals import ZERO, Interval


def infection_dies_out(enclosure: Enclosure) -> bool:
    """For non-negative solutions that exist for all time and end up in the enclosure's box."""
    system = enclosure.algebra.system
    if not system.infected:
        return False
    majorant = _Majorant(enclosure)
    rows = [majorant.row(enclosure.algebra.rates[index], system.states[index]) for index in system.infected]
    return None not in rows and is_hurwitz([row for row in rows if row is not None])


class _Majorant:
    def __init__(self, enclosure: Enclosure) -> None:
        self.enclosure, self.algebra = enclosure, enclosure.algebra
        self.column = {state: position for position, state in enumerate(self.algebra.system.infected)}

    def row(self, terms: Terms, own: Symbol | None) -> Row | None:
        """A linear upper bound of the terms in the infected states. Only the one in `own` may be negative."""
        entries: Row = defaultdict(lambda: ZERO)
        for monomial, coefficient in terms.items():
            if (part := self._term(monomial, coefficient, own)) is None:
                return None
            for position, entry in part.items():
                entries[position] += entry
        return entries

    def _term(self, monomial: Monomial, coefficient: Fraction, own: Symbol | None) -> Row | None:
        algebra = self.algebra
        factors = [
            algebra.atoms[atom] for atom, power in monomial if power >= 1 and algebra.atoms[atom].is_Symbol
        ]
        if own not in factors and self.enclosure.term(monomial, coefficient).high <= 0:
            return {}
        for name in sorted(factors, key=lambda name: name != own):
            slope = self.enclosure.term(algebra.over(monomial, name), coefficient).high
            if math.isfinite(slope) and (inner := self._as_infected(name)) is not None:
                scale = Interval(slope, slope) if name == own else Interval(0.0, max(slope, 0.0))
                return {position: scale * entry for position, entry in inner.items()}
        return None

    def _as_infected(self, name: Symbol) -> Row | None:
        if name in self.algebra.source_of:
            if self.enclosure.written(name).low < 0:
                return None
            return self.row(self.algebra.expand(self.algebra.source_of[name]), None)
        position = self.column.get(self.algebra.state_of.get(name, -1))
        return None if position is None else {position: Interval(1.0, 1.0)}
