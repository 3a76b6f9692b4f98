"""Write the simulated outbreak that ships with epidelay: `python tools/make_example_data.py`."""

from pathlib import Path

import numpy as np

import epidelay as ed

SEED = 20_240_108
TRUTH = {"beta": 0.9, "gamma": 0.25, "tau": 2.0, "N": 20_000}
REPORTED, K = 0.4, 40
DAYS, START = 70, np.datetime64("2024-01-07")
TARGET = Path(__file__).parents[1] / "src" / "epidelay" / "_data" / "simulated-outbreak.csv"


def example_text() -> str:
    run = ed.simulate(ed.load("sir").with_parameters(TRUTH), until=DAYS, every=1)
    random = np.random.default_rng(SEED)
    cases, ill = (
        random.negative_binomial(K, K / (K + mean)) for mean in (-REPORTED * np.diff(run["S"]), run["I"][1:])
    )
    values = " ".join(f"{name}={value:g}" for name, value in TRUTH.items())
    lines = [
        "# SIMULATED DATA: no real outbreak. Made by tools/make_example_data.py.",
        f"# Model: sir with {values} and t = 0 on {START}.",
        f"# cases: {REPORTED:g} of each day's new infections. ill: I. Both negative binomial with k={K}.",
        "date,cases,ill",
        *(f"{START + day + 1},{cases[day]},{ill[day]}" for day in range(DAYS)),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(example_text(), encoding="utf-8")
