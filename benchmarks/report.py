"""A whole `report` process for each catalog model."""

import tempfile
from pathlib import Path

import epidelay as ed
from benchmarks.startup import command_time
from benchmarks.timing import Row, within


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        page = str(Path(folder) / "report.html")
        return [
            within(f"`report {name}`", command_time("report", name, "-o", page, repeats=1), 20)
            for name in ed.models()
        ]
