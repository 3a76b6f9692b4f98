"""The characteristic function by powers of one delay's kernel, with every other kernel left as it is."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._derivation.characteristic import Terms
from epidelay._derivation.reduction import NotByHand, powers_of, slope_and_offset
from epidelay._derivation.rounding import Numbers, Twin, numbers
from epidelay._derivation.transforms import PRESENT, Transform
from epidelay._model.evaluate import evaluate
from epidelay._model.numbers import exact
from epidelay._model.printing import as_written
from epidelay._model.system import Symbol
from epidelay._stability.kernels import Kernel

Kind = Literal["lag", "gamma", "uniform"]
_LARGEST_DEGREE = 30


@dataclass(frozen=True)
class Separated:
    """Σ `parts[j]`(λ) · K^j, where K has the lag, mean or width `unit` · (delay - `origin`).

    Each part is a sum of polynomials times other kernels, whose parameters have the `values`.
    """

    parts: tuple[dict[Transform, Numbers], ...]
    values: Mapping[str, float]
    kind: Kind
    unit: float
    origin: float
    shape: float

    @cached_property
    def _terms(self) -> list[list[tuple[Kernel, Floats]]]:
        return [
            [(_kernel(transform, self.values), np.array(c, dtype=float)) for transform, c in part.items()]
            for part in self.parts
        ]

    def longest_other_delay(self) -> float:
        return max(kernel.lag + sum(kernel.widths) for part in self._terms for kernel, _ in part)

    def greatest_frequency(self) -> float:
        """Fujiwara's bound, which holds on the imaginary axis because no kernel exceeds 1 there."""
        sizes: np.ndarray = np.zeros(1)
        for _, coefficients in (term for part in self._terms for term in part):
            sizes = np.polyadd(sizes, np.abs(coefficients))
        return 2.1 * float((sizes[1:] ** (1 / np.arange(1, len(sizes)))).max())

    def at(self, frequencies: Floats) -> tuple[Complexes, Complexes]:
        """Each part and its derivative at iω, in rows."""
        z = 1j * frequencies
        values, slopes = np.zeros((2, len(self.parts), len(z)), dtype=np.complex128)
        for j, part in enumerate(self._terms):
            for kernel, coefficients in part:
                (weight, weight_slope), factor = kernel.transform_and_slope(z), np.polyval(coefficients, z)
                values[j] += weight * factor
                slopes[j] += weight_slope * factor + weight * np.polyval(np.polyder(coefficients), z)
        return values, slopes

    def reciprocals(self, frequencies: Floats) -> Complexes:
        """For each ω, the values of 1/K that make iω a root, by rising modulus. With two parts, -Q/P."""
        values = self.at(frequencies)[0]
        row = np.nan_to_num(-values[1:] / values[0]).T
        if row.shape[1] == 1:
            return row
        companions = np.tile(np.eye(row.shape[1], k=-1, dtype=np.complex128), (len(row), 1, 1))
        companions[:, 0] = row
        roots = np.linalg.eigvals(companions).astype(np.complex128)
        return np.take_along_axis(roots, np.abs(roots).argsort(axis=1), axis=1)

    def transversality(self, frequency: float, phase: float) -> int:
        """With K = k(λt) and ωt = `phase`, Re dλ/dt has the sign of Re[-F_λ/(λ·k'·F_K)], F_λ at fixed K."""
        own = {"lag": Kernel(1.0), "gamma": Kernel.gamma(1.0, self.shape), "uniform": Kernel.uniform(0, 1)}
        k, k_slope = own[self.kind].transform_and_slope(1j * phase)
        values, slopes = (each[::-1, 0] for each in self.at(np.array([frequency])))
        rate = complex(-np.polyval(slopes, k) / (1j * k_slope * np.polyval(np.polyder(values), k)))
        return 0 if not abs(rate.real) > 1e-9 * abs(rate) else 1 if rate.real > 0 else -1


def separated(terms: Terms, delay: Symbol, values: Mapping[str, float], least: float) -> Separated:
    """`least` is the lowest value of the delay at which no lag is negative."""
    if terms[PRESENT].value.degree() > _LARGEST_DEGREE:
        raise NotByHand(f"no polynomial gives its critical values, and the degree is above {_LARGEST_DEGREE}")
    owns = [list(_own_kernels(transform, delay, values, least)) for transform in terms]
    forms = {form for own in owns for _, form in own}
    kind, origin, shape = min(forms, default=("lag", 0.0, 1.0))
    unit, powers = powers_of([[size for size, _ in own] for own in owns], delay)
    if len(forms) > 1 or (kind != "lag" and any(size != unit for own in owns for size, _ in own)):
        raise NotByHand(f"{delay} sets several different kernels")
    if kind != "lag" and max(powers) > 1:
        raise NotByHand(f"the transform of its memory occurs to the power {max(powers)}")
    parts: list[dict[Transform, Twin]] = [{} for _ in range(max(powers) + 1)]
    for (transform, twin), power in zip(terms.items(), powers, strict=True):
        rest = _others(transform, delay, values, origin)
        known = parts[power].get(rest)
        parts[power][rest] = twin if known is None else Twin.of(lambda a, b: a + b, known, twin)
    written = [{rest: numbers(twin.value) for rest, twin in part.items() if twin} for part in parts]
    while not written[-1]:
        written.pop()
    return Separated(tuple(written), values, kind, unit, origin, shape)


def _own_kernels(
    transform: Transform, delay: Symbol, values: Mapping[str, float], least: float
) -> Iterator[tuple[float, tuple[Kind, float, float]]]:
    """Each kernel that grows with the delay: its rate of growth, and its (kind, origin, shape)."""
    if size := slope_and_offset(transform.lag, delay, values)[0]:
        yield size, ("lag", least, 1.0)
    for time, shape in (*transform.gammas, *((width, None) for width in transform.widths)):
        size, offset = slope_and_offset(time, delay, values)
        if size and offset > 0:
            raise NotByHand(f"the delay {as_written(time)} is not proportional to {delay}")
        if size and shape is None:
            yield size, ("uniform", abs(offset / size), 1.0)
        elif size:
            yield size, ("gamma", abs(offset / size), evaluate(shape, values))


def _others(transform: Transform, delay: Symbol, values: Mapping[str, float], origin: float) -> Transform:
    """Without the delay's own kernels, and without those of zero length."""
    lag = transform.lag.subs(delay, exact(origin))
    return dataclasses.replace(
        transform,
        lag=lag if evaluate(lag, values) else PRESENT.lag,
        gammas=tuple(g for g in transform.gammas if not g[0].has(delay) and evaluate(g[0], values)),
        widths=tuple(w for w in transform.widths if not w.has(delay) and evaluate(w, values)),
    )


def _kernel(transform: Transform, values: Mapping[str, float]) -> Kernel:
    return Kernel(
        evaluate(transform.lag, values),
        tuple((evaluate(mean, values), evaluate(shape, values)) for mean, shape in transform.gammas),
        tuple(evaluate(width, values) for width in transform.widths),
    )
