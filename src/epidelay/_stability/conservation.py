"""Quantities that a model conserves, and the level at which its history sets them.

To continue an equilibrium in a parameter, solve `conservation_of(model).residual(x) = 0`, which is the field
at rest for a model that conserves nothing. Pass `equilibria.structural_zeros` to `rightmost_roots`.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats, Integers
from epidelay._model.model import Model
from epidelay._stability.field import Field, field_of, parameter_values
from epidelay._stability.steady.transit import Transit, history_offset, start_values, transit_of

_NULL = 1e-12


@dataclass(frozen=True, eq=False)
class Conservation:
    """Each row w of `weights` gives a conserved quantity, w·x plus whatever is in transit through delays.

    An equilibrium x belongs to the history when `weights @ (x - transit(x)) = totals`. `weights` is in
    reduced row echelon form, and the equations numbered `pivots` follow from the others at rest.
    """

    field: Field
    parameters: Floats
    weights: Floats
    pivots: Integers
    totals: Floats
    transit: Transit | None  # None when no quantity includes an integral over the past

    def __len__(self) -> int:
        return len(self.weights)

    def descriptions(self) -> Iterator[str]:
        """Each quantity in words, such as `S + I + R`."""
        states = self.field.system.states
        samples = sample_states(len(states), self.field.system.nonnegative)
        rows = self.weights.copy()
        # The whole population is the total that people expect to see, where it is one of them.
        if len(rows) and np.allclose(rows.sum(axis=0), 1) and (self.transit or (rows < 0).any()):
            rows[0] = 1.0
        for row in rows:
            terms = (f"{w:.7g}*" * (w != 1) + x.name for w, x in zip(row.tolist(), states, strict=True) if w)
            text = " + ".join(terms).replace("+ -1*", "- ").replace("+ -", "- ")
            with np.errstate(all="ignore"):
                has_past = self.transit is not None and self.transit.matters(row[None], samples)
            yield text + " + an integral over the past" * has_past

    def through(self, x: Floats) -> "Conservation":
        """The same quantities with the totals that x has."""
        return replace(self, totals=self.totals + self.excess(x))

    def has_totals(self, x: Floats) -> bool:
        sizes = np.abs(self.weights).sum(axis=1) * np.abs(x).max() + np.abs(self.totals)
        return bool((np.abs(self.excess(x)) <= 1e-11 * sizes).all())

    def excess(self, x: ArrayLike) -> Floats:
        """Each quantity on the constant solution x, less its value on the history."""
        x = np.asarray(x, dtype=np.float64)
        return (x if self.transit is None else x - self.transit(x)) @ self.weights.T - self.totals

    def gradient(self, x: ArrayLike) -> Floats:
        """The derivative of `excess` by x."""
        if self.transit is None:
            return np.broadcast_to(self.weights, (*np.shape(x)[:-1], *self.weights.shape))
        return self.weights - self.weights @ self.transit.jacobian(x)

    def residual(self, x: ArrayLike) -> Floats:
        """The field at rest with `excess` in place of the redundant equations: a square system."""
        values = self.field.residual(x, self.parameters)
        if len(self):
            values[..., self.pivots] = self.excess(x)
        return values

    def jacobian(self, x: ArrayLike) -> Floats:
        """The derivative of `residual` by x."""
        matrix = self.field.jacobian(x, self.parameters)
        if len(self):
            matrix[..., self.pivots, :] = self.gradient(x)
        return matrix


def conservation_of(model: Model) -> Conservation:
    """The linear conserved quantities at the model's parameter values; `len()` of the result counts them."""
    field, p = field_of(model), parameter_values(model)
    weights, pivots, has_past = conserved_weights(model)
    if not len(weights):
        return Conservation(field, p, weights, pivots, np.empty(0), None)
    with np.errstate(all="ignore"):
        history, initial = start_values(model)
        totals = weights @ initial + (history_offset(model, weights) if has_past else 0.0)
    return Conservation(field, p, weights, pivots, totals, transit_of(model, history) if has_past else None)


def conserved_weights(model: Model) -> tuple[Floats, Integers, bool]:
    """`weights` and `pivots`, which need no history, and whether any quantity has an integral of the past."""
    field, p = field_of(model), parameter_values(model)
    samples = sample_states(field.size, model._system.nonnegative)
    with np.errstate(all="ignore"):
        values = field.residual(samples, p)
        # Too few samples, where the equations are mostly undefined, would make any total look conserved.
        is_sampled = np.isfinite(values).all(axis=1).sum() > field.size + 3
        rates = _normalised(values) if is_sampled else np.eye(field.size)
        weights, pivots = _annihilators(rates)
        if not len(weights) or (transit := transit_of(model, samples[0])) is None:
            return weights, pivots, False
        weights, pivots = _annihilators(np.vstack([rates, transit.path_dependence(samples)]))
        return weights, pivots, transit.matters(weights, samples)


@functools.lru_cache(maxsize=32)
def sample_states(size: int, nonnegative: bool) -> Floats:
    """Generic states of every magnitude, so that each term of a model is the largest in some of them."""
    random = np.random.default_rng(0)
    count = 2 * size + 40
    samples = 10.0 ** (np.linspace(-9, 12, count)[:, None] + random.uniform(-1, 1, (count, size)))
    return samples if nonnegative else samples * random.choice([-1.0, 1.0], samples.shape)


def _normalised(rows: Floats) -> Floats:
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    return rows[np.isfinite(rows).all(axis=1)]


def _annihilators(rows: Floats) -> tuple[Floats, Integers]:
    """The vectors w with rows·w = 0, in reduced row echelon form, and their pivots."""
    size = rows.shape[1]
    scales = np.abs(rows).max(axis=0, initial=0.0)
    scales[scales == 0] = 1.0
    padded = np.vstack([rows / scales, np.zeros((size, size))])
    _, values, vectors = np.linalg.svd(padded, full_matrices=False)
    basis = vectors[values <= _NULL * values[0]]
    pivots: list[int] = []
    for row in range(len(basis)):
        sizes = np.abs(basis[row:]).max(axis=0)
        pivots.append(column := int(np.argmax(sizes > 1e-4 * sizes.max())))
        best = row + np.argmax(np.abs(basis[row:, column]))
        basis[[row, best]] = basis[[best, row]]
        pivot_row = basis[row] / basis[row, column]
        basis -= np.outer(basis[:, column], pivot_row)
        basis[row] = pivot_row
    basis[np.abs(basis) < 1e-9] = 0.0
    basis = basis / scales * scales[pivots, None]
    whole = np.round(basis)
    return np.where(np.abs(basis - whole) <= 1e-9 * np.abs(whole), whole, basis), np.array(
        pivots, dtype=np.int64
    )
