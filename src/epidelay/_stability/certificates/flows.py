"""What each term of the equations takes from, and gives to, each state."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from epidelay._model.system import TIME
from epidelay._stability.certificates.algebra import Algebra, Monomial, Terms, times
from epidelay._stability.certificates.enclosure import Enclosure, orthant


@dataclass
class Flow:
    """A non-negative `monomial` (times `sign`), and its coefficient in each state's equation or pulse."""

    monomial: Monomial
    sign: int
    in_pulse: bool
    coefficients: dict[int, Terms] = field(default_factory=dict)


def flows_of(algebra: Algebra, surcharge: Fraction) -> list[Flow]:
    """The flows, with each delayed gain booked at the time it set out, times `surcharge`.

    A gain c·m(t - τ) is the derivative of -c∫m over the last τ, plus c·m(t). That integral counts the people
    in transit, and joins the total. A memory does the same through its kernel. With a surcharge above 1,
    the integral can be given a small exponential decay, which a total that must itself decay needs.
    """
    anywhere = Enclosure(algebra, orthant(algebra))
    flows: dict[tuple[int, Monomial, int], Flow] = {}
    for pulse, index, terms in _changes(algebra, anywhere, surcharge):
        collected: dict[Monomial, Terms] = defaultdict(dict)
        for monomial, coefficient in terms.items():
            varying, fixed = algebra.split(monomial)
            collected[varying][fixed] = coefficient
        for varying, scale in collected.items():
            bound = anywhere.monomial(varying)
            for sign in [1] * (bound.high > 0) + [-1] * (bound.low < 0):
                flow = flows.setdefault((pulse, varying, sign), Flow(varying, sign, pulse > 0))
                flow.coefficients[index] = scale if sign > 0 else {m: -c for m, c in scale.items()}
    return [_without_common_factor(algebra, flow) for flow in flows.values()]


def is_loss(anywhere: Enclosure, coefficient: Terms) -> bool:
    """The coefficient is below some negative constant, which may depend on the parameters."""
    if highest(anywhere, coefficient) < 0:
        return True
    return all(anywhere.term(m, c).high <= 0 for m, c in coefficient.items()) and any(
        all(_is_positive(anywhere.algebra, atom) for atom, _ in monomial) for monomial in coefficient
    )


def _is_positive(algebra: Algebra, atom: int) -> bool:
    return algebra.atoms[atom].is_Symbol and algebra.atoms[atom].name in algebra.positive


def _without_common_factor(algebra: Algebra, flow: Flow) -> Flow:
    """A positive parameter that multiplies the whole flow changes no sign, but would blur the intervals."""
    if not algebra.positive:
        return flow
    common = set.intersection(*(set(monomial) for terms in flow.coefficients.values() for monomial in terms))
    divisor = tuple(sorted((atom, -power) for atom, power in common if _is_positive(algebra, atom)))
    flow.coefficients = {
        index: {times(monomial, divisor): c for monomial, c in terms.items()}
        for index, terms in flow.coefficients.items()
    }
    return flow


def highest(anywhere: Enclosure, coefficient: Terms) -> Fraction | float:
    """An upper bound of a coefficient, exact if it is rational."""
    if coefficient.keys() <= {()}:
        return coefficient.get((), Fraction(0))
    high = anywhere.terms(coefficient).high
    return Fraction(high) if math.isfinite(high) else math.inf


def _changes(algebra: Algebra, anywhere: Enclosure, surcharge: Fraction) -> Iterator[tuple[int, int, Terms]]:
    for index, rate in enumerate(algebra.rates):
        yield 0, index, _booked(algebra, anywhere, rate, surcharge)
    for number, pulse in enumerate(algebra.system.pulses, 1):
        for index, (value, state) in enumerate(zip(pulse.values, algebra.system.states, strict=True)):
            yield number, index, algebra.expand(value - state)


def _booked(algebra: Algebra, anywhere: Enclosure, rate: Terms, surcharge: Fraction) -> Terms:
    parts = []
    for monomial, coefficient in rate.items():
        earlier = at_departure(algebra, monomial) if coefficient > 0 else None
        if earlier is not None and anywhere.monomial(monomial).low >= 0:
            parts.append((coefficient * surcharge, _booked(algebra, anywhere, earlier, surcharge)))
        else:
            parts.append((coefficient, {monomial: Fraction(1)}))
    return algebra.combination(parts)


def at_departure(algebra: Algebra, monomial: Monomial) -> Terms | None:
    """The monomial without its delay, if it is a memory or all of it has one delay."""
    names = algebra.variables(monomial)
    if not names or names & algebra.state_of.keys() - algebra.lag_of.keys():
        return None
    if any(algebra.atoms[atom].has(TIME) for atom, _ in monomial):
        return None
    varying, fixed = algebra.split(monomial)
    if len(varying) == 1 == varying[0][1] and (memory := algebra.atoms[varying[0][0]]) in algebra.source_of:
        source = algebra.source_of[memory]
        return None if source.has(TIME) else {times(m, fixed): c for m, c in algebra.expand(source).items()}
    if not names <= algebra.lag_of.keys() or len({algebra.lag_of[name] for name in names}) > 1:
        return None
    present = {name: algebra.system.states[algebra.state_of[name]] for name in names}
    shifted = tuple((algebra.atom(algebra.atoms[atom].xreplace(present)), power) for atom, power in monomial)
    return {tuple(sorted(shifted)): Fraction(1)}
