"""`python -m benchmarks [AREA ...]` prints the figures as the Markdown tables of docs/benchmarks.md."""

import importlib
import os
import platform
import sys
from importlib.metadata import version

AREAS = {
    "solver": "Warm solves",
    "startup": "Start-up",
    "scaling": "Sweeps and scaling",
    "analysis": "Equilibria and roots",
    "thresholds": "Thresholds and maps",
    "orbits": "Orbits",
    "noise": "Noise",
    "claims": "Claims",
    "fitting": "Data and fits",
    "report": "Reports",
}


def main(areas: list[str]) -> None:
    if unknown := set(areas) - set(AREAS):
        sys.exit(f"There is no area {', '.join(sorted(unknown))}. Choose from: {', '.join(AREAS)}.")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "jitcdde"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}.")
    for area in areas or AREAS:
        print(f"\n### {AREAS[area]}\n\n| Work | Measured | Target |\n|---|---|---|")
        for row in importlib.import_module(f"benchmarks.{area}").measure():
            print(
                f"| {row.work} | {row.measured} | {row.target}{'' if row.met else ': **missed**'} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
