"""The first step of a branch, from a Hopf point along its critical eigenfunction."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import matrix_balance

from epidelay._arrays import Complexes, Floats
from epidelay._bifurcation.periodic.collocation import Collocation
from epidelay._bifurcation.periodic.corrector import Stalled
from epidelay._bifurcation.periodic.cycle import Chart, Cycle
from epidelay._bifurcation.periodic.events import Step
from epidelay._bifurcation.periodic.mesh import Mesh
from epidelay._bifurcation.periodic.point import Point
from epidelay._bifurcation.periodic.problem import BranchEnd, Problem
from epidelay._errors import EpidelayError
from epidelay._model.model import Model
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.kernels import Kernel
from epidelay._stability.roots import rightmost_roots

_FIRST_AMPLITUDE = 0.06
_GREATEST_SHIFT = 0.01
_LEAST_SHIFT = 1e-8
_NEGLIGIBLE = 1e-12
_ATTEMPTS = 16
_FEWEST_INTERVALS, _MOST_INTERVALS = 10, 150
_RADIANS_PER_INTERVAL = 4


@dataclass(frozen=True, eq=False)
class Hopf:
    value: float
    state: Floats
    frequency: float

    @property
    def period(self) -> float:
        return 2 * math.pi / self.frequency


def first_step(problem: Problem, hopf: Hopf) -> Step:
    """The amplitude is sought at which the cycle is still near the linear one, yet measurably not it."""
    problem.budget.check()
    parameters, mesh = problem.parameters_at(hopf.value), Mesh.uniform(_fewest_intervals(problem.model, hopf))
    rest = problem.equations.at_rest(hopf.state, parameters)
    mode = _critical_mode(problem, rest, parameters, hopf.frequency)
    chart, anchored = _first_chart(problem, hopf, rest, mode)
    amplitude, shrunk = _FIRST_AMPLITUDE, False
    for _ in range(_ATTEMPTS):
        cycle = _constant(hopf, rest, chart, mesh)
        wave = (np.exp(2j * np.pi * cycle.mesh.nodes)[:, None] * mode / chart.scales).real
        origin = Point(
            problem, cycle, np.r_[wave.ravel() / np.abs(wave).max(), 0.0, 0.0], problem.reach(hopf.value)
        )
        distance = amplitude * origin.length(origin.direction)
        try:
            end = origin.ahead(distance).turned()
            change = end.cycle.vector - cycle.vector
            shift = max(abs(change[-2]), abs(change[-1]) / origin.reach)
            gentle = shift < _GREATEST_SHIFT and origin.length(change) < 1.1 * distance
        except Stalled:
            gentle = False
        if gentle and (anchored or shrunk or shift > _LEAST_SHIFT):
            return Step(origin, end, distance, None)
        shrunk = shrunk or not gentle
        if anchored:
            amplitude /= 2.5
        else:
            chart = replace(chart, scales=chart.scales * (30 if gentle else 0.2))
    if not shrunk:
        raise BranchEnd("the equations are linear here, so cycles of every size exist at this one value")
    raise BranchEnd("no small cycle was found beside this Hopf point, which may be degenerate")


def _fewest_intervals(model: Model, hopf: Hopf) -> int:
    """A mesh that fits the cycle alone would damp a faster mode near instability, and so miss it."""
    try:
        roots = rightmost_roots(field_of(model).linearise(hopf.state, parameter_values(model))).roots
    except EpidelayError:
        return _FEWEST_INTERVALS
    exponents = roots * hopf.period
    fastest = np.abs(exponents[exponents.real > -1]).max(initial=0.0)
    return min(max(_FEWEST_INTERVALS, math.ceil(fastest / _RADIANS_PER_INTERVAL)), _MOST_INTERVALS)


def _critical_mode(problem: Problem, rest: Floats, parameters: Floats, frequency: float) -> Complexes:
    """The null vector of the characteristic matrix at iω, helper states included."""
    equations = problem.equations
    inertia, windows = equations.times(parameters)
    slopes = equations.slopes(rest[np.concatenate(equations.groups)], parameters)
    matrix = np.diag(1j * frequency * inertia).astype(np.complex128)
    for by, (start, end) in zip(equations.derivatives, [(0.0, 0.0), *windows.tolist()], strict=True):
        rates = by.outputs < equations.size
        weight = Kernel.uniform(start, end).transform(1j * frequency)
        np.subtract.at(matrix, (by.outputs[rates], by.states[rates]), weight * slopes[by.entries[rates]])
    return null_vector(matrix)


def null_vector(matrix: Complexes) -> Complexes:
    """Balanced first, as states may differ in size by many powers of ten."""
    balanced, (scales, _) = matrix_balance(matrix, permute=False, separate=True)
    return scales * np.linalg.svd(balanced)[2][-1].conj()


def _first_chart(problem: Problem, hopf: Hopf, rest: Floats, mode: Complexes) -> tuple[Chart, bool]:
    """Also whether the equilibrium sets a scale for the cycles; the origin does not."""
    plain = Chart(np.zeros(len(rest), dtype=bool), np.ones(len(rest)))
    logarithmic = Collocation(problem, _constant(hopf, rest, plain, Mesh.uniform(1))).cannot_cross_zero()
    sizes, swings = np.abs(rest), np.abs(mode) / np.abs(mode).max()
    present = logarithmic | (sizes > _NEGLIGIBLE * sizes.max())
    relative = (swings[present] / sizes[present]).max(initial=0.0)
    anchored = bool((swings[present] > _NEGLIGIBLE).any())
    scales = np.maximum(np.where(present, sizes, 0.0), swings / (relative if anchored else 1.0))
    idle = ~present & (swings <= _NEGLIGIBLE)
    scales[idle] = scales[~idle].min()
    return Chart(logarithmic & anchored, scales), anchored


def _constant(hopf: Hopf, rest: Floats, chart: Chart, mesh: Mesh) -> Cycle:
    w = np.tile(chart.coordinates(rest), len(mesh.nodes))
    return Cycle(mesh, chart, np.r_[w, math.log(hopf.period), hopf.value])
