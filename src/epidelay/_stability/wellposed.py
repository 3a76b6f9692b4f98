"""Whether solutions stay non-negative and bounded, read from the equations without solving them."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import sympy

from epidelay._model.model import Model
from epidelay._model.printing import as_written
from epidelay._model.system import Expr
from epidelay._stability.certificates.algebra import Algebra, Monomial, OutOfWork
from epidelay._stability.certificates.boundary import Leak, find_leak
from epidelay._stability.certificates.enclosure import Enclosure, orthant
from epidelay._stability.certificates.flows import at_departure
from epidelay._stability.certificates.followers import with_majorant
from epidelay._stability.certificates.totals import Obstacle, Total, Totals, find_totals

_MOST_NAMES = 8
_LONGEST_TERM = 100


@dataclass(frozen=True)
class Finding:
    """`holds` is True if proved, False if disproved, and None if neither."""

    holds: bool | None
    explanation: str


_SIGNED = Finding(None, "Not examined, since the model allows negative states.")
_TOO_LARGE = Finding(None, "Not proved: the equations are too large to examine term by term.")


def nonnegativity(model: Model) -> Finding:
    """Whether every non-negative history gives a non-negative solution, with the noise off."""
    return _examination(model).nonnegativity if model._system.nonnegative else _SIGNED


def boundedness(model: Model) -> Finding:
    """Whether every bounded non-negative history gives a bounded solution, with the noise off."""
    return _examination(model).boundedness if model._system.nonnegative else _SIGNED


@functools.lru_cache(maxsize=8)
def _examination(model: Model) -> "Examination":
    return Examination(Algebra(model))


class Examination:
    """Both findings, for every parameter value that `algebra` allows."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.names = [state.name for state in algebra.system.states]

    @functools.cached_property
    def leak(self) -> Leak | None:
        return find_leak(self.algebra)

    @functools.cached_property
    def totals(self) -> Totals:
        return find_totals(self.algebra)

    @functools.cached_property
    def nonnegative_system(self) -> "Examination | None":
        """This system if it stays non-negative, or else one that does and that bounds it."""
        if self.nonnegativity.holds:
            return self
        try:
            leak = self.leak
            changed = leak and with_majorant(self.algebra, leak.state)
        except OutOfWork:
            return None
        return Examination(changed).nonnegative_system if changed else None

    @functools.cached_property
    def nonnegativity(self) -> Finding:
        try:
            leak = self.leak
        except OutOfWork:
            return _TOO_LARGE
        if leak is None:
            return Finding(
                True, "Solutions stay non-negative: no equation is negative where its own state is 0."
            )
        name, term = self.names[leak.state], _short(leak.term)
        if leak.in_pulse:
            return Finding(
                None, f"Non-negativity is not proved: a pulse sets {name} to {term}, which may be negative."
            )
        if leak.past is None:
            return Finding(
                None, f"Non-negativity is not proved: the term {term} may lower {name} when {name} = 0."
            )
        text = f"{name} turns negative from some non-negative histories: "
        text += f"the term {term} lowers it even when {name} = 0."
        if self._looks_back(leak.term):
            text += f" A delayed loss is safe only if everyone it removes is still in {name}."
        return Finding(False, text)

    @functools.cached_property
    def boundedness(self) -> Finding:
        if not self.nonnegativity.holds:
            return self._bound_despite_leak()
        try:
            if len(self.totals.bounded) == len(self.names):
                reasons = "; then ".join(map(self._total_text, self.totals.found[:3]))
                more = "; and so on for the rest" * (len(self.totals.found) > 3)
                return Finding(True, f"Solutions stay bounded: {reasons}{more}.")
            return self._without_bound()
        except OutOfWork:
            return _TOO_LARGE

    def _bound_despite_leak(self) -> Finding:
        bounding = self.nonnegative_system
        if bounding is None or not bounding.boundedness.holds:
            return Finding(None, "Boundedness is not proved, since a total bounds only non-negative states.")
        names = self._listed(bounding.algebra.followers)
        note = f"A bound on the size stands in for {names}, which no other equation reads."
        return Finding(True, f"{bounding.boundedness.explanation} {note}")

    def _without_bound(self) -> Finding:
        obstacles = self.totals.obstacles
        for obstacle in obstacles:
            if obstacle.monomial is None and self._only_grows(obstacle.state):
                name = self.names[obstacle.state]
                return Finding(
                    False, f"{name} grows without bound: its equation has a steady gain and no loss."
                )
        known = self._listed(self.totals.bounded)
        rest = self._listed(set(range(len(self.names))) - self.totals.bounded)
        lead = (
            f"Boundedness is proved for {known} but not for {rest}" if known else "Boundedness is not proved"
        )
        telling = max(obstacles, key=self._blame, default=None)
        return Finding(None, f"{lead}: {self._obstacle_text(telling)}." if telling else f"{lead}.")

    def _blame(self, obstacle: Obstacle) -> int:
        """A delayed gain that nothing pays for is the likeliest mistake."""
        delayed = obstacle.monomial and self._looks_back(self.algebra.expression(obstacle.monomial))
        return int(bool(delayed))

    def _obstacle_text(self, obstacle: Obstacle) -> str:
        name = self.names[obstacle.state]
        if obstacle.monomial is None:
            return f"the equation of {name} has no loss in proportion to {name}"
        term = self._term_with(obstacle.state, obstacle.monomial)
        text = f"the term {_short(term)} adds to {name}, and no weighted total has a loss to match it"
        return f"{text}, so this delayed term may create people" if self._looks_back(term) else text

    def _term_with(self, state: int, monomial: Monomial) -> Expr:
        """The term as the user wrote it, with its parameters."""
        algebra = self.algebra
        for term in sympy.Add.make_args(algebra.system.rhs[state]):
            if any(
                algebra.split(inner)[0] == monomial and c > 0 for inner, c in algebra.expand(term).items()
            ):
                return term
        return algebra.expression(monomial)

    def _only_grows(self, state: int) -> bool:
        """x' ≥ c or x' ≥ c·x^p with c > 0 and p > 0, and no pulse sets it back."""
        algebra, rate = self.algebra, self.algebra.rates[state]
        anywhere, own = Enclosure(algebra, orthant(algebra)), algebra.atom(algebra.system.states[state])
        if algebra.system.pulses or any(anywhere.term(m, c).low < 0 for m, c in rate.items()):
            return False
        return any(all(atom == own and power > 0 for atom, power in monomial) for monomial in rate)

    def _looks_back(self, term: Expr) -> bool:
        past = self.algebra.lag_of.keys() | self.algebra.source_of.keys()
        return bool(term.xreplace(self.algebra.aliases).free_symbols & past)

    def _total_text(self, total: Total) -> str:
        least = min(total.weights.values())
        shown = {
            index: f"{float(min(weight / least, Fraction(10**300))):.4g}"
            for index, weight in total.weights.items()
        }
        if len(shown) > _MOST_NAMES:
            plain = set(shown.values()) == {"1"}
            subject = f"{'the' if plain else 'a weighted'} total of {self._listed(shown)}"
        else:
            subject = " + ".join(
                f"{w}*" * (w != "1") + self.names[index] for index, w in sorted(shown.items())
            )
        if any(at_departure(self.algebra, m) for index in shown for m in self.algebra.rates[index]):
            subject += ", with anyone in transit,"
        return f"{subject} {'never rises' if total.closed else 'falls whenever it is large'}"

    def _listed(self, states: Iterable[int]) -> str:
        names = [self.names[index] for index in sorted(states)]
        more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
        return ", ".join(names[:_MOST_NAMES]) + more


def _short(term: Expr) -> str:
    text = as_written(term)
    return text if len(text) <= _LONGEST_TERM else f"{text[:_LONGEST_TERM]}..."
