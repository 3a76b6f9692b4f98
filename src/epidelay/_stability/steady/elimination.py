"""Every non-negative solution of polynomial equations, by Wu's elimination with splitting into cases."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from epidelay._stability.steady.polynomials import TOO_LARGE, Budget, NoProofError, Polynomial, bits
from epidelay._stability.steady.real_roots import Point, positive_roots, value_at

_HIGHEST_DEGREE = 40
_MOST_BITS = 12_000


@dataclass(frozen=True)
class Elimination:
    budget: Budget

    def nonnegative_solutions(
        self, equations: Sequence[Polynomial], poles: Sequence[Polynomial], order: Sequence[int]
    ) -> Iterator[Point]:
        """The solutions at which no pole vanishes, each by its positive variables; the rest are zero."""
        yield from self._on_faces(list(equations), list(poles), list(order), frozenset())

    def _on_faces(
        self,
        equations: list[Polynomial],
        poles: list[Polynomial],
        undecided: list[int],
        positive: frozenset[int],
    ) -> Iterator[Point]:
        """Take each variable as zero and as positive, and drop a case once the signs alone rule it out."""
        self.budget.spend(20 + 3 * sum(map(len, equations)))
        if not all(poles):
            return
        for equation in filter(_has_one_sign, equations):
            if any(not any(powers[index] for index in undecided) for powers in equation):
                return
        if not undecided:
            yield from self._positive(equations, poles, positive)
            return
        first, *rest = undecided
        yield from self._on_faces(_at_zero(equations, first), _at_zero(poles, first), rest, positive)
        yield from self._on_faces(equations, poles, rest, positive | {first})

    def _positive(
        self, equations: list[Polynomial], nonzero: list[Polynomial], unknowns: frozenset[int]
    ) -> list[Point]:
        """The solutions with every unknown positive and nothing in `nonzero` zero."""
        if not all(nonzero):
            return []
        nonzero = [_primitive(condition) for condition in nonzero]
        equations = list(dict.fromkeys(self._without(nonzero, e) for e in equations if e))
        if any(map(_has_one_sign, equations)):
            return []
        if not equations:
            if unknowns:
                raise NoProofError("exact algebra could not rule out a continuum of equilibria")
            return [{}]
        _, index, pivot = min(_pivots(equations), key=lambda candidate: candidate[0])
        others = [equation for equation in equations if equation is not pivot]
        factors = self._factors(pivot)
        if factors == [pivot]:
            return self._eliminating(index, pivot, others, nonzero, unknowns)
        return [
            solution
            for done, factor in enumerate(factors)
            for solution in self._positive([factor, *others], nonzero + factors[:done], unknowns)
        ]

    def _eliminating(
        self,
        index: int,
        pivot: Polynomial,
        others: list[Polynomial],
        nonzero: list[Polynomial],
        unknowns: frozenset[int],
    ) -> list[Point]:
        """Reduce the other equations by `pivot`; a vanishing leading coefficient is a case apart."""
        degree = pivot.degree(index)
        coefficients = [pivot.coeff_wrt(index, power) for power in range(degree + 1)]
        leading = coefficients[-1]
        solutions = []
        if not _has_one_sign(leading):
            tail = pivot - leading * pivot.ring.gens[index] ** degree
            solutions += self._positive([leading, tail, *others], nonzero, unknowns)
        others = [self._remainder(equation, pivot, index) for equation in others]
        nonzero = [
            self._remainder(condition, pivot, index) for condition in nonzero if not condition.is_ground
        ]
        nonzero += [leading, coefficients[0]] if degree == 1 else [leading]
        if any(equation.degree(index) > 0 for equation in others):
            return solutions + self._positive([pivot, *others], nonzero, unknowns)
        later = [condition for condition in nonzero if condition.degree(index) > 0]
        sooner = [condition for condition in nonzero if condition.degree(index) <= 0]
        for point in self._positive(others, sooner, unknowns - {index}):
            if all(value_at(condition, point) for condition in sooner):
                self.budget.spend(300 * (degree - 1) ** 2)
                extended = ({**point, index: root} for root in positive_roots(coefficients, point))
                solutions += [p for p in extended if all(value_at(condition, p) for condition in later)]
        return solutions

    def _remainder(self, polynomial: Polynomial, pivot: Polynomial, index: int) -> Polynomial:
        """The pseudo-remainder in the variable `index`."""
        degree = pivot.degree(index)
        leading = pivot.coeff_wrt(index, degree)
        while (excess := polynomial.degree(index) - degree) >= 0:
            top = polynomial.coeff_wrt(index, degree + excess) * pivot.ring.gens[index] ** excess
            polynomial = self.budget.product(polynomial, leading) - self.budget.product(top, pivot)
        if polynomial and (max(polynomial.degrees()) > _HIGHEST_DEGREE or bits(polynomial) > _MOST_BITS):
            raise NoProofError(TOO_LARGE)
        return polynomial

    def _without(self, nonzero: list[Polynomial], equation: Polynomial) -> Polynomial:
        """The equation divided by every factor that is known not to vanish."""
        self.budget.spend(10 * len(equation))
        equation = _primitive(equation)
        for factor in nonzero:
            while len(factor) > 1 and all(map(int.__le__, factor.degrees(), equation.degrees())):
                self.budget.spend(len(equation) * (len(equation) + len(factor)) // 4)
                quotient, remainder = equation.div(factor)
                if remainder:
                    break
                equation = quotient
        return equation

    def _factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """Its distinct factors that can vanish. Factoring cannot be interrupted, so it is kept small."""
        used = [index for index, degree in enumerate(polynomial.degrees()) if degree]
        is_small = len(polynomial) <= 24 and len(used) <= 5 and max(polynomial.degrees()) <= 6
        if len(used) == 1 or polynomial.is_linear or not is_small or bits(polynomial) > 400:
            return [polynomial]
        self.budget.spend(300 * len(polynomial))
        compact = polynomial.ring.clone(symbols=tuple(polynomial.ring.symbols[index] for index in used))
        factors = polynomial.set_ring(compact).factor_list()[1]
        return [f.set_ring(polynomial.ring).monic() for f, _ in factors if not _has_one_sign(f)]


def _pivots(equations: list[Polynomial]) -> Iterator[tuple[tuple[int, ...], int, Polynomial]]:
    """Each way to eliminate a variable, with its cost: low degree and a safe coefficient come first."""
    degrees = [equation.degrees() for equation in equations]
    for equation, own in zip(equations, degrees, strict=True):
        for index, degree in enumerate(own):
            elsewhere = [other[index] for other in degrees if other[index] and other is not own]
            if degree and degree <= min(elsewhere, default=degree):
                leading = equation.coeff_wrt(index, degree)
                growth = (len(equation) - 1) * len(leading) * sum(elsewhere)
                yield (degree, not _has_one_sign(leading), growth, len(equation)), index, equation


def _has_one_sign(polynomial: Polynomial) -> bool:
    """Whether its coefficients show that it cannot vanish where the variables are positive."""
    return len({coefficient > 0 for coefficient in polynomial.values()}) == 1


def _primitive(polynomial: Polynomial) -> Polynomial:
    """Monic, and without a factor that is a product of variables."""
    return polynomial.quo_term((tuple(map(min, zip(*polynomial, strict=True))), polynomial.LC))


def _at_zero(polynomials: list[Polynomial], index: int) -> list[Polynomial]:
    return [p.new([(powers, c) for powers, c in p.items() if not powers[index]]) for p in polynomials]
