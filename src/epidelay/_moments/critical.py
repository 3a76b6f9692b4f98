"""The parameter values at which an equilibrium's second moments stop, or start, being bounded."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import NotApplicableError
from epidelay._execution.progress import progress
from epidelay._integrate.start import constant_values, needs_endemic
from epidelay._model.model import Model
from epidelay._model.system import symbol
from epidelay._moments.verdict import BOUNDED, UNBOUNDED, MeanSquare, mean_square
from epidelay._stability.equilibria import find_equilibria, kind_of

_SCAN_INTERVALS = 40
_FEWEST_INTERVALS = 6
_SCAN_BUDGET = 1000  # intervals times states
_ACCURACY = 1e-11
_BESIDE = 1e-6


@dataclass(frozen=True)
class Crossing:
    value: float
    loses: bool  # whether stability is lost, not gained, as the value rises


@dataclass(frozen=True, eq=False)
class Scan:
    """`verdicts` has None where the equilibrium does not exist."""

    names: tuple[str, ...]
    values: Floats
    verdicts: tuple[MeanSquare | None, ...]
    crossings: tuple[Crossing, ...]


def scanned(model: Model, x: Floats, zeros: int, names: Sequence[str], low: float, high: float) -> Scan:
    """Give all of `names` each value of a grid, then locate each change by Brent's method."""
    branch = _Branch(model, x, zeros, names)
    intervals = int(np.clip(_SCAN_BUDGET // len(x), _FEWEST_INTERVALS, _SCAN_INTERVALS))
    grid = np.linspace(low, high, intervals + 1).tolist()
    with progress("Scanning", len(grid)) as advance:
        for value in sorted(grid, key=lambda value: abs(value - branch.start)):
            branch.verdict(value)
            advance()
    values = sorted([*grid, *_near_misses(branch, grid)])
    decided = [value for value in values if branch.margin(value) != 0]
    brackets = [(a, b) for a, b in itertools.pairwise(decided) if branch.margin(a) * branch.margin(b) < 0]
    crossings = tuple(crossing for a, b in brackets if (crossing := _located(branch, a, b)))
    values = sorted({*values, *(crossing.value for crossing in crossings)})
    return Scan(tuple(names), np.array(values), tuple(map(branch.verdict, values)), crossings)


def _near_misses(branch: "_Branch", grid: list[float]) -> list[float]:
    """Where the margin turns back from zero between grid points, the turning point: it may lie across."""
    from scipy.optimize import minimize_scalar

    turns = []
    for before, value, after in zip(grid, grid[1:], grid[2:], strict=False):
        sign = np.sign(branch.margin(value))
        margins = [sign * branch.margin(point) for point in (value, before, after)]
        if 0 < margins[0] < min(margins[1:]) - _BESIDE:
            options = {"xatol": 1e-3 * (after - before)}
            found = minimize_scalar(
                lambda point, sign: sign * branch.margin(point),
                args=sign,
                bounds=(before, after),
                options=options,
            )
            turns.append(float(found.x))
    return turns


def _located(branch: "_Branch", low: float, high: float) -> Crossing | None:
    """None if the equilibrium merely ceases to exist there, or the verdict beyond is unknown."""
    from scipy.optimize import brentq

    value = float(
        brentq(branch.margin, low, high, xtol=1e-4 * _ACCURACY * (high - low), rtol=_ACCURACY, disp=False)
    )
    reach = _BESIDE * max(abs(value), _BESIDE * (high - low))
    sides = [branch.verdict(max(value - reach, low)), branch.verdict(min(value + reach, high))]
    if any(side is None or side.outcome in ("unverified", "not-smooth", "too-large") for side in sides):
        return None
    return Crossing(value, branch.margin(low) > 0)


class _Branch:
    """One equilibrium followed as the parameters change: the nearest of its kind to where it last was."""

    def __init__(self, model: Model, x: Floats, zeros: int, names: Sequence[str]) -> None:
        self._model, self._names, self._zeros = model, names, zeros
        self._kind = kind_of(model._system, x)
        self.start = model.parameters[names[0]]
        self._known = {self.start: x}
        self._moves = _moves_equilibria(model, names)
        self._endemic = None if self._moves else constant_values(model, noise=True)[-len(x) :]
        self.verdict = functools.cache(self._verdict)

    def margin(self, value: float) -> float:
        """Positive where second moments are bounded, 0 if unknown, and continuous where the gain passes 1."""
        verdict = self.verdict(value)
        if verdict is not None and verdict.outcome not in (*BOUNDED, *UNBOUNDED, "marginal"):
            return 0.0
        if verdict is None or verdict.gain is None:
            return -1.0
        return (1 - verdict.gain) / (1 + verdict.gain)

    def _verdict(self, value: float) -> MeanSquare | None:
        model = self._model.with_parameters(dict.fromkeys(self._names, value))
        x, zeros = self._known[min(self._known, key=lambda known: abs(known - value))], self._zeros
        if self._moves:
            found = find_equilibria(model, prove=False)
            alike = [point for point in found.points if kind_of(model._system, point) == self._kind]
            if not alike:
                return None
            x = self._known[value] = min(alike, key=functools.partial(_distance, x))
            zeros = found.structural_zeros(x)
        try:
            return mean_square(model, x, zeros=zeros, endemic=self._endemic)
        except NotApplicableError:
            if not needs_endemic(model, noise=True):
                raise
            return None


def _distance(x: Floats, y: Floats) -> float:
    return float((np.abs(x - y) / (np.abs(x) + np.abs(y) + np.finfo(float).tiny)).sum())


def _moves_equilibria(model: Model, names: Sequence[str]) -> bool:
    """False if the parameters stand only in the noise."""
    system = model._system
    starts = [value for value in (*model._history, *model._initial) if not isinstance(value, float)]
    lengths = [*system.lags, *(argument for memory in system.memories for argument in memory.arguments)]
    return any(term.has(*map(symbol, names)) for term in (*system.rhs, *system.sources, *starts, *lengths))
