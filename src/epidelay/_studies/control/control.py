"""`control`: the least effort, or the cheapest mix of two, that meets a target."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from epidelay._errors import InputError, NotApplicableError, NumericsError, whole_number
from epidelay._execution.executor import Executor
from epidelay._model.model import Model
from epidelay._model.ranges import Vary, checked_ranges
from epidelay._result import Result
from epidelay._studies.control.cautions import warnings_for
from epidelay._studies.control.costs import Cost, Prices, cost_of
from epidelay._studies.control.judge import Judge, Reading, judge_of
from epidelay._studies.control.line import Interval, scan_values
from epidelay._studies.control.mixes import best_mix
from epidelay._studies.control.search import Slice, search_line, search_plane
from epidelay._studies.control.targets import Target, targets_of
from epidelay._studies.sweeps.design import evenly_spaced
from epidelay._studies.sweeps.trajectories import Window, window_of
from epidelay._study import study

_RTOL = 1e-10
_MOST_POINTS = {1: 100_000, 2: 500}


@dataclass(frozen=True, repr=False, eq=False)
class Control(Result):
    """`value` is the least that meets the targets, or `{name: value}` for the cheapest mix of two.

    If they are out of reach it is None, and `closest` is the value, or the mix, that comes nearest.
    """

    _presenter = "control"

    value: float | Mapping[str, float] | None
    closest: float | Mapping[str, float] | None
    intervals: tuple[Interval, ...]
    frontier: tuple[tuple[float, float], ...]
    cost: float | None
    resolution: Mapping[str, float]
    warnings: tuple[str, ...]
    _ranges: Mapping[str, Interval]
    _window: Window
    _slices: tuple[Slice, ...]
    _point: tuple[float, ...]  # `value`, or else `closest`
    _readings: tuple[Reading, ...]  # at that point
    _prices: Cost | None

    def _payload(self) -> dict[str, Any]:
        targets = [
            {
                "keep": reading.target.text,
                "met": reading.margin < 0,
                "reached": reading.value,
                "time": reading.time,
                "equilibrium": reading.equilibrium or None,
            }
            for reading in self._readings
        ]
        keys = ("value", "closest", "intervals", "frontier", "cost", "resolution")
        return {**{key: getattr(self, key) for key in keys}, "targets": targets}


@study
def control(
    model: Model,
    *,
    vary: Vary,
    keep: str | Sequence[str],
    after: float | None = None,
    until: float | None = None,
    cost: Prices | None = None,
    points: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Control:
    """The least value in `vary={"r": (low, high)}` that meets every target in `keep`.

    A target is a comparison such as "I <= 10", to hold for `after` <= t <= `until`; or "R0 < 1"; or
    "stable", "stable(endemic)" or "stable(disease-free)". More is not assumed to be better: `points` values
    are scanned, and every interval that meets the targets is reported. With two parameters, `cost` is a
    price for each, or a formula, and the result has the frontier and the cheapest mix.
    """
    executor = Executor(workers, scheduler)
    ranges = checked_ranges(model, vary, 1, 2)
    names, targets = list(ranges), targets_of(model, keep, ranges)
    window = window_of(after, until, _RTOL, None)
    if cost is not None and len(names) == 1:
        raise InputError("A cost weighs two parameters against each other. Add a second --vary, or drop it.")
    prices = cost_of(model, names, dict.fromkeys(names, 1) if cost is None else cost) if names[1:] else None
    judge, count = judge_of(model, names, targets, window), _point_count(points, len(names), targets)
    slices, point = _search(judge, list(ranges.values()), count, prices, executor)
    met, readings = any(each.intervals for each in slices), judge.at(*point)
    answer = dict(zip(names, point, strict=True)) if prices else point[0]
    unpriced = [f"No --cost was given, so one unit of {' and of '.join(names)} costs 1."]
    return Control(
        value=answer if met else None,
        closest=None if met else answer,
        intervals=() if prices else tuple(slices[0].intervals),
        frontier=tuple((s.fixed[0], s.intervals[0][0]) for s in slices if prices and s.intervals),
        cost=prices(*point) if prices and met else None,
        resolution={name: (high - low) / (count - 1) for name, (low, high) in ranges.items()},
        warnings=(*warnings_for(judge, slices, point, readings), *(unpriced if prices and not cost else ())),
        _ranges=ranges,
        _window=window,
        _slices=tuple(slices),
        _point=point,
        _readings=readings,
        _prices=prices,
    )


def _search(
    judge: Judge, ranges: Sequence[Interval], count: int, prices: Cost | None, executor: Executor
) -> tuple[list[Slice], tuple[float, ...]]:
    """The slices searched, and the point that answers, or else comes closest."""
    lasts = scan_values(*ranges[-1], count)
    if prices is None:
        line = search_line(judge, lasts, executor)
        _require_some_reading([line])
        return [line], (line.intervals[0][0] if line.intervals else line.nearest[1],)
    # Refining finds a best mix close to 0 by itself, so slices need not crowd there.
    firsts = (scan_values if ranges[0][0] else evenly_spaced)(*ranges[0], count)
    slices = search_plane(judge, firsts, lasts, executor)
    _require_some_reading(slices)
    return best_mix(judge, slices, prices)


def _point_count(points: int | None, dimensions: int, targets: Sequence[Target]) -> int:
    if points is None:
        costly = any(target.kind == "stability" for target in targets)
        return {1: (201, 101), 2: (41, 21)}[dimensions][costly]
    return whole_number("points", points, 3, _MOST_POINTS[dimensions])


def _require_some_reading(slices: Sequence[Slice]) -> None:
    if all(math.isnan(margin) for each in slices for margin in each.line.margin):
        reading = next(reading for reading in slices[0].readings[0] if reading.problem)
        raise (NotApplicableError if reading.inapplicable else NumericsError)(
            f'keep "{reading.target.text}" could not be judged anywhere in the range. At its start: '
            f"{reading.problem}"
        )
