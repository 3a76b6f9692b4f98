"""Keeping noise from taking a state below zero, without creating or destroying people."""

import math

from epidelay._codegen.pointers import Record, doubles, inlined, integers, kernel
from epidelay._integrate.stochastic.kernel.layout import LANES
from epidelay._integrate.stochastic.kernel.rows import all_within, row

# Cutting one flow short can leave the state it fed short in turn.
_MOST_PASSES = 32
_ROUND_OFF = 1e-14


@inlined
def keep_above_zero(block: Record, counted: bool) -> None:
    clear = True
    for state in range(block.size):
        clear &= all_within(row(block.variables, state), 0.0, math.inf)
    if not clear:
        for lane in range(LANES):
            _rescue(block, lane, counted)


@kernel
def _rescue(block: Record, lane: int, counted: bool) -> None:
    negative = False
    for state in range(block.size):
        negative |= row(block.variables, state)[lane] < 0
    if not negative:
        return
    for source in range(block.source_count):
        doubles(block.kept_shares)[source] = 1.0
    for _ in range(_MOST_PASSES):
        changed = False
        for state in range(block.size):
            if row(block.variables, state)[lane] < 0 and _lift(block, lane, state):
                changed = True
                row(block.stopped, state)[lane] += counted
        if not changed:
            break
    for state in range(block.size):
        row(block.negative, state)[lane] += counted and row(block.variables, state)[lane] < 0


@kernel
def _lift(block: Record, lane: int, state: int) -> bool:
    """Cut short the sources that push `state` down, so that it lands on zero, if they are the cause."""
    starts, kicks = integers(block.state_starts), integers(block.state_kicks)
    sources, kept = integers(block.kick_sources), doubles(block.kept_shares)
    downward = 0.0
    for entry in range(starts[state], starts[state + 1]):
        kick = kicks[entry]
        downward += min(row(block.kick_values, kick)[lane], 0.0) * kept[sources[kick]]
    if downward == 0:
        return False
    excess = row(block.variables, state)[lane] / downward
    if not excess <= 1 + _ROUND_OFF:
        return False
    for entry in range(starts[state], starts[state + 1]):
        if row(block.kick_values, kicks[entry])[lane] < 0:
            _take_back(block, lane, sources[kicks[entry]], min(excess, 1.0))
    row(block.variables, state)[lane] = 0.0
    return True


@kernel
def _take_back(block: Record, lane: int, source: int, share: float) -> None:
    starts, kept = integers(block.source_starts), doubles(block.kept_shares)
    taken = share * kept[source]
    kept[source] -= taken
    for kick in range(starts[source], starts[source + 1]):
        states = row(block.variables, integers(block.kick_states)[kick])
        returned = taken * row(block.kick_values, kick)[lane]
        remainder = states[lane] - returned
        states[lane] = 0.0 if abs(remainder) <= _ROUND_OFF * abs(returned) else remainder
