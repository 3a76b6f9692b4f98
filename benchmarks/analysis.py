"""How long `analyze` takes, for a small model and for a large one."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.problems import age_structured
from benchmarks.timing import Row, best_time, within


def _process(*arguments: str) -> float:
    command = [sys.executable, "-m", "epidelay", "analyze", *arguments]
    return best_time(lambda: subprocess.run(command, check=True, capture_output=True), repeats=2)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder, "age.toml")
        age_structured().model.save(large)
        return [
            within(
                "`analyze`, whole process: four-delays",
                _process("four-delays", "--scenario", "all-delays"),
                3,
            ),
            within("`analyze`, whole process: 64-state age-structured SEIR", _process(str(large)), 10),
        ]
