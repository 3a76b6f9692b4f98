"""Whether a set of parameter values meets the targets, and by how much."""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import EpidelayError, InputError
from epidelay._execution.interrupt import check_interrupt
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._stability.field import require_autonomous
from epidelay._studies.control.targets import Target
from epidelay._studies.sweeps.rows import one_line
from epidelay._studies.sweeps.steady import (
    NoEquilibriumError,
    most_stable,
    reproduction_number,
    require_infected,
)
from epidelay._studies.sweeps.trajectories import Simulation, Window, simulation_of


@dataclass(frozen=True)
class Reading:
    """A target's subject at its worst. If `value` is NaN, `problem` says why."""

    target: Target
    value: float = math.nan
    problem: str = ""
    time: float | None = None  # when a trajectory is at its worst
    negative: bool = False  # some state turns negative on the way
    equilibrium: str = ""
    several: bool = False
    marginal: bool = False
    absent: bool = False  # there is no such equilibrium, so the target is missed
    inapplicable: bool = False  # the problem lies with the question, and not with the numerics

    @property
    def margin(self) -> float:
        """The excess over the level, relative to it: negative if the target is met, and never zero."""
        target = self.target
        excess = target.sign * (self.value - target.level) / (abs(target.level) or 1.0)
        if self.absent:
            return 1.0
        if self.marginal:
            return max(abs(excess), sys.float_info.min)
        return excess or (sys.float_info.min if target.strict else -sys.float_info.min)


def margin_of(readings: Sequence[Reading]) -> float:
    """The worst margin. It is unknown (NaN) only if a reading is, and no other already misses."""
    margins = [reading.margin for reading in readings]
    worst = max((margin for margin in margins if not math.isnan(margin)), default=math.nan)
    return math.nan if worst < 0 and any(map(math.isnan, margins)) else worst


@dataclass(frozen=True)
class Judge:
    """Called with rows of values for the parameters `names`, it gives each row's readings."""

    model: Model
    names: tuple[str, ...]
    targets: tuple[Target, ...]
    simulation: Simulation | None

    def __call__(self, points: Floats) -> list[tuple[Reading, ...]]:
        simulated = self._simulated(points)
        return [
            tuple(
                next(simulated) if target.kind == "trajectory" else self._steady(target, point)
                for target in self.targets
            )
            for point in points.tolist()
        ]

    def at(self, *point: float) -> tuple[Reading, ...]:
        return self(np.array([point]))[0]

    def model_at(self, point: Sequence[float]) -> Model:
        return self.model.with_parameters(dict(zip(self.names, point, strict=True)))

    def _simulated(self, points: Floats) -> Iterator[Reading]:
        assert self.simulation is not None
        runs = self.simulation(points)
        targets = [target for target in self.targets if target.kind == "trajectory"]
        for row in range(len(points)):
            for target, peak, time in zip(
                targets, runs.peaks[row].tolist(), runs.peak_times[row].tolist(), strict=True
            ):
                problem = one_line(runs.failures.get(row, _undefined(target, peak)))
                yield Reading(target, target.sign * peak, problem, time, bool(runs.negative[row]))

    def _steady(self, target: Target, point: Sequence[float]) -> Reading:
        check_interrupt()
        try:
            model = self.model_at(point)
            if target.kind == "stability":
                found = most_stable(model, target.equilibrium)
                return Reading(
                    target,
                    found.root.real,
                    equilibrium=found.kind,
                    several=found.several,
                    marginal=found.stability == "marginal",
                )
            r0 = dict.fromkeys(target.r0_names, reproduction_number(model)) if target.r0_names else {}
        except (EpidelayError, np.linalg.LinAlgError) as error:
            absent, inapplicable = isinstance(error, NoEquilibriumError), isinstance(error, InputError)
            return Reading(target, problem=one_line(str(error)), absent=absent, inapplicable=inapplicable)
        value = evaluate(target.formula, {**model.parameters, **r0})
        return Reading(target, value, _undefined(target, value))


def _undefined(target: Target, value: float) -> str:
    return f"{target.subject} is undefined." if math.isnan(value) else ""


def judge_of(model: Model, names: Sequence[str], targets: tuple[Target, ...], window: Window) -> Judge:
    for target in targets:
        if target.r0_names or target.kind == "stability":
            require_autonomous(model)
        if target.r0_names or target.equilibrium:
            require_infected(model)
    timed = [target for target in targets if target.kind == "trajectory"]
    if timed and window.until is None:
        raise InputError(
            f'keep "{timed[0].text}": say for how long it must hold, as in --after 50 --until 100.'
        )
    outputs = {f"keep {t.text}": t.subject if t.sign > 0 else f"-({t.subject})" for t in timed}
    simulation = simulation_of(model, names, outputs, window, peaks=True) if timed else None
    return Judge(model, tuple(names), targets, simulation)
