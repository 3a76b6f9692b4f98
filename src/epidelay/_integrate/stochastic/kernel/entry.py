"""The stochastic kernels' way in from Python."""

import math

from epidelay._codegen.pointers import Record, call, doubles, integers, kernel, record_at
from epidelay._integrate.stochastic.kernel import layout
from epidelay._integrate.stochastic.kernel.past import look_back, open_node
from epidelay._integrate.stochastic.kernel.rows import copy_row, row
from epidelay._integrate.stochastic.kernel.step import retire_failures, take_step, watch_levels
from epidelay._integrate.stochastic.kernel.tally import tally
from epidelay._integrate.stochastic.kernel.ziggurat import fill_normals

_block_at = record_at(layout.BLOCK)
_normals_at = record_at(layout.NORMALS)
_cells_at = record_at(layout.CELLS)


def run(address: int) -> int:
    job = integers(address)[0]
    if job == layout.ADVANCE:
        return _advance(_block_at(address))
    if job == layout.REPLAY:
        _replay_history(_block_at(address))
    elif job == layout.DRAW:
        fill_normals(_normals_at(address))
    else:
        tally(_cells_at(address))
    return layout.FINISHED


@kernel
def _replay_history(block: Record) -> None:
    """Fill the ring and the memories. An endless first step settles them on the earliest value."""
    times = doubles(block.history_times)
    doubles(block.ring_times)[0] = times[0]
    for node in range(block.history_count):
        for state in range(block.size):
            for lane in range(layout.LANES):
                row(block.variables, state)[lane] = doubles(block.history)[node * block.size + state]
        step = times[node] - times[node - 1] if node else math.inf
        side = 1.0 if step == 0 else -1.0
        open_node(block, times[node], side)
        look_back(block, times[node] + side * block.tolerance, step)
    block.factors_step = math.nan  # each block of paths works out the filters' factors afresh


@kernel
def _advance(block: Record) -> int:
    """Step to each multiple of dt and to each event, until the events or the normal numbers run out."""
    while block.event < block.event_count:
        due = doubles(block.event_times)[block.event]
        if due <= block.t + block.tolerance or block.all_failed:
            _act(block, integers(block.event_actions)[block.event])
            block.event += 1
        elif block.normal_steps == 0:
            return layout.WANTS_NORMALS
        else:
            tick = (block.tick + 1) * block.dt
            if tick <= due + block.tolerance:
                block.tick += 1
            take_step(block, tick if tick < due - block.tolerance else due)
    return layout.FINISHED


@kernel
def _act(block: Record, action: int) -> None:
    if action == layout.RECORD:
        for state in range(block.size):
            copy_row(doubles(block.output), row(block.variables, state))
            block.output += block.output_stride
        return
    if action == layout.BREAK:
        open_node(block, block.t, 1.0)
    else:
        call(action, block.t, block.variables, block.constants, block.origin)
        for state in range(block.size):
            copy_row(row(block.variables, state), row(block.origin, state))
        retire_failures(block)
    look_back(block, block.t + block.tolerance, 0.0)
    watch_levels(block, 0.0)
