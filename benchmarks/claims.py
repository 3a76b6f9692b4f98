"""`check` on each paper's claims, from process start, and the two findings that `analyze` shows."""

import functools
import subprocess
import sys

import epidelay as ed
from benchmarks.timing import Row, best_time, within
from epidelay._stability.certificates.algebra import Algebra
from epidelay._stability.wellposed import Examination


def run_check(name: str) -> None:
    """A new process, since one that has checked a model remembers its equilibria and thresholds."""
    status = subprocess.run([sys.executable, "-m", "epidelay", "check", name], capture_output=True).returncode
    if status not in (0, 1):
        raise RuntimeError(f"epidelay check {name} exited with {status}")


def measure() -> list[Row]:
    papers = [name for name, model in ed.models().items() if "claims" in model._document]
    rows = [
        within(f"`check {name}`", best_time(functools.partial(run_check, name), 1), 30) for name in papers
    ]
    carrier = ed.load("carrier").with_parameters(tau=1)
    seconds = best_time(lambda: Examination(Algebra(carrier)).boundedness)
    return [*rows, within("Non-negativity and boundedness of the carrier model", seconds, 0.3)]
