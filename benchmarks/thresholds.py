"""Thresholds and the two-delay map of Rao and Kumar's Example 5.3, in a warm process."""

import epidelay as ed
from benchmarks.timing import Row, best_time, within


def measure() -> list[Row]:
    model = ed.load("vaccination-treatment", scenario="example-5-3")
    line, box = {"tau": (0, 10)}, {"tau": (0, 10), "delta": (0, 5)}
    return [
        within(
            "Thresholds of Example 5.3, tau 0 to 10", best_time(lambda: ed.thresholds(model, vary=line)), 0.25
        ),
        within(
            "Map of Example 5.3, tau 0 to 10 by delta 0 to 5",
            best_time(lambda: ed.stability_map(model, vary=box)),
            1.5,
        ),
    ]
