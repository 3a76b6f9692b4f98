"""Tasks for the cluster tests. Workers import this module by name."""

import os
import time
from pathlib import Path

from epidelay._codegen import jit
from epidelay._errors import SimulationError
from epidelay._execution.interrupt import check_interrupt

_compilations = []


def square_slowly(number):
    time.sleep(0.05)
    return number * number, os.getpid()


def run_away(number):
    raise SimulationError("I ran away", time=number, state={"I": 1e300})


def wait_to_be_stopped(marker):
    """Returns at once for None; otherwise leaves a file at its start and another when it is stopped."""
    if marker is None:
        return
    Path(f"{marker}.started").touch()
    try:
        for _ in range(6000):
            check_interrupt()
            time.sleep(0.01)
    except KeyboardInterrupt:
        Path(f"{marker}.stopped").touch()
        raise


def record_compilations():
    """From now on, note each piece of IR that this process turns into machine code."""
    parse = jit.llvm.parse_assembly
    jit.llvm.parse_assembly = lambda ir: (ir and _compilations.append(ir), parse(ir))[1]


def compilations():
    return list(_compilations)
