"""Driving the compiled stepper: its memory, its supply of random numbers, and what it reports."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats, Integers
from epidelay._codegen.function import address_of
from epidelay._execution.interrupt import check_interrupt
from epidelay._integrate.stochastic.kernel import layout
from epidelay._integrate.stochastic.kernel.layout import LANES, ROW_BYTES
from epidelay._integrate.stochastic.machine import Job
from epidelay._integrate.stochastic.normals import Normals
from epidelay._integrate.stochastic.plan import Plan
from epidelay._integrate.stochastic.program import noisy_program
from epidelay._integrate.stochastic.tables import kick_tables, past_tables

_NORMAL_ROWS = 4096  # drawn at a time, which keeps them in the processor's cache
_INSTRUCTIONS = 5_000_000  # some tens of milliseconds between chances for Ctrl-C
_erfc = np.vectorize(math.erfc, otypes=[float])


@dataclass(frozen=True, eq=False)
class Incidents:
    """Counts of paths, by state or by watched level, except for `stops` and `steps`, which count steps."""

    stopped: Integers
    stops: Integers
    negative: Integers
    fell: Integers
    steps: int
    failed: int
    first_failure: float

    def __add__(self, other: "Incidents") -> "Incidents":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        sums["first_failure"] = min(self.first_failure, other.first_failure)
        return Incidents(**sums)


def solve_paths(plan: Plan, paths: range) -> tuple[Floats, Incidents]:
    """The paths with these numbers, which start at a multiple of `LANES`, a column for each.

    Each block of `LANES` paths has its own generator, so a path depends only on the seed and its number.
    """
    stepper = Stepper(plan)
    firsts = paths[::LANES]
    values = np.empty((len(plan.times) * len(plan.model.states), len(firsts) * LANES))
    luck = np.empty((len(plan.model.states), LANES))
    incidents = []
    for first in firsts:
        normals = Normals(plan.seed or 0, first // LANES)
        normals.fill(luck)
        stepper.solve(values[:, first - paths.start :], None if plan.seed is None else normals.fill)
        incidents.append(stepper.incidents(min(LANES, paths.stop - first), luck))
    return np.ascontiguousarray(values[:, : len(paths)]), sum(incidents[1:], incidents[0])


class Stepper:
    """A `BLOCK` record and its arrays, run through the history once and then used for many blocks."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._program = plan, noisy_program(plan.model)
        system = plan.model._system
        self._job = Job(layout.BLOCK, job=layout.REPLAY, size=len(system.states), dt=plan.dt)
        self._job.set(**kick_tables(self._program.scheme, len(system.states)), **past_tables(plan))
        self._describe_run()
        self._allocate()
        self._job.run()
        self._changing["variables"][: len(system.states)] = plan.timeline.initial[:, None]
        self._job.set(job=layout.ADVANCE)
        self._start = [(array, array.copy()) for array in (self._job.record, *self._changing.values())]

    def solve(self, output: Floats, draw: Callable[[Floats], object] | None) -> None:
        """Write a block to the first `LANES` columns of `output`. `draw` fills an array with normals."""
        for array, start in self._start:
            array[...] = start
        job, remaining = self._job, self._plan.steps
        job.set(output=address_of(output[0]), output_stride=output.strides[0], noisy=draw is not None)
        while job.run() == layout.WANTS_NORMALS:
            check_interrupt()
            normals = self._normals[: max(remaining, 1)]
            if draw is not None:
                draw(normals)
            job.set(normals=normals, normal_steps=len(normals))
            remaining -= len(normals)

    def incidents(self, lanes: int, luck: Floats) -> Incidents:
        """What befell the first `lanes` paths. `luck`, a normal number for each state of each path, turns
        the chance of a dip below a level between two steps into a yes or a no.
        """
        thresholds = _erfc(luck[list(self._plan.levels), :lanes] / math.sqrt(2)) / 2
        stopped, negative, survivals, failures = (
            self._changing[name][:, :lanes] for name in ("stopped", "negative", "survivals", "failure_times")
        )
        return Incidents(
            stopped=(stopped > 0).sum(axis=1),
            stops=stopped.sum(axis=1).astype(np.int64),
            negative=(negative > 0).sum(axis=1),
            fell=(survivals <= thresholds).sum(axis=1),
            steps=self._job["steps"] * lanes,
            failed=int(np.isfinite(failures).sum()),
            first_failure=float(failures.min()),
        )

    def _describe_run(self) -> None:
        plan, program, line = self._plan, self._program, self._plan.timeline
        # RECORD and BREAK are negative, so they index this table from its end.
        actions = np.array([*(pulse.address for pulse in program.pulses), layout.BREAK, layout.RECORD])
        self._job.set(
            nonnegative=plan.model._system.nonnegative,
            drift=program.drift.address,
            kicks=program.kicks(tuple(plan.levels)).address,
            sources=program.sources.address if program.sources else 0,
            constants=np.repeat(plan.constants, LANES),
            tolerance=line.tolerance,
            event_count=len(line.event_times),
            event_times=line.event_times,
            event_actions=actions[line.event_actions].astype(np.int64),
            history_count=len(line.history_times),
            history_times=line.history_times,
            history=line.history,
            watched_count=len(plan.levels),
            watched_states=np.array(list(plan.levels), dtype=np.int64),
            levels=np.array(list(plan.levels.values())),
        )

    def _allocate(self) -> None:
        job, variables = self._job, len(self._plan.model._system.variables)
        capacity = job["ring_mask"] + 1
        self._changing = {
            "variables": _rows(variables + job["source_count"] + 1),
            "ring": _rows(capacity * job["channel_count"]),
            "ring_times": np.zeros(capacity),
            "cursors": np.zeros(job["lag_count"], dtype=np.int64),
            "filters": _rows(job["filter_count"]),
            "sources_before": _rows(2 * job["memory_count"]),
            "stopped": _rows(job["size"]),
            "negative": _rows(job["size"]),
            "survivals": _rows(job["watched_count"], 1.0),
            "failure_times": _rows(1, np.inf),
        }
        job.set(
            **self._changing, **{n: _rows(job["size"]) for n in ("origin", "slope_before", "slope_after")}
        )
        job.set(
            increments=job["variables"] + variables * ROW_BYTES,
            kick_values=_rows(job["kick_count"] + job["watched_count"]),
            source_values=_rows(job["memory_count"]),
            filters_before=_rows(job["filter_count"]),
        )
        kicks = self._program.kicks(tuple(self._plan.levels))
        cost = 2 * self._program.drift.length + kicks.length + 10 * job["filter_count"]
        steps = min(_NORMAL_ROWS // max(job["source_count"], 1), _INSTRUCTIONS // cost)
        self._normals = np.zeros((max(steps, 1), job["source_count"], LANES))


def _rows(count: int, value: float = 0.0) -> Floats:
    """Rows that start on cache lines, so that no vector straddles two."""
    spare = np.full((count + 1) * LANES, value)
    skip = -address_of(spare) % 64 // 8
    return spare[skip : skip + count * LANES].reshape(count, LANES)
