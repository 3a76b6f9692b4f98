"""Non-negativity, from the sign of each equation where its own state is zero."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from epidelay._model.system import TIME, Expr
from epidelay._stability.certificates.algebra import Algebra
from epidelay._stability.certificates.enclosure import Enclosure, at_point, orthant
from epidelay._stability.certificates.intervals import ZERO

_SIZES = (1.0, 10.0, 1e2, 1e3, 1e6, 1e12)
_MOST_LEAKS = 8
_MOST_STATES = 6


@dataclass(frozen=True)
class Leak:
    """The `term` of the equation of `state`, or of a pulse on it, that may push it below zero.

    `past` is a constant history from which it certainly does, once that state jumps to zero at t = 0 and
    those in `emptied` do too.
    """

    state: int
    term: Expr
    in_pulse: bool = False
    past: tuple[float, ...] | None = None
    emptied: tuple[int, ...] = ()


def find_leak(algebra: Algebra) -> Leak | None:
    """None proves that non-negative histories give non-negative solutions.

    The test is quasi-positivity (Smith, Monotone Dynamical Systems, Theorem 5.2.1): rate i is not negative
    when x_i = 0 and every other value, present or past, is non-negative.
    """
    system, box = algebra.system, orthant(algebra)
    doubts = []
    for index, state in enumerate(system.states):
        if index in algebra.followers:
            continue
        face = Enclosure(algebra, box, {state: ZERO})
        rate = system.rhs[index]
        may_be_negative = face.written(rate).low < 0 and face.best(rate).low < 0
        if may_be_negative or face.divides_by_zero:
            doubts.append(_examined(algebra, index, face))
            if doubts[-1].past is not None or len(doubts) == _MOST_LEAKS:
                break
    anywhere = Enclosure(algebra, box)
    for pulse in system.pulses:
        doubts += [
            Leak(i, value, True) for i, value in enumerate(pulse.values) if anywhere.best(value).low < 0
        ]
    return min(doubts, key=lambda leak: leak.past is None, default=None)


def _examined(algebra: Algebra, index: int, face: Enclosure) -> Leak:
    rate = algebra.system.rhs[index]
    terms = sympy.Add.make_args(rate)
    suspects = [term for term in terms if face.best(term).low < 0] or [rate]
    for past, emptied in () if algebra.ranges else _trials(algebra, index, suspects):
        there = at_point(algebra, past, dict.fromkeys((index, *emptied), 0.0))
        if there.written(rate).high < 0 and not there.divides_by_zero:
            return Leak(index, min(terms, key=lambda term: there.written(term).high), False, past, emptied)
    return Leak(index, suspects[0])


def _trials(
    algebra: Algebra, index: int, suspects: list[Expr]
) -> Iterator[tuple[tuple[float, ...], tuple[int, ...]]]:
    """Histories in which the states of a suspect term are large, and the others small."""
    system = algebra.system
    groups = []
    for term in suspects[:_MOST_STATES]:
        names = system.at_rest(term).free_symbols - {TIME}
        involved = [i for i, state in enumerate(system.states) if state in names]
        groups += [involved, *([i] for i in involved[:_MOST_STATES] if len(involved) > 1)]
    for size, others, group, jump in itertools.product(_SIZES, (1.0, 1e-6), groups, (False, True)):
        past = tuple(size if i in group else others for i in range(len(system.states)))
        yield past, tuple(i for i in group if i != index) if jump else ()
