"""Choosing the step of an ensemble, and judging a step that the user chose, from trial runs without noise."""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._codegen.function import CompiledFunction
from epidelay._integrate.start import constant_symbols
from epidelay._integrate.stochastic.plan import Plan
from epidelay._integrate.stochastic.stepper import solve_paths
from epidelay._model.system import System, symbol

_FEWEST_STEPS = 1000
_MOST_STEPS_FOR_ACCURACY = 200_000
_MOST_STEPS_FOR_RATES = 2_000_000
_MOST_TRIAL_STEPS = 200_000
_TRIAL_TIMES = 48
_DRIFT_NUDGE, _NOISE_NUDGE = 0.01, 0.5

# What a chosen step aims at, and what draws a warning: rate·dt, noise rate·dt, and the relative error.
_AIM = (0.1, 0.005, 1e-4)
_LIMIT = (0.5, 0.05, 1e-2)


@dataclass(frozen=True)
class Trial:
    """The fastest `rate` of the drift and `noise_rate` (an intensity squared) along the noise-free path.

    `error` is that of the noise-free path, relative to each state's greatest size.
    """

    dt: float
    rate: float
    noise_rate: float
    error: float
    lasted: bool  # False if the noise-free path blew up

    def doubts(self) -> list[str]:
        change = f"{0.75 * self.error:.0%} of its size" if self.error < 1 else "its whole size"
        reasons = (
            f"the model's fastest rate is about {self.rate:.3g}",
            f"the noise changes a state by about {math.sqrt(self.noise_rate * self.dt):.0%} in one step",
            f"with the noise off, halving the step moves the path by {change} (as chaos would at any step)",
        )
        measures = (self.rate * self.dt, self.noise_rate * self.dt, self.error)
        return [why for why, size, limit in zip(reasons, measures, _LIMIT, strict=True) if size > limit]

    @property
    def step_for_rates(self) -> float:
        return min(_AIM[0] / (self.rate or 1e-300), _AIM[1] / (self.noise_rate or 1e-300))

    @property
    def step_for_accuracy(self) -> float:
        return self.dt * math.sqrt(_AIM[2] / min(max(self.error, 1e-300), 1.0))

    @property
    def better_step(self) -> float:
        return round_step(max(min(self.step_for_rates, self.step_for_accuracy), self.dt / 1000))


def chosen_step(plan: Plan) -> Trial:
    """Shorten the step until the trial meets the aims, or the run would take too many steps."""
    horizon = float(plan.times[-1]) or 1.0
    dt = round_step(horizon / _FEWEST_STEPS)
    while True:
        trial = tried(plan, dt)
        # A step that is unstable exaggerates the rates, so the step shrinks by stages.
        wanted = min(
            max(trial.step_for_rates, horizon / _MOST_STEPS_FOR_RATES),
            max(trial.step_for_accuracy, horizon / _MOST_STEPS_FOR_ACCURACY),
        )
        if wanted >= dt:
            return trial
        dt = round_step(max(wanted, dt / 10))


def round_step(dt: float) -> float:
    """The greatest of 1, 2 or 5 times a power of ten up to dt, so that steps meet round output times."""
    mantissa, exponent = f"{dt:.9e}".split("e")
    return float(f"{max(digit for digit in (1, 2, 5) if digit <= float(mantissa))}e{exponent}")


def tried(plan: Plan, dt: float) -> Trial:
    """Richardson's estimate from runs with dt and dt/2: for order 2, the error is 4/3 of their difference."""
    dt = min(dt, float(np.diff(plan.times, prepend=0.0).max()) or dt)
    steps = min(math.ceil(plan.times[-1] / dt * (1 - 1e-12)), _MOST_TRIAL_STEPS)
    early = np.geomspace(1, max(steps, 1), _TRIAL_TIMES // 2)
    ticks = np.unique(np.round(np.concatenate([early, np.linspace(0, steps, _TRIAL_TIMES)])))
    times = np.minimum(dt * ticks, plan.times[-1])
    quiet = dataclasses.replace(plan, times=times, seed=None, levels={})
    coarse, fine = (
        solve_paths(dataclasses.replace(quiet, dt=step), range(1))[0].reshape(len(times), -1)
        for step in (dt, dt / 2)
    )
    lasted = np.isfinite(fine).all(axis=1)
    sizes = np.abs(fine[lasted]).max(axis=0, initial=0.0)
    sizes[sizes == 0] = sizes.max() or 1.0
    errors = np.nan_to_num(np.abs(coarse - fine)[lasted] / sizes, nan=np.inf)
    error = 4 / 3 * float(errors.max(initial=0.0)) if lasted.all() else math.inf
    return Trial(dt, *_rates(plan, times[lasted], fine[lasted], sizes), error, bool(lasted.all()))


def _rates(plan: Plan, times: Floats, path: Floats, sizes: Floats) -> tuple[float, float]:
    """Spectral radii of the slopes' magnitudes, with secants for slopes.

    The noise's secants are long: sqrt(I) is infinitely steep at zero, but no step could or need resolve that.
    """
    function, driven = _terms(plan.model._system)
    size, rate, noise_rate = len(sizes), 0.0, 0.0

    def slopes(t: float, x: Floats, nudge: float) -> Floats:
        nudges = np.vstack([np.zeros(2 * size), np.diag(np.tile(nudge * sizes, 2))])
        values = function(np.tile(x, 2) + nudges, plan.constants, t)
        changes = np.nan_to_num(np.abs(values[1:] - values[0]), posinf=0.0)
        return (changes[:size] + changes[size:]).T / (nudge * np.append(sizes, sizes[driven]))[:, None]

    stride = 1 + size // 40
    for t, x in zip(times[::stride], path[::stride], strict=True):
        with np.errstate(all="ignore"):
            squares = np.zeros((size, size))
            np.add.at(squares, driven, slopes(t, x, _NOISE_NUDGE)[size:] ** 2)
            rate = max(rate, _radius(slopes(t, x, _DRIFT_NUDGE)[:size]))
            noise_rate = max(noise_rate, _radius(squares))
    return rate, noise_rate


def _radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else 0.0


@functools.lru_cache(maxsize=32)
def _terms(system: System) -> tuple[CompiledFunction, list[int]]:
    """The rates and amplitudes given the present and one constant past, and the states with noise."""
    past = {state: symbol(f"(past {state.name})") for state in system.states}
    looks = {name: system.at_rest(name).xreplace(past) for name in system.variables[len(past) :]}
    entries = [(i, g) for source in system.noise for i, g in enumerate(source.amplitudes) if g != 0]
    terms = [term.xreplace(looks) for term in (*system.rhs, *(g for _, g in entries))]
    function = CompiledFunction(terms, (*past, *past.values()), constant_symbols(system))
    return function, [i for i, _ in entries]
