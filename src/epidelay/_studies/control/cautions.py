"""Where the least value that meets a target is not the whole story."""

import itertools
import math
from collections.abc import Iterator, Sequence

from epidelay._errors import EpidelayError
from epidelay._integrate.simulate import simulate
from epidelay._present.blocks import assignments, number
from epidelay._studies.control.judge import Judge, Reading, margin_of
from epidelay._studies.control.search import Slice
from epidelay._studies.control.targets import R0_NAMES, free_r0_names
from epidelay._studies.sweeps.steady import danger_below_threshold, reproduction_number

Point = tuple[float, ...]
_SAFETY_CHECKS = 24
_CLEAR_MISS = 1e-8


def warnings_for(
    judge: Judge, slices: Sequence[Slice], point: Point, readings: Sequence[Reading]
) -> Iterator[str]:
    """`point` is the answer, or the closest approach, and `readings` are taken there."""
    scanned = {
        (*each.fixed, value): row
        for each in slices
        for value, row in zip(each.scanned.tolist(), each.readings, strict=True)
    }
    met = {place: row for place, row in ({point: readings} | scanned).items() if margin_of(row) < 0}
    yield from itertools.islice(_worse_along_last(judge, slices), 1)
    yield from itertools.islice(_worse_along_first(judge, slices), 1)
    yield from _unjudged(judge, scanned)
    yield from _unsafe_r0(judge, [place for place in met if place in scanned] or list(met))
    yield from _doubtful_successes(judge, met)
    yield from _only_postponed(judge, readings)
    yield from _misread_names(judge)


def _where(judge: Judge, point: Point) -> str:
    return assignments(dict(zip(judge.names, point, strict=False)))


def _worse_along_last(judge: Judge, slices: Sequence[Slice]) -> Iterator[str]:
    for each in slices:
        line = each.line
        for _, end in each.intervals:
            later = line.x[(line.x > end) & (line.margin > 0)]
            if later.size and not any(low <= later[0] <= high for low, high in each.intervals):
                held = f"with {_where(judge, each.fixed)}, " if each.fixed else ""
                yield (
                    f"More is not always better: {held}the target is met at "
                    f"{judge.names[-1]} = {number(end)}, and missed at higher values."
                )


def _worse_along_first(judge: Judge, slices: Sequence[Slice]) -> Iterator[str]:
    working: dict[float, Slice] = {}
    for each in slices:
        for value, row in zip(each.scanned.tolist(), each.readings, strict=True):
            if margin_of(row) < 0:
                working[value] = each
            elif margin_of(row) > _CLEAR_MISS and value in working:
                yield (
                    f"More is not always better: with {judge.names[1]} = {number(value)}, the target is "
                    f"met at {_where(judge, working[value].fixed)}, and not at {_where(judge, each.fixed)}."
                )


def _unjudged(judge: Judge, scanned: dict[Point, tuple[Reading, ...]]) -> Iterator[str]:
    if unknown := [place for place, row in scanned.items() if math.isnan(margin_of(row))]:
        problem = next(reading.problem for reading in scanned[unknown[0]] if reading.problem)
        yield (
            f"{len(unknown):,} of the {len(scanned):,} scanned points gave no reading, and count as missing "
            f"the target. The first is {_where(judge, unknown[0])}: {problem}"
        )


def _unsafe_r0(judge: Judge, met: Sequence[Point]) -> Iterator[str]:
    """Look for what R0 cannot see, at points spread over those that meet the target."""
    if not met or not any(target.r0_names for target in judge.targets):
        return
    seen = set()
    for place in dict.fromkeys([*met[:: math.ceil(len(met) / _SAFETY_CHECKS)], met[-1]]):
        try:
            model = judge.model_at(place)
            danger = danger_below_threshold(model) if reproduction_number(model) < 1 - 1e-6 else None
        except EpidelayError:
            danger = "its equilibria could not be analysed, so nothing confirms that the disease dies out."
        if danger and danger not in seen:
            seen.add(danger)
            yield f"R0 < 1 does not mean safe here. At {_where(judge, place)}, R0 is below 1, yet {danger}"


def _doubtful_successes(judge: Judge, met: dict[Point, Sequence[Reading]]) -> Iterator[str]:
    readings = [(place, reading) for place, row in met.items() for reading in row]
    if negative := next((place for place, reading in readings if reading.negative), None):
        assert judge.simulation is not None
        window = judge.simulation.window
        run = simulate(judge.model_at(negative), until=window.until or 0.0, rtol=window.rtol)
        first = next((f"{state} turns negative at t = {t:.6g}" for state, t in run._negative.items()), None)
        yield (
            f"At {_where(judge, negative)} the target is met, but {first or 'a state turns negative'}, so "
            "the model does not describe a population there."
        )
    if several := next(((place, r.equilibrium) for place, r in readings if r.several), None):
        yield (
            f"At {_where(judge, several[0])} there are several equilibria of the kind '{several[1]}'. The "
            "target counts as met if any one of them is stable."
        )


def _only_postponed(judge: Judge, readings: Sequence[Reading]) -> Iterator[str]:
    window = judge.simulation.window if judge.simulation else None
    for reading in readings:
        if window and window.after != window.until == reading.time and margin_of(readings) < 0:
            yield (
                f"{reading.target.subject} is at its worst at the very end, t = {window.until:g}, so it may "
                "pass the level afterwards. Raise --until to check."
            )


def _misread_names(judge: Judge) -> Iterator[str]:
    free = free_r0_names(judge.model)
    fix = f" For that, write {free[0]}." if free else ""
    for name in R0_NAMES:
        if name not in free and any(target.subject == name for target in judge.targets):
            yield f"{name} in the target is the model's own {name}, not the reproduction number.{fix}"
