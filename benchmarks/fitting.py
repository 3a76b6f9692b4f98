"""How fast tables are read and fitted, and how often the 95% intervals hold the truth."""

import os
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import epidelay as ed
from benchmarks.timing import Row, best_time, within

DATA_SETS = 200
_FOLDER = Path(os.environ.get("EPIDELAY_CASE_FILES", Path(__file__).parents[2] / "shared" / "data"))
_SCHOOL = {"beta": 1.67, "gamma": 0.443, "N": 763}
_TOWN = {"beta": 0.9, "gamma": 0.25, "tau": 2.0, "N": 5000}


def measure() -> list[Row]:
    likelihoods = ("normal", "poisson", "negative-binomial")
    return [_million_rows(), *_boarding_school(), *map(coverage, likelihoods)]


def _million_rows() -> Row:
    days = (np.datetime64("2020-01-01") + np.arange(1000)).astype(str)
    counts = np.random.default_rng(0).poisson(500, (1000, 1000)).tolist()
    lines = (
        f"{day},region {k},{n}\n" for day, row in zip(days, counts, strict=True) for k, n in enumerate(row)
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "cases.csv")
        file.write_text("date,region,cases\n" + "".join(lines))
        return within(
            "Read and add up a million rows", best_time(lambda: ed.data(file, sum_rows=True), 1), 10
        )


def _boarding_school() -> list[Row]:
    file = _FOLDER / "influenza_england_1978_school.csv"
    if not file.exists():
        return []
    model = ed.load("sir").with_parameters(N=763)
    seconds = best_time(
        lambda: ed.fit(model, file, observe="in_bed=I", free="beta,gamma", start="1978-01-21")
    )
    return [within("The boarding-school fit, with intervals", seconds, 2)]


def coverage(likelihood: str, data_sets: int = DATA_SETS) -> Row:
    """Normal errors on 14 levels; or counts of new cases on 25 dates, with a delay among the unknowns."""
    levels = likelihood == "normal"
    values = _SCHOOL if levels else _TOWN
    truth = ed.load("sir").with_parameters(values)
    run = ed.simulate(truth, until=14 if levels else 50, every=1 if levels else 2)
    mean = run["I"][1:] if levels else -np.diff(run["S"])
    known = {name: values[name] for name in ("beta", "gamma" if levels else "tau")}
    model = ed.load("sir").with_parameters({name: values[name] for name in values if name not in known})
    targets, random, hits = {**known, "R0": ed.analyze(truth).r0}, np.random.default_rng(1), Counter()
    for _ in range(data_sets):
        table = pd.DataFrame({"t": run.t[1:], "y": _noisy(mean, likelihood, random)})
        observe = {"y": "I" if levels else "new(incidence)"}
        fit = ed.fit(
            model, table, observe=observe, free=list(known), likelihood=likelihood, starts=3, workers=1
        )
        for name, estimate in {**fit.estimates, "R0": fit.r0}.items():
            hits[name] += bool(estimate) and (estimate.low or 0) <= targets[name] <= (estimate.high or np.inf)
    shares = {name: count / data_sets for name, count in hits.items()}
    return Row(
        f"Coverage of 95% intervals, {likelihood}, {data_sets} simulated data sets",
        ", ".join(f"{name} {share:.1%}" for name, share in shares.items()),
        "90% to 99%",
        all(0.90 <= share <= 0.99 for share in shares.values()),
    )


def _noisy(mean: np.ndarray, likelihood: str, random: np.random.Generator) -> np.ndarray:
    if likelihood == "normal":
        return random.normal(mean, 18)
    return random.poisson(mean) if likelihood == "poisson" else random.negative_binomial(15, 15 / (15 + mean))
