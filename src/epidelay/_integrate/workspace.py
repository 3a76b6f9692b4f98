"""The memory that the compiled stepper works in, and the loop that keeps it supplied."""

import ctypes
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._codegen.function import address_of
from epidelay._codegen.native import entry_point
from epidelay._execution.interrupt import check_interrupt
from epidelay._integrate import tableaus
from epidelay._integrate.filters import FilterBank
from epidelay._integrate.program import Program
from epidelay._integrate.start import StartingValues, constant_symbols
from epidelay._integrate.stepper import layout

MOST_PAST_BYTES = 2**31
_FIRST_CAPACITY = 64
_CACHE_LINES = 128  # bytes in the pair of lines that a processor fetches together
_FUEL = 2e7  # about the nanoseconds between chances for Ctrl-C
_STATE_VECTORS = """y y_new work other_work scale history floors floor_kinds strikes peak_sizes crossings
    negative_times dip_times returned balance""".split()  # noqa: SIM905


def _scratch(shape: int | tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """Zeros on cache lines of their own: threads that write to one line slow each other down."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    block = np.zeros(size + 3 * _CACHE_LINES, dtype=np.uint8)
    start = _CACHE_LINES - address_of(block) % _CACHE_LINES
    return block[start : start + size].view(dtype).reshape(shape)


class Workspace:
    """A `Solver` record with its arrays. It serves one thread, for any number of runs of one Program."""

    def __init__(self, program: Program, banks: Sequence[FilterBank | None], order: int) -> None:
        self.program = program
        self.solver = layout.Solver.from_buffer(_scratch(ctypes.sizeof(layout.Solver), np.uint8))  # type: ignore[arg-type]
        self.start: tuple[StartingValues, ...] = ()  # the history and initial values last set
        self.arrays: dict[str, np.ndarray] = {}
        self._entry = entry_point("epidelay._integrate.stepper", "the solver")
        self._describe_model()
        self._describe_memories(banks)
        self._describe_method(tableaus.fifth_order() if order == 5 else tableaus.eighth_order())
        self._allocate()
        self.resize_ring(_FIRST_CAPACITY)

    def hold(self, name: str, values: ArrayLike, dtype: type = np.float64) -> np.ndarray:
        """Point a field of the record at an array, and keep the array alive."""
        array = self.arrays[name] = np.ascontiguousarray(values, dtype=dtype)
        setattr(self.solver, name, address_of(array))
        return array

    def solve(self, advance: Callable[[float], None] | None = None) -> None:
        """Do all the runs. `advance` is told now and then how much further t has got."""
        s, shown = self.solver, 0.0
        s.run = s.started = s.abandoned = 0
        s.fuel = _FUEL
        while (status := self._entry(ctypes.addressof(s))) != layout.DONE:
            if status == layout.NEEDS_MATRICES:
                self._allocate_matrices()
            elif status == layout.PAUSED:
                check_interrupt()
                s.fuel = _FUEL
                if advance:
                    advance(s.t - shown)
                    shown = s.t
            elif 2 * self.arrays["polynomials"].nbytes > MOST_PAST_BYTES:
                s.abandoned = 1
            else:
                self.resize_ring(2 * s.capacity)

    def resize_ring(self, capacity: int) -> None:
        s = self.solver
        kept = np.arange(s.first, s.count + 1)
        for name, shape in (("starts", ()), ("inverse_steps", ()), ("polynomials", (s.padded, layout.TERMS))):
            old, new = self.arrays.get(name), self.hold(name, _scratch((capacity, *shape)))
            if old is not None:
                new[kept % capacity] = old[kept % s.capacity]
        s.capacity = capacity

    def segments(self) -> tuple[Floats, Floats, Floats]:
        """Each step's start, 1/length and polynomials, after a run with `keeps_all`."""
        s, arrays = self.solver, self.arrays
        kept = np.flatnonzero(arrays["starts"][: s.count + (s.t >= s.until)] >= 0)
        return arrays["starts"][kept], arrays["inverse_steps"][kept], arrays["polynomials"][kept, : s.n]

    def _describe_model(self) -> None:
        s, program, system = self.solver, self.program, self.program.system
        s.n, s.taps, s.observed_count = len(system.states), len(system.delayed), len(system.outputs)
        s.model, s.setup = program.model.address, program.setup.address
        s.observe = program.observe.address if program.observe else 0
        s.nonnegative = system.nonnegative
        self.hold("pulse_functions", [pulse.address for pulse in program.pulses], np.int64)
        self.hold("watched", [not system.infected or i in system.infected for i in range(s.n)], np.int64)

        s.given_count = len(constant_symbols(system))
        s.lag_count, s.switch_count = len(program.setup_parts["lags"]), len(program.switches.times)
        self.hold("constants", _scratch(s.given_count + program.setup.size))
        offset = s.given_count
        for name, part in program.setup_parts.items():
            if name != "hoisted":
                setattr(s, name, s.constants + 8 * offset)
            offset += len(part)
        counts = [len(list(taps)) for _, taps in itertools.groupby(system.delayed, lambda tap: tap.lag)]
        self.hold("tap_starts", np.cumsum([0, *counts, *[0] * (s.lag_count - len(counts))]), np.int64)
        self.hold("tap_states", [tap.state for tap in system.delayed], np.int64)

    def _describe_memories(self, banks: Sequence[FilterBank | None]) -> None:
        s = self.solver
        starts = np.cumsum([0, *(len(bank.rates) if bank else 0 for bank in banks)])
        placed = [(bank, start) for bank, start in zip(banks, starts, strict=False) if bank]
        self.hold("filter_starts", starts, np.int64)
        self.hold(
            "feeds", [f if f < 0 else f + start for bank, start in placed for f in bank.feeds], np.int64
        )
        self.hold("unit_rates", [rate for bank, _ in placed for rate in bank.rates])
        self.hold("weights", [weight for bank, _ in placed for weight in bank.weights])
        s.memories, s.filters = len(banks), int(starts[-1])
        is_window = np.array([bank is None for bank in banks], dtype=bool)
        windows_before = np.cumsum(is_window) - 1
        first_lag = len(self.program.system.lags)
        self.hold("window_lags", np.where(is_window, first_lag + 2 * windows_before, -1), np.int64)
        self.hold("accumulators", s.n + s.filters + windows_before, np.int64)
        s.size = s.n + s.filters + int(is_window.sum())
        s.padded = -(-s.size // layout.LANES) * layout.LANES
        s.slope_cost = 20 + 2 * s.size + s.taps + self.program.model.length / 10  # about nanoseconds

    def _describe_method(self, pair: tableaus.ExplicitPair) -> None:
        s = self.solver
        s.order, s.last, s.stability = pair.order, pair.last, pair.stability
        s.stage_count, s.degree = len(pair.nodes), len(pair.dense)
        self.hold("nodes", pair.nodes)
        self.hold("stage_order", np.argsort(pair.nodes, kind="stable"), np.int64)
        self.hold("resumes", 1 + np.argmax(pair.stages[:, 1:] != 0, axis=1), np.int64)
        self.hold("stage_weights", pair.stages)
        self.hold("error_weights", pair.errors)
        self.hold("dense_weights", pair.dense)

    def _allocate(self) -> None:
        s = self.solver
        s.heap_capacity = 4096 + 8 * s.lag_count + s.switch_count
        lengths = {
            **dict.fromkeys(_STATE_VECTORS, s.padded),
            **dict.fromkeys(("history_numbers", "initial_numbers"), s.n),
            **dict.fromkeys(("heap_times", "heap_levels"), s.heap_capacity),
            "variables": s.taps + s.memories + s.padded,
            "slopes": (layout.ROW + 1) * (s.memories + s.padded),
            "baselines": s.memories,
            "probes": 2 * (s.taps + s.memories),
            "stage_times": layout.ROW,
            "past_table": layout.ROW * s.taps,
            "tap_present": s.taps,
            "cursors": s.lag_count,
            "observed": s.observed_count,
            "samples": layout.PEAK_SAMPLES * s.observed_count,
        }
        for name, length in lengths.items():
            self.hold(name, _scratch(length))
        s.stage = s.variables + 8 * (s.taps + s.memories)
        s.slopes += 8 * s.memories
        s.slope_bytes = 8 * (s.memories + s.padded)

    def _allocate_matrices(self) -> None:
        size, systems = self.solver.size, layout.RADAU_SYSTEMS
        for name, table in vars(tableaus.radau()).items():
            self.hold(f"radau_{name}", table, table.dtype)
        for name, shape, dtype in (
            ("increments", (layout.RADAU_STAGES, size), np.float64),
            ("transformed", (systems, size), np.complex128),
            ("factors", (systems, size, size), np.complex128),
            ("pivots", (systems, size), np.int64),
            ("jacobian", (size, size), np.float64),
        ):
            self.hold(name, _scratch(shape, dtype), dtype)
