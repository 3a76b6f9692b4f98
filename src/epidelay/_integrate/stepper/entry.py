"""The stepper's one entry point: solve each run of a batch in turn."""

import math

import numpy as np

from epidelay._codegen.pointers import Record, doubles, kernel, record_at
from epidelay._integrate.stepper import layout
from epidelay._integrate.stepper.jumps import begin_run
from epidelay._integrate.stepper.march import march
from epidelay._integrate.stepper.vectors import copy

VECTORISE_LOOPS = False  # most loops here run over a handful of states, where it only adds overhead
KEEPS_TYPES_APART = True
_solver_at = record_at(np.dtype(layout.Solver))


@kernel
def _report(s: Record, status: int) -> None:
    """Write the run's row: the `REPORT` columns, then four vectors with an entry for each state."""
    address = s.reports + 8 * s.run * (layout.REPORT + 4 * s.n)
    row = doubles(address)
    row[layout.STATUS], row[layout.STOP_TIME], row[layout.WRITTEN] = status, s.t, s.written
    row[layout.STEPS], row[layout.STIFF_STEPS], row[layout.WORST] = s.steps, s.stiff_steps, s.worst
    row[layout.NEGATIVE] = row[layout.DIPPED] = 0
    for i in range(s.n):
        row[layout.NEGATIVE] += not math.isnan(doubles(s.negative_times)[i])
        row[layout.DIPPED] += not math.isnan(doubles(s.dip_times)[i])
    address += 8 * layout.REPORT
    for vector in (s.y, s.negative_times, s.dip_times, s.returned):
        copy(vector, address, s.n)
        address += 8 * s.n


def run(address: int) -> int:
    """Returns DONE after the last run. After any other status, deal with it and call again."""
    s = _solver_at(address)
    while s.run < s.runs:
        if not s.started:
            begin_run(s)
        status = layout.OUT_OF_MEMORY if s.abandoned else march(s)
        if layout.PAUSED <= status < layout.STALLED:
            return status
        _report(s, status)
        s.run += 1
        s.started = s.abandoned = 0
    return layout.DONE
