"""Periodic orbits with their multipliers, including the search for the Hopf point."""

import epidelay as ed
from benchmarks.timing import Row, best_time, within


def measure() -> list[Row]:
    model = ed.load("vaccination-treatment", scenario="example-5-3")
    seconds = best_time(lambda: ed.orbits(model, vary={"tau": (0, 7)}))
    return [within("Orbits of Example 5.3 up to τ = 7, with multipliers", seconds, 2)]
