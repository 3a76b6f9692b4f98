"""How long `analyze` takes, for a small model and for a large one."""

import tempfile
from pathlib import Path

from benchmarks.problems import age_structured
from benchmarks.startup import command_time
from benchmarks.timing import Row, within


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder, "age.toml")
        age_structured().model.save(large)
        small = command_time("analyze", "four-delays", "--scenario", "all-delays")
        return [
            within("`analyze four-delays` with all four delays, whole process", small, 3),
            within("`analyze` of the 64-state SEIR, whole process", command_time("analyze", str(large)), 10),
        ]
