"""Looking along one solution for a negative state, runaway growth or a lasting oscillation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._integrate.diagnosis import Diagnosis
from epidelay._integrate.runs import Accuracy, solve_runs
from epidelay._integrate.start import constant_values
from epidelay._integrate.stepper import layout
from epidelay._model.model import Model
from epidelay._present.blocks import assignments, number
from epidelay._stability.wellposed import nonnegativity
from epidelay._studies.claims.sampling import memory_length, rounded
from epidelay._studies.claims.verdict import Verdict

_QUICK, _TIGHT = Accuracy(1e-6, max_steps=6_000), Accuracy(1e-10, max_steps=300_000)
_SAMPLES = 2000
_RUNAWAY = 1e12  # times the largest starting or equilibrium value
_NOTICED, _SHOWN_GROWTH, _FIRST_OUTBREAK = 1e2, 1e6, 1e9
_LONGER = 8  # how much longer the second look at an oscillation lasts
_FEWEST_SWINGS = 8


@dataclass(frozen=True)
class Run:
    """A solution as far as it got. The last row is where it stopped."""

    model: Model
    t: Floats
    values: Floats
    finished: bool
    negative: dict[str, float]


def solved(model: Model, until: float, *, tight: bool, samples: int = _SAMPLES) -> Run:
    times = np.linspace(0.0, until, samples + 1)
    runs = solve_runs(model, constant_values(model)[None], times, until, _TIGHT if tight else _QUICK)
    diagnosis, written = Diagnosis(model, runs.reports[0]), int(runs.reports[0, layout.WRITTEN])
    t = np.append(times[:written], diagnosis.time)
    values = np.vstack([runs.values[0, :written], list(diagnosis.state.values())])
    usable = np.isfinite(values).all(axis=1)
    t, values = t[usable], values[usable]
    negative = diagnosis.negative
    if not model._system.nonnegative:  # the solver does not watch the signs of such a model
        below = np.argwhere(values < -1e-4 * np.abs(values).max(axis=0, initial=0.0))
        negative = {model.states[state]: float(t[row]) for row, state in below[:1]}
    return Run(model, t, values, diagnosis.status == layout.DONE, negative)


def negative_state(run: Run) -> Verdict | None:
    if not run.negative:
        return None
    name, time = next(iter(run.negative.items()))
    until = rounded(min(1.5 * time + 0.1 * memory_length(run.model), run.t[-1]), 2)
    until = until if time < until <= run.t[-1] else float(run.t[-1])
    return _shown(
        run, until, f"{name} turns negative at t = {number(time, 6)}.", {"name": name, "time": time}
    )


def runaway(run: Run, scale: float, watched: Sequence[int] | slice = slice(None)) -> Verdict | None:
    """Growth past all reason that goes on long after the history has been forgotten.

    One outbreak fed by a large history can be huge and still subside, so it does not count.
    """
    sizes = np.abs(run.values[:, watched]).max(axis=1, initial=0.0)
    if not len(sizes) or sizes.max() < _RUNAWAY * scale:
        return None
    early = run.t <= max(run.t[-1] / 2, 3 * memory_length(run.model))
    if sizes.max() / 1e3 < sizes[early].max():
        return None
    # Far enough to show the growth outlasting the history, but short of where a solver gives up.
    finer = solved(run.model, float(run.t[-1]), tight=False)
    sizes = np.abs(finer.values[:, watched]).max(axis=1)
    first = sizes[finer.t <= 2 * memory_length(run.model)].max()
    if first > _FIRST_OUTBREAK * scale or _is_slowing(sizes) or _is_spurious(run):
        return None
    # Delayed feedback must have had the time to answer the growth, and have failed to.
    if sizes[finer.t <= finer.t[-1] - memory_length(run.model)].max() < _NOTICED * scale:
        return None
    row = min(
        int(np.argmax(sizes >= min(max(_SHOWN_GROWTH * scale, 10 * first), sizes.max()))), len(sizes) - 3
    )
    shown = solved(run.model, rounded(finer.t[max(row, 1)], 4), tight=True, samples=10)
    if not shown.finished:
        return None
    name, value = _largest(shown, -1, watched)
    last, peak = _largest(run, int(np.abs(run.values[:, watched]).max(axis=1).argmax()), watched)
    until = float(shown.t[-1])
    text = (
        f"the solution runs away: {name} reaches {value:.2g} at t = {until:g}, and {last} later passes "
        f"{math.copysign(10.0 ** math.floor(math.log10(abs(peak))), peak):.0e}. Growth over a finite time is "
        "strong evidence of unbounded growth, not a proof."
    )
    return _shown(run, until, text, {"name": name, "time": until, "value": value})


def oscillation(run: Run, scale: Floats, watched: Sequence[int], *, tight: bool) -> Verdict | None:
    """A swing that does not shrink. The tight test runs much longer, to tell it from slow decay."""
    if not run.finished or (run.model._system.nonnegative and run.values[len(run.t) // 2 :].min() < 1e-200):
        return None
    half = run.values[len(run.t) // 2 :]
    state = max(watched, key=lambda index: np.ptp(half[:, index]) / scale[index])
    before, after = np.array_split(half[:, state], 2)
    swings = np.count_nonzero(np.diff(half[:, state] > half[:, state].mean()))
    if swings < _FEWEST_SWINGS or np.ptp(after) < max(1e-3 * scale[state], 0.9 * np.ptp(before)):
        return None
    if tight:
        longer = solved(run.model, _LONGER * run.t[-1], tight=True, samples=_LONGER * _SAMPLES)
        if not longer.finished:
            return None
        windows = longer.values[: _LONGER * _SAMPLES, state].reshape(_LONGER, _SAMPLES)
        if np.ptp(windows[-1]) < 0.98 * np.ptp(after) or _is_fading(windows[_LONGER // 2 :]):
            return None
        run, after = longer, windows[-1]
    until, low, high = rounded(run.t[-1], 3), float(after.min()), float(after.max())
    name = run.model.states[state]
    text = f"{name} still swings between {low:.4g} and {high:.4g} at t = {until:g}, undiminished."
    return _shown(run, until, text, {"name": name, "low": low, "high": high})


def _is_spurious(run: Run) -> bool:
    """A state that provably stays non-negative ran away below zero, so it was lost in a deep trough."""
    return bool(-run.values.min() > 1e-3 * run.values.max() and nonnegativity(run.model).holds)


def _is_slowing(sizes: Floats) -> bool:
    """The record size rises by fewer powers of ten in the second half than it did before."""
    records = np.log10(np.maximum.accumulate(sizes) + 1e-300)
    start, quarter, half = (records[len(records) * part // 4] for part in (0, 1, 2))
    return bool(records[-1] - half < 0.95 * min(half - start, 2 * (half - quarter)))


def _is_fading(windows: Floats) -> bool:
    """The variance falls from each window to the next. A smooth taper makes it accurate to many digits."""
    taper = np.hanning(windows.shape[1]) ** 2
    centred = windows - np.average(windows, axis=1, weights=taper)[:, None]
    variances = np.average(centred**2, axis=1, weights=taper)
    return bool((np.diff(variances) < 0).all() and variances[-1] < (1 - 1e-7) * variances[0])


def _largest(run: Run, row: int, watched: Sequence[int] | slice) -> tuple[str, float]:
    candidates = np.arange(run.values.shape[1])[watched]
    state = candidates[np.abs(run.values[row, candidates]).argmax()]
    return run.model.states[state], float(run.values[row, state])


def _shown(run: Run, until: float, text: str, computed: dict[str, object]) -> Verdict:
    tables = (("history", "From the history"), ("initial", "with a jump at t = 0 to"))
    parts = []
    for table, lead in tables:
        entries = {n: v for n, v in run.model._document.get(table, {}).items() if isinstance(v, float)}
        if table == "initial":
            entries = {n: v for n, v in entries.items() if v != run.model._document["history"][n]}
        parts += [f"{lead} {assignments(entries, most=8)}"] if entries else []
    command = ("simulate", "--until", f"{until:.12g}")
    return Verdict(
        False, f"{', '.join(parts)}, {text}", witness=run.model, command=command, computed=computed
    )
