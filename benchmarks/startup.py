"""Whole processes, from start to answer."""

import compileall
import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import epidelay
from benchmarks.timing import Row, best_time, best_times, duration, within

_OURS = """
import epidelay as ed
model = ed.Model(
    equations={"x": "10 - x*y - 2*x + z", "y": "x(t - 0.8)*y - 2*y", "z": "y(t - 0.5) - z"},
    history={"x": 1, "y": 1, "z": 1},
)
ed.simulate(model, until=200)
"""
_PEER = """
from jitcdde import jitcdde, t, y
rates = [10 - y(0)*y(1) - 2*y(0) + y(2), y(0, t - 0.8)*y(1) - 2*y(1), y(1, t - 0.5) - y(2)]
solver = jitcdde(rates, delays=[0.5, 0.8], max_delay=0.8, verbose=False)
solver.compile_C(simplify=False)
solver.constant_past([1, 1, 1])
solver.step_on_discontinuities()
solver.integrate(200)
"""
_STOP = "import os; os._exit(0)"  # the clock stops at the trajectory, not after the interpreter tidies up


def _run(*arguments: str, **environment: str) -> None:
    done = subprocess.run([sys.executable, *arguments], capture_output=True, env=os.environ | environment)
    refuted_a_claim = done.returncode == 1 and not done.stderr.count(b"Traceback")
    if done.returncode and not refuted_a_claim:
        raise RuntimeError(done.stderr.decode())


def command_time(*arguments: str, repeats: int = 3) -> float:
    return best_time(lambda: _run("-m", "epidelay", *arguments), repeats)


def _first_compile(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as empty_cache:
        started = time.perf_counter()
        _run(
            "-m",
            "epidelay",
            "simulate",
            "sis-saturated",
            "--until",
            "1",
            *arguments,
            EPIDELAY_CACHE=empty_cache,
        )
        return time.perf_counter() - started


def measure() -> list[Row]:
    compileall.compile_dir(Path(epidelay.__file__).parent, quiet=1)  # as installing it would
    ours, peer = best_times([functools.partial(_run, "-c", code + _STOP) for code in (_OURS, _PEER)], 7)
    cold = f"{duration(ours)} against {duration(peer)}"
    return [
        Row(
            "A new model, from process start to its trajectory", cold, "No slower than JiTCDDE", ours <= peer
        ),
        within("`--help`", command_time("--help"), 0.3),
        within(
            "`simulate sis-saturated`, whole process",
            command_time("simulate", "sis-saturated", "--until", "200"),
            2,
        ),
        within("One-time compile of the solver", _first_compile(), 30),
        within("One-time compile of the noise stepper", _first_compile("--paths", "2"), 30),
    ]
