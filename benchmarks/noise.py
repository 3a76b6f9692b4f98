"""Noisy ensembles of the delayed SIS model, beside a vectorised NumPy Euler–Maruyama."""

import tracemalloc

import numpy as np

import epidelay as ed
from benchmarks.timing import Row, best_time, duration, within

PATHS, UNTIL, DT = 10_000, 100, 0.01


def numpy_baseline(model: ed.Model, paths: int) -> np.ndarray:
    """The final mean only, on one core, with the delay a whole number of steps."""
    p = model.parameters
    s_rest, i_rest = ed.noise(model).state.values()
    random = np.random.default_rng(0)
    s, i = np.full(paths, 3.0), np.full(paths, 2.0)
    ring = np.tile(i, (round(p["tau"] / DT), 1))
    for step in range(round(UNTIL / DT)):
        past = ring[step % len(ring)]
        incidence = p["beta"] * s * past / (1 + p["alpha"] * past)
        past[:] = i
        dw = random.standard_normal((2, paths)) * DT**0.5
        births = p["r"] * s * (1 - s / p["k"])
        s = s + DT * (births - incidence - p["d"] * s + p["gamma"] * i) + p["sigma1"] * (s - s_rest) * dw[0]
        i = i + DT * (incidence - (p["d"] + p["gamma"]) * i) + p["sigma2"] * (i - i_rest) * dw[1]
    return np.array([s.mean(), i.mean()])


def measure() -> list[Row]:
    model = ed.load("sis-saturated")

    def ensemble(paths: int) -> ed.Ensemble:
        return ed.simulate(model, until=UNTIL, paths=paths, dt=DT, workers=2)

    ours = best_time(lambda: ensemble(PATHS))
    baseline = best_time(lambda: numpy_baseline(model, PATHS), repeats=1)
    tracemalloc.start()
    ensemble(10 * PATHS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    comparison = f"{duration(baseline)}, {baseline / ours:.1f} times as long"
    return [
        within("10,000 noisy paths of 10,000 steps, delayed SIS, two cores", ours, 3),
        Row("The same by vectorised NumPy Euler–Maruyama, mean only", comparison, "slower", baseline > ours),
        Row("Memory allocated by 100,000 paths", f"{peak / 1e6:.0f} MB", "1 GB", peak <= 1e9),
    ]
