"""What happens within one step along a branch: folds, ends of the range, and multipliers that cross."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import brentq

from epidelay._bifurcation.periodic.accuracy import Checked, checked
from epidelay._bifurcation.periodic.corrector import Stalled
from epidelay._bifurcation.periodic.floquet import ON_CIRCLE, Spectrum
from epidelay._bifurcation.periodic.point import Point

_VERTICAL = 1e-7  # a slope of the parameter below this has no reliable sign
_AT_HOPF = 1e-7
Test = Callable[[Spectrum], float]


class Step:
    """The arc from `origin` to `end`, by distance along the tangent at `origin`.

    `previous` is the origin as the last step left it, with its multipliers known, or None at a Hopf point.
    """

    def __init__(self, origin: Point, end: Point, distance: float, previous: Point | None) -> None:
        self.origin, self.distance, self.from_hopf = origin, distance, previous is None
        self.problem = origin.problem
        self._points = {0.0: previous or origin, distance: end}

    def at(self, distance: float) -> Point:
        if distance not in self._points:
            self._points[distance] = self.origin.ahead(distance)
        return self._points[distance]

    def orbits(self) -> list[Checked]:
        """The orbits of this step that lie in the range, in order. The origin is not among them."""
        folds = self._folds()
        ends = dict(self._range_ends([0.0, *folds, self.distance]))
        kinds: dict[float, str | None] = {self.distance: None, **dict.fromkeys(folds, "fold")}
        for start, stop in itertools.pairwise(sorted({0.0, *ends, self.distance})):
            values = [ends.get(distance, self.at(distance).cycle.value) for distance in (start, stop)]
            if all(map(self.problem.holds, values)) and not (self.from_hopf and start == 0):
                kinds |= self._crossings(start, stop, folded=any(start < fold < stop for fold in folds))
        found = {distance: checked(self.at(distance).pinned(value)) for distance, value in ends.items()}
        for distance, kind in kinds.items():
            if distance not in found and self.problem.holds(self.at(distance).cycle.value):
                found[distance] = checked(self.at(distance), kind)
        return [found[distance] for distance in sorted(found)]

    def _root(self, function: Callable[[float], float], start: float, stop: float) -> float:
        return float(brentq(function, start, stop, xtol=1e-8 * self.distance, maxiter=40, disp=False))

    def _folds(self) -> list[float]:
        def slope(distance: float) -> float:
            point = self.at(distance)
            return float(
                (point if distance in (0, self.distance) else point.turned()).tangent[-1] / point.reach
            )

        before, after = slope(0.0), slope(self.distance)
        if before * after >= 0 or max(abs(before), abs(after)) < _VERTICAL:
            return []
        return [self._root(slope, 0.0, self.distance)]

    def _range_ends(self, stops: list[float]) -> Iterator[tuple[float, float]]:
        """(distance, value) where the branch crosses an end. It is monotonic between `stops`."""

        def past(end: float, distance: float) -> float:
            return self.at(distance).cycle.value - end

        for start, stop in itertools.pairwise(stops):
            for end in sorted(self.problem.span, key=lambda end: abs(past(end, start))):
                at_hopf = self.from_hopf and abs(past(end, 0.0)) < _AT_HOPF * abs(self.problem.inward(end))
                if past(end, stop) == 0:
                    yield stop, end
                elif past(end, start) * past(end, stop) < 0 and not at_hopf:
                    yield self._root(partial(past, end), start, stop), end

    def _crossings(self, start: float, stop: float, *, folded: bool) -> dict[float, str]:
        before, after = self.at(start).spectrum, self.at(stop).spectrum
        if before is None or after is None:
            return {}
        tests: list[tuple[str, Test]] = [("period-doubling", partial(_past_real, -1))]
        tests += [] if folded else [("branch-point", partial(_past_real, 1))]
        fewer, more = sorted((before.unstable, after.unstable))
        tests += [("torus", partial(_pair_modulus, rank)) for rank in range(more) if more > fewer or folded]
        found = {}
        for kind, test in tests:
            if test(before) * test(after) < 0 and all(abs(test(s)) > 3 * s.error for s in (before, after)):
                distance = self._root(partial(self._tested, test), start, stop)
                if abs(self._tested(test, distance)) < ON_CIRCLE:  # and not a jump of the test
                    found[distance] = kind
        return found

    def _tested(self, test: Test, distance: float) -> float:
        if (spectrum := self.at(distance).spectrum) is None:
            raise Stalled
        return test(spectrum)


def _past_real(target: int, spectrum: Spectrum) -> float:
    """The distance from `target` (±1) to the nearest multiplier; it changes sign as one passes through."""
    beyond = (spectrum.others.imag == 0) & (spectrum.others.real * target > 1)
    return float((-1) ** beyond.sum() * np.abs(spectrum.others - target).min(initial=1.0))


def _pair_modulus(rank: int, spectrum: Spectrum) -> float:
    """How far the complex pair of this rank lies outside the unit circle."""
    pairs = spectrum.others[spectrum.others.imag > 0]
    return float(abs(pairs[rank])) - 1 if rank < len(pairs) else -1.0
