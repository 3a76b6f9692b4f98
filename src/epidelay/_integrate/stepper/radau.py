"""One step of the five-stage Radau IIA method, for stiff stretches.

The stage increments Z solve A⁻¹Z = h·f(y + Z), by Newton's method in the eigenbasis of A⁻¹ (Hairer and
Wanner, Solving Ordinary Differential Equations II, section IV.8). The linear algebra is done in units of
each component's size, `balance`, so that a tiny compartment is not drowned by the round-off of a large one.
"""

import math

from epidelay._codegen.pointers import Record, complexes, doubles, fma, inlined, integers, kernel
from epidelay._integrate.stepper.explicit import NOT_CONVERGED, defect
from epidelay._integrate.stepper.layout import RADAU_STAGES, RADAU_SYSTEMS, ROW, TERMS
from epidelay._integrate.stepper.linear import factorise, solve
from epidelay._integrate.stepper.rates import rates
from epidelay._integrate.stepper.segments import polynomial, predict, value
from epidelay._integrate.stepper.tolerance import set_scale
from epidelay._integrate.stepper.vectors import copy, scaled_norm, slope

_MOST_ITERATIONS = 12
_CONVERGED = 0.02
_LARGEST_DRIFT = 1e3
_POWER_ITERATIONS = 6


@kernel
def _update_jacobian(s: Record) -> None:
    """By forward differences, which take in the delays that are shorter than the step."""
    n, jacobian, balance = s.size, doubles(s.jacobian), doubles(s.balance)
    for i in range(n):
        balance[i] = doubles(s.scale)[i] / s.rtol
    copy(s.y, s.stage, n)
    rates(s, s.t, slope(s, ROW - 1))
    for j in range(n):
        doubles(s.stage)[j] += 1.5e-8 * balance[j]
        rates(s, s.t, slope(s, ROW))
        doubles(s.stage)[j] = doubles(s.y)[j]
        for i in range(n):
            entry = (doubles(slope(s, ROW))[i] - doubles(slope(s, ROW - 1))[i]) / balance[i] / 1.5e-8
            jacobian[i * n + j] = entry if math.isfinite(entry) else 0.0
    s.radius = _spectral_radius(s)
    s.jacobian_stale, s.factored_step = 0, 0.0


@kernel
def _spectral_radius(s: Record) -> float:
    n, old, new = s.size, doubles(s.work), doubles(s.other_work)
    for i in range(n):
        old[i] = 1 / (1.0 + i)
    growth = 1.0
    for iteration in range(_POWER_ITERATIONS):
        length = 1e-300
        for i in range(n):
            total = 0.0
            for j in range(n):
                total = fma(doubles(s.jacobian)[i * n + j], old[j], total)
            new[i], length = total, max(length, abs(total))
        for i in range(n):
            old[i] = new[i] / length
        if iteration >= _POWER_ITERATIONS - 2:
            growth *= math.sqrt(length)
    return growth


@kernel
def _factorise_all(s: Record) -> None:
    n, s.factor_work = s.size, 0
    for system in range(RADAU_SYSTEMS):
        matrix = complexes(s.factors + 16 * system * n * n)
        for entry in range(n * n):
            matrix[entry] = -s.h * doubles(s.jacobian)[entry]
        for i in range(n):
            matrix[i * n + i] += complexes(s.radau_eigenvalues)[system]
        s.factor_work += factorise(matrix, integers(s.pivots + 8 * system * n), n)
    s.factored_step = s.h


@inlined
def _solve(s: Record, system: int) -> None:
    n = s.size
    matrix, pivots = complexes(s.factors + 16 * system * n * n), integers(s.pivots + 8 * system * n)
    solve(matrix, pivots, n, complexes(s.transformed + 16 * system * n))


@kernel
def _adopt_increments(s: Record) -> None:
    z = doubles(s.increments)
    for i in range(s.size):
        c = polynomial(s, s.count, i)
        for power in range(1, TERMS):
            total = 0.0
            for j in range(RADAU_STAGES if power <= RADAU_STAGES else 0):
                total = fma(doubles(s.radau_dense)[(power - 1) * RADAU_STAGES + j], z[j * s.size + i], total)
            c[power] = total
        doubles(s.y_new)[i] = doubles(s.y)[i] + z[(RADAU_STAGES - 1) * s.size + i]
    set_scale(s)


@inlined
def _scaled(z: complex, factor: float) -> complex:
    return complex(z.real * factor, z.imag * factor)


@kernel
def _newton_step(s: Record) -> float:
    """Improve the increments once, and return the size of the change in tolerances."""
    n, z, w = s.size, doubles(s.increments), complexes(s.transformed)
    for j in range(RADAU_STAGES):
        for i in range(n):
            doubles(s.stage)[i] = doubles(s.y)[i] + z[j * n + i]
        rates(s, s.t + doubles(s.radau_nodes)[j] * s.h, slope(s, 1 + j))
    for i in range(n):
        real = first = second = 0j
        for j in range(RADAU_STAGES):
            residual = s.h * doubles(slope(s, 1 + j))[i]
            for other in range(RADAU_STAGES):
                residual = fma(
                    -doubles(s.radau_inverse)[j * RADAU_STAGES + other], z[other * n + i], residual
                )
            into = complexes(s.radau_into + 16 * j)
            real += _scaled(into[0], residual)
            first += _scaled(into[RADAU_STAGES], residual)
            second += _scaled(into[2 * RADAU_STAGES], residual)
        unit = 1 / doubles(s.balance)[i]
        w[i], w[n + i], w[2 * n + i] = _scaled(real, unit), _scaled(first, unit), _scaled(second, unit)
    for system in range(RADAU_SYSTEMS):
        _solve(s, system)
    for i in range(n):
        total = 0.0
        for j in range(RADAU_STAGES):
            change = 0.0
            for system in range(RADAU_SYSTEMS):
                change += (complexes(s.radau_back)[system * RADAU_STAGES + j] * w[system * n + i]).real
            z[j * n + i] += change * doubles(s.balance)[i]
            total += abs(change) * doubles(s.balance)[i]
        doubles(s.work)[i] = total / RADAU_STAGES
    _adopt_increments(s)
    change, s.worst = scaled_norm(s, s.work)
    return change


@inlined
def _out_of_balance(s: Record) -> bool:
    for i in range(s.size):
        drift = doubles(s.scale)[i] / (s.rtol * doubles(s.balance)[i])
        if not 1 / _LARGEST_DRIFT < drift < _LARGEST_DRIFT:
            return True
    return False


@kernel
def _converges(s: Record) -> bool:
    before = math.inf
    enough = max(_CONVERGED, 2e-15 / s.rtol)
    for iteration in range(_MOST_ITERATIONS):
        change = _newton_step(s)
        if change <= enough and (iteration > 0 or change <= 0.01 * enough):
            s.jacobian_stale = iteration > 3 or (s.size < 10 and s.steps % 3 == 0) or _out_of_balance(s)
            return True
        if change == math.inf or (iteration > 1 and change > 0.8 * before):
            return False
        before = change
    return False


@kernel
def _filtered_defect(s: Record, theta: float) -> float:
    """(γ - hJ)⁻¹ times the defect: the error of the dense output at θ, in stiff components too."""
    defect(s, theta)
    for i in range(s.size):
        complexes(s.transformed)[i] = doubles(s.work)[i] / doubles(s.balance)[i]
    _solve(s, 0)
    for i in range(s.size):
        doubles(s.work)[i] = complexes(s.transformed)[i].real * doubles(s.balance)[i]
    return scaled_norm(s, s.work)[0]


@kernel
def radau_step(s: Record) -> float:
    """Try a step and return its error in tolerances."""
    predict(s, False)
    for i in range(s.size):
        for j in range(RADAU_STAGES):
            guess = value(polynomial(s, s.count, i), doubles(s.radau_nodes)[j]) - doubles(s.y)[i]
            doubles(s.increments)[j * s.size + i] = guess
    if s.jacobian_stale:
        copy(s.y, s.y_new, s.size)
        set_scale(s)
        _update_jacobian(s)
    if abs(s.factored_step - s.h) > 1e-9 * s.h:
        _factorise_all(s)
    if not _converges(s):
        s.jacobian_stale = 1
        return NOT_CONVERGED
    s.stiffness = s.h * s.radius
    error = 0.0
    for theta in (0.0, 0.16, 0.73):
        size = _filtered_defect(s, theta) * (0.25 if theta == 0 else 1.0)
        if size > error:
            error, s.worst = size, scaled_norm(s, s.work)[1]
    copy(s.y_new, s.stage, s.size)
    rates(s, s.t + s.h, slope(s, s.last))
    return error
