"""The coefficients of each Runge–Kutta method, laid out as the stepper reads them."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre, polynomial

from epidelay._arrays import Complexes, Floats
from epidelay._integrate import dormand_prince_8
from epidelay._integrate.stepper.layout import RADAU_STAGES, ROW, TERMS


@dataclass(frozen=True, eq=False)
class ExplicitPair:
    """Rows of `ROW` numbers that weigh the slopes. Stage `last` is the new state.

    `dense[d - 1]` gives the coefficient of θ^d in the dense output. A step is stable while h·|λ| is
    below about `stability`.
    """

    order: int
    last: int
    nodes: Floats
    stages: Floats
    errors: Floats
    dense: Floats
    stability: float


@dataclass(frozen=True, eq=False)
class Radau:
    """Radau IIA. `inverse` is A⁻¹ = T Λ T⁻¹, of which one eigenvalue of each conjugate pair is kept.

    `eigenvalues` starts with the real one; `into` holds rows of T⁻¹, and `back` columns of T, doubled for
    the pairs. `dense` turns the stage increments into the coefficients of θ, θ², ...
    """

    nodes: Floats
    inverse: Floats
    eigenvalues: Complexes
    into: Complexes
    back: Complexes
    dense: Floats


def _matrix(text: str) -> Floats:
    rows = [row.split() for row in text.split(";")[:-1]]
    matrix = np.zeros((len(rows), ROW))
    for filled, row in zip(matrix, rows, strict=True):
        fractions = (entry.partition("/") for entry in row)
        filled[: len(row)] = [float(above) / float(below or 1) for above, _, below in fractions]
    return matrix


def _dense_output(weights: Floats, last: int, corrections: Floats) -> Floats:
    """The cubic Hermite interpolant plus `corrections`, from the nested basis θ, θ(1-θ), θ²(1-θ), ..."""
    first_slope, last_slope = np.eye(ROW)[[0, last]]
    terms = [weights, first_slope - weights, 2 * weights - first_slope - last_slope, *corrections]
    dense, basis = np.zeros((TERMS, ROW)), np.ones(1)
    for index, term in enumerate(terms):
        basis = np.convolve(basis, [1.0, -1.0] if index % 2 else [0.0, 1.0])
        dense[: len(basis)] += np.outer(basis, term)
    return dense[1 : len(terms) + 1].copy()


@functools.cache
def fifth_order() -> ExplicitPair:
    """Dormand and Prince's 5(4) pair with Shampine's dense output."""
    stages = _matrix(
        """; 1/5; 3/40 9/40; 44/45 -56/15 32/9; 19372/6561 -25360/2187 64448/6561 -212/729;
        9017/3168 -355/33 46732/5247 49/176 -5103/18656; 35/384 0 500/1113 125/192 -2187/6784 11/84;"""
    )
    errors = _matrix("71/57600 0 -71/16695 71/1920 -17253/339200 22/525 -1/40; ;")
    correction = _matrix(
        """-12715105075/11282082432 0 87487479700/32700410799 -10690763975/1880347072
        701980252875/199316789632 -1453857185/822651844 69997945/29380423;"""
    )
    nodes = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
    return ExplicitPair(5, 6, nodes, stages, errors, _dense_output(stages[6], 6, correction), 3.3)


@functools.cache
def eighth_order() -> ExplicitPair:
    stages = _matrix(";" + dormand_prince_8.STAGES)
    dense = _dense_output(stages[12], 12, _matrix(dormand_prince_8.DENSE))
    nodes = _matrix(dormand_prince_8.NODES)[0]
    return ExplicitPair(8, 12, nodes, stages, _matrix(dormand_prince_8.ERRORS), dense, 6.1)


@functools.cache
def radau() -> Radau:
    """Collocation at the zeros of Pₛ - Pₛ₋₁ (Legendre): order 2s - 1, with a dense output of degree s."""
    nodes = (legendre.legroots([0] * (RADAU_STAGES - 1) + [-1, 1]) + 1) / 2
    nodes[-1] = 1.0
    powers = polynomial.polyvander(nodes, RADAU_STAGES)
    dense = np.asarray(np.linalg.inv(powers[:, 1:]), dtype=np.float64)
    inverse = (powers[:, :-1] * np.arange(1, RADAU_STAGES + 1)) @ dense
    eigenvalues, vectors = np.linalg.eig(inverse)
    kept = np.argsort(eigenvalues.imag)[RADAU_STAGES // 2 :]
    back = vectors[:, kept] * np.where(eigenvalues[kept].imag > 0, 2, 1)
    return Radau(nodes, inverse, eigenvalues[kept], np.linalg.inv(vectors)[kept].copy(), back.T.copy(), dense)
