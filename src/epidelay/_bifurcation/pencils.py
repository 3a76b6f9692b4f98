"""The characteristic matrices Δ(λ) of many equilibria at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epidelay._arrays import Complexes, Floats, Integers
from epidelay._bifurcation.batched import chunks, inverses, product_traces, spectral_radii
from epidelay._stability.field import Field
from epidelay._stability.kernels import Kernel

# A look into the past, by position in `System.delayed` (or None) and positions in `System.memories`.
Route = tuple[int | None, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Term:
    """Entries `values[sample]` at (`rows`, `columns`), which act through the kernel of `route`."""

    route: Route
    rows: Integers
    columns: Integers
    values: Floats


@dataclass(frozen=True, eq=False)
class Pencils:
    """Δ(λ) = λI - Σ Aₖ Kₖ(λ) for each of several samples. `arguments[sample]` sets the kernels."""

    field: Field
    size: int
    terms: tuple[Term, ...]
    arguments: Floats
    shifts: Floats | None = None  # added to λ, to move the imaginary axis of each sample to the right

    @classmethod
    def about(cls, field: Field, x: Floats, p: Floats) -> "Pencils":
        """The linearisations about the equilibria in the rows of `x`, at the rows of parameters `p`."""
        jacobian = field.full_jacobian(field.variables(x, p), p)
        terms = []
        for route, matrices in _by_route(field, jacobian[:, : field.size], jacobian[:, field.size :]).items():
            rows, columns = np.nonzero(matrices.any(axis=0))
            if len(rows):
                terms.append(Term(route, rows, columns, matrices[:, rows, columns]))
        return cls(field, field.size, tuple(terms), field._kernel_arguments((), p))

    def __len__(self) -> int:
        return len(self.arguments)

    def block(self, states: Integers) -> "Pencils":
        """The rows and columns of `states` alone."""
        place = np.full(self.size, -1)
        place[states] = np.arange(len(states))
        terms = []
        for term in self.terms:
            rows, columns = place[term.rows], place[term.columns]
            if (kept := (rows >= 0) & (columns >= 0)).any():
                terms.append(Term(term.route, rows[kept], columns[kept], term.values[:, kept]))
        return Pencils(self.field, len(states), tuple(terms), self.arguments)

    def kernel(self, route: Route, samples: Any) -> Kernel:
        """The kernels of a route, as one Kernel whose numbers are arrays over `samples`."""
        system, (tap, memories) = self.field.system, route
        lag: Any = 0.0 if tap is None else self.arguments[samples, tap]
        gammas: list[Any] = []
        widths: list[Any] = []
        for index in memories:
            first, second = (self.arguments[samples, len(system.delayed) + 2 * index + k] for k in (0, 1))
            if system.memories[index].kind == "gamma":
                gammas.append((first, second))
            else:
                lag = lag + first
                widths.append(second - first)
        return Kernel(lag, tuple(gammas), tuple(widths))

    def evaluate(self, samples: Integers, z: np.ndarray) -> tuple[Complexes, Complexes]:
        """Δ(z[i]) and Δ'(z[i]) of sample `samples[i]`."""
        value, slope = np.zeros((2, len(z), self.size, self.size), dtype=np.complex128)
        diagonal = np.arange(self.size)
        z = z if self.shifts is None else z + self.shifts[samples]
        value[:, diagonal, diagonal], slope[:, diagonal, diagonal] = z[:, None], 1.0
        for term in self.terms:
            entries: np.ndarray = term.values[samples]
            if term.route != (None, ()):
                weight, weight_slope = self.kernel(term.route, samples).transform_and_slope(z)
                slope[:, term.rows, term.columns] -= entries * weight_slope[:, None]
                entries = entries * weight[:, None]
            value[:, term.rows, term.columns] -= entries
        return value, slope

    def magnitudes(self) -> Floats:
        """Σ |Aₖ| for each sample."""
        total = np.zeros((len(self), self.size, self.size))
        for term in self.terms:
            total[:, term.rows, term.columns] += np.abs(term.values)
        return total

    def reach(self) -> Floats:
        """No root with Re λ ≥ 0 is larger than this, the Perron root of Σ |Aₖ|, because there |Kₖ| ≤ 1."""
        return spectral_radii(self.magnitudes())

    def longest_delays(self) -> Floats:
        longest = np.zeros(len(self))
        for term in self.terms:
            longest = np.maximum(longest, self.kernel(term.route, slice(None)).mean)
        return longest

    def is_constant(self) -> bool:
        """Whether all the samples are the same equation."""
        system = self.field.system
        used = {term.route[0] for term in self.terms} - {None}
        used |= {len(system.delayed) + 2 * m + k for t in self.terms for m in t.route[1] for k in (0, 1)}
        tables = [term.values for term in self.terms] + [self.arguments[:, column] for column in used]
        return all((table == table[0]).all() for table in tables)

    def newton_step(self, samples: Integers, z: np.ndarray, *others: Integers) -> tuple[Complexes, ...]:
        """A step towards the nearest root, then the root's shift on passing to each of the samples `others`.

        The step is -1/θ for the dominant eigenvalue θ of M = Δ⁻¹Δ' (Ruhe's successive linear problems).
        With P = M⁴ standing for θ's projector, θ = tr(PM)/tr(P), and the shift is -tr(PΔ⁻¹dΔ)/tr(PM).
        Traces do not depend on the states' units, and multiple roots converge as fast as simple ones.
        """
        found = np.empty((1 + len(others), len(z)), dtype=np.complex128)
        for part in chunks(len(z), self.size):
            value, slope = self.evaluate(samples[part], z[part])
            inverse = inverses(value)
            ratio = inverse @ slope
            square = ratio @ ratio
            projector = square @ square
            weight = product_traces(projector, ratio)
            found[0, part] = -np.trace(projector, axis1=1, axis2=2) / weight
            left = projector @ inverse if others else inverse
            for row, other in enumerate(others, 1):
                found[row, part] = (
                    product_traces(left, value - self.evaluate(other[part], z[part])[0]) / weight
                )
        return tuple(found)

    def roots_near(self, samples: Integers, z: np.ndarray, iterations: int = 10) -> Complexes:
        """The roots that Newton's method reaches from `z`, and NaN where it reaches none."""
        z, moving = z.astype(np.complex128), np.arange(len(z))
        for _ in range(iterations):
            if not len(moving):
                break
            (step,) = self.newton_step(samples[moving], z[moving])
            z[moving] += step
            moving = moving[np.abs(step) > 1e-8 * np.abs(z[moving])]
        z[moving] = np.nan
        return z


def _by_route(field: Field, rows: Floats, sources: Floats) -> dict[Route, Floats]:
    """`Field.by_kernel` for many samples, whose kernels differ in their numbers but not in their routes."""
    size, system = field.size, field.system
    terms: dict[Route, Floats] = {(None, ()): rows[..., :size]}
    first_with_lag: dict[Any, int] = {}
    for index, tap in enumerate(system.delayed):
        route = (first_with_lag.setdefault(tap.lag, index), ())
        if route not in terms:
            terms[route] = np.zeros((*rows.shape[:-1], size))
        terms[route][..., tap.state] += rows[..., size + index]
    for index in range(len(system.memories)):
        column = rows[..., size + len(system.delayed) + index, None]
        if column.any():
            for (lag, inner), row in _by_route(field, sources[:, index : index + 1], sources).items():
                terms[lag, (index, *inner)] = column * row
    return terms
