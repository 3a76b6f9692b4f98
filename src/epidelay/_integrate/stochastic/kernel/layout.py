"""The records that Python and the stochastic kernels share.

Paths advance `LANES` at a time on one time grid. A row holds one quantity for each of them.
"""

import numpy as np

LANES = 16
ROW_BYTES = 8 * LANES
BLOWN_UP = 1e100

REPLAY, ADVANCE, DRAW, TALLY = range(4)  # jobs
FINISHED, WANTS_NORMALS = 0, 1  # outcomes of ADVANCE
RECORD, BREAK = -1, -2  # an event's action; any other is the address of a pulse's function
GAMMA, UNIFORM = 0, 1  # kinds of memory

# Columns of the table of memories. A gamma memory owns filters FIRST to LAST - 1. A uniform one keeps its
# source in channel FIRST of the ring and the source's integral in the next, and reads at lags LAST and
# LAST + 1. NESTED is set if its source needs the memories before it.
KIND, FIRST, LAST, NESTED, MEMORY_COLUMNS = range(5)


def _record(integers: str, reals: str = "") -> np.dtype:
    """Addresses count as integers."""
    fields = [(name, np.int64) for name in integers.split()] + [(name, np.float64) for name in reals.split()]
    return np.dtype(fields, align=True)


BLOCK = _record(
    " ".join(
        [
            "job size nonnegative noisy",
            "history_count history_times history",
            "drift kicks sources constants",  # compiled functions, and their constants
            "variables increments",  # rows: states, delayed states, memories; then each dW, and the step
            "origin slope_before slope_after kick_values source_values",  # rows
            "source_count kick_count kick_states kick_sources",
            "source_starts state_starts state_kicks kept_shares",  # each source's kicks, and each state's
            "normals normal_steps",
            "all_failed tick steps event event_count event_times event_actions",
            "ring ring_times ring_mask head channel_count stored_count stored_states",
            "lag_count lags cursors fractions tap_count tap_lags tap_channels",
            "memory_count memories direct_weights sources_before",
            "filter_count filter_rates filter_feeds filter_weights filter_factors filters filters_before",
            "watched_count watched_states levels survivals",
            "stopped negative failure_times",  # steps stopped at zero and spent below it, by state; one row
            "output output_stride",
        ]
    ),
    "t dt tolerance factors_step",
)

NORMALS = _record("job state widths heights out count")
LAYERS = 256

CELLS = _record("job count paths stride values moments edge_count edges bins")
COUNT, MEAN, SQUARES, LEAST, GREATEST, MOMENT_COLUMNS = range(6)
