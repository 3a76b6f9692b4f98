"""What a user should know about an ensemble before trusting it."""

from collections.abc import Iterator

import numpy as np

from epidelay._arrays import Integers
from epidelay._integrate.stochastic.plan import Plan
from epidelay._integrate.stochastic.step_size import Trial
from epidelay._integrate.stochastic.stepper import Incidents

_MOST_NAMES = 6
_REPEATED = 5  # cuts for each path that has any


def cautions(plan: Plan, trial: Trial, incidents: Incidents, paths: int) -> Iterator[str]:
    model = plan.model
    if not model._system.noise:
        yield "The model has no [noise] table, so every path is the same: the deterministic solution."
    if doubts := trial.doubts():
        yield (
            f"The step dt = {plan.dt:g} is too coarse: {'; '.join(doubts)}. "
            f"Try dt = {trial.better_step:g}, and see whether the answer changes."
        )
    if incidents.failed:
        yield (
            f"{incidents.failed:,} of {paths:,} paths blew up or stopped being numbers, the first at "
            f"t = {incidents.first_failure:.6g}. Each is left out from then on, so the mean and the bands "
            "describe the surviving paths only. Try a shorter dt, and look for a square root or logarithm "
            "whose argument can turn negative."
        )
    if incidents.stopped.any():
        yield (
            f"Noise would have taken a state below zero: {_by_state(plan, incidents.stopped, paths)}, "
            f"{incidents.stops.sum():,} times in {incidents.steps:,} steps. Each time the noise was cut "
            "short so that the state landed on zero. If the states may be negative, write "
            "nonnegative = false."
        )
    if incidents.stops.sum() > _REPEATED * incidents.stopped.sum():
        yield (
            "Paths return to zero again and again, and each cut lifts them a little, so the means are too "
            f"high there. That error falls only slowly with the step: compare with dt = {plan.dt / 10:g}."
        )
    if incidents.negative.any():
        yield (
            f"The equations themselves, not the noise, took a state below zero: "
            f"{_by_state(plan, incidents.negative, paths)}. Those values are reported as computed."
        )
    for state, level in plan.levels.items():
        if plan.timeline.initial[state] < level:
            yield f"{model.states[state]} starts below its level, so every path counts as falling below it."


def _by_state(plan: Plan, counts: Integers, paths: int) -> str:
    states = np.flatnonzero(counts)
    parts = [f"{plan.model.states[i]} in {counts[i]:,} of {paths:,} paths" for i in states[:_MOST_NAMES]]
    return ", ".join(parts) + (f" and {len(states) - len(parts)} more" if len(states) > len(parts) else "")
