"""Critical delays where no polynomial gives them: the conditions on λ = iω are scanned over ω."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from epidelay._arrays import Complexes, Floats
from epidelay._derivation.crossings import Crossing
from epidelay._derivation.reduction import NotByHand
from epidelay._derivation.separation import Separated

_MOST_POINTS = 200_000
_NOISE = 1e-11
_ZOOMS = 10
_WIDEST_ANGLE = 40 * math.pi


def scanned_crossings(equation: Separated) -> tuple[list[Crossing], float]:
    """The crossings, and the delay up to which the list is complete."""
    top = equation.greatest_frequency()
    count = 2000 + int(20 * top * equation.longest_other_delay())
    if count > _MOST_POINTS:
        raise NotByHand("the other delays are too long, beside the model's rates, to scan the frequency")
    grid = top * np.union1d(np.geomspace(1e-12, 1, 4000), np.linspace(0, 1, count)[1:])
    horizon = math.inf
    with np.errstate(all="ignore"):
        if equation.kind == "lag":
            found = list(_lags(equation, grid))
        elif equation.kind == "gamma":
            found = list(_means(equation, grid))
        else:
            found, horizon = _widths(equation, grid)
    return sorted(found, key=lambda crossing: crossing.first), horizon


def _lags(equation: Separated, grid: Floats) -> Iterator[Crossing]:
    """1/K = e^(iθ) must have modulus 1, and then τₖ = (θ + 2πk)/ω."""
    for j in range(len(equation.parts) - 1):

        def reciprocal(frequency: Floats, j: int = j) -> Complexes:
            return equation.reciprocals(frequency)[:, j]

        for frequency in _zeros(lambda w: np.log(np.abs(reciprocal(w))), grid):
            angle = float(np.angle(reciprocal(np.array([frequency]))[0]))
            angle = 0.0 if abs(angle) < 1e-12 else angle % math.tau
            direction, rate = equation.transversality(frequency, angle), frequency * equation.unit
            yield Crossing(frequency, equation.origin + angle / rate, math.tau / rate, direction, angle)


def _means(equation: Separated, grid: Floats) -> Iterator[Crossing]:
    """With tan φ = ω·mean/shape, K(iω) = cos(φ)^shape · e^(-i·shape·φ). Its modulus gives φ."""
    shape = equation.shape

    def angle_and_product(frequency: Floats) -> tuple[Floats, Complexes]:
        reciprocal = equation.reciprocals(frequency)[:, 0]
        angle = np.arccos(np.minimum(1 / np.abs(reciprocal), 1.0) ** (1 / shape))
        return angle, reciprocal * np.exp(-1j * shape * angle)

    edges = _zeros(lambda w: np.log(np.abs(equation.reciprocals(w)[:, 0])), grid)
    grid = _resolved(lambda w: shape * angle_and_product(w)[0], np.union1d(grid, edges))
    for frequency in _zeros(lambda w: np.sin(np.angle(angle_and_product(w)[1])), grid):
        (angle,), (product,) = angle_and_product(np.array([frequency]))
        if angle > 0 and abs(np.angle(product)) < 1e-6:
            yield _single(equation, frequency, shape * math.tan(angle))


def _widths(equation: Separated, grid: Floats) -> tuple[list[Crossing], float]:
    """With φ = ω·width/2, 1/K(iω) = φ·cot φ + iφ. Its imaginary part gives φ.

    There may be no end of these crossings, so those with a very wide φ are left out.
    """

    def angle(frequency: Floats) -> Floats:
        return np.clip(equation.reciprocals(frequency)[:, 0].imag, 0, _WIDEST_ANGLE)

    def miss(frequency: Floats) -> Floats:
        reciprocal = equation.reciprocals(frequency)[:, 0]
        phi = np.clip(reciprocal.imag, 0, _WIDEST_ANGLE)
        return (reciprocal.real * np.sinc(phi / math.pi) - np.cos(phi)) / (1 + np.abs(reciprocal.real))

    grid = _resolved(angle, _zoomed(lambda w: np.log(np.abs(equation.reciprocals(w)[:, 0])), grid))
    too_wide = grid[angle(grid) == _WIDEST_ANGLE]
    horizon = equation.origin + 2 * _WIDEST_ANGLE / (too_wide.max(initial=0.0) * equation.unit)
    frequencies = np.array(_zeros(miss, grid))
    found = [
        _single(equation, frequency, 2 * phi)
        for frequency, phi in zip(frequencies.tolist(), angle(frequencies).tolist(), strict=True)
        if 0 < phi < _WIDEST_ANGLE
    ]
    return [crossing for crossing in found if crossing.first < horizon], float(horizon)


def _single(equation: Separated, frequency: float, phase: float) -> Crossing:
    """The crossing at which the frequency times the kernel's mean or width is `phase`."""
    delay = equation.origin + phase / (frequency * equation.unit)
    return Crossing(frequency, delay, math.inf, equation.transversality(frequency, phase))


def _zeros(function: Callable[[Floats], Floats], grid: Floats) -> list[float]:
    """The changes of sign, by bisection."""
    grid = _zoomed(function, grid)
    values = function(grid)
    grid, signs = grid[np.abs(values) > _NOISE], np.sign(values[np.abs(values) > _NOISE])
    at = np.flatnonzero(np.diff(signs))
    low, high = grid[at], grid[at + 1]
    for _ in range(60 if len(at) else 0):
        middle = (low + high) / 2
        is_before = np.sign(function(middle)) == signs[at]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return list(low.tolist())


def _zoomed(function: Callable[[Floats], Floats], grid: Floats) -> Floats:
    """More points about each peak and trough, which may hide a narrow pair of zeros."""
    values = function(grid)
    rises = np.diff(values)
    at = np.flatnonzero((rises[:-1] * rises[1:] < 0) & (np.abs(np.diff(rises)) > _NOISE))
    low, high, sign, added = grid[at], grid[at + 2], np.sign(rises[at]), [grid]
    for _ in range(_ZOOMS if len(at) else 0):
        points = np.linspace(low, high, 9, axis=1)
        best = (function(points.ravel()).reshape(points.shape) * sign[:, None])[:, 1:-1].argmax(axis=1)
        low, high = points[np.arange(len(at)), best], points[np.arange(len(at)), best + 2]
        added.append(points.ravel())
    return np.unique(np.concatenate(added))


def _resolved(angle: Callable[[Floats], Floats], grid: Floats) -> Floats:
    """Steps halved until the angle changes little over each."""
    for _ in range(30):
        if not len(at := np.flatnonzero(np.abs(np.diff(angle(grid))) > 0.1)):
            break
        if len(grid) > _MOST_POINTS:
            raise NotByHand("the conditions on the frequency change too fast to be scanned")
        grid = np.union1d(grid, (grid[at] + grid[at + 1]) / 2)
    return grid
