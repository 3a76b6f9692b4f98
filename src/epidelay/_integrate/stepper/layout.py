"""The record that Python and the compiled stepper share. Arrays are held in it by address.

The stepper's state vector is the model's states, then the filters of gamma memories, then one accumulator
for each uniform memory, which holds the integral of its source since the step began.
"""

import ctypes

TERMS = 8  # coefficients in each step's polynomial
ROW = 16  # slopes in the longest method
LANES = 4  # vectors are padded to a multiple of this
RADAU_STAGES = 5
RADAU_SYSTEMS = 3
PEAK_SAMPLES = 5

# What `run` returns, and (from STALLED on) why one run failed.
DONE, PAUSED, NEEDS_SEGMENTS, NEEDS_MATRICES, STALLED, RUNAWAY, NOT_FINITE, STEP_COLLAPSED = range(8)
TOO_MANY_STEPS, OUT_OF_MEMORY, RUNNING = range(8, 11)

# The columns of `reports`, one row for each run.
STATUS, STOP_TIME, WRITTEN, STEPS, STIFF_STEPS, WORST, NEGATIVE, DIPPED = range(8)
REPORT = 8

# Events that are not pulses, which have their own index.
SWITCH, HISTORY_SWITCH = -1, -2

_SIZES = """
    n size padded taps memories filters lag_count switch_count observed_count given_count runs
    time_count event_count heap_capacity capacity order last stage_count degree max_steps
"""
_FLAGS = "history_varies spins_up keeps_all nonnegative tracks_peaks"
_FUNCTIONS = "model setup observe history_function initial_function"
_MODEL_ARRAYS = """
    given constants lags switch_times means reaches tap_starts tap_states filter_starts feeds unit_rates
    weights
    window_lags accumulators pulse_functions watched history_numbers initial_numbers event_times event_kinds
"""
_METHOD_ARRAYS = """
    nodes resumes stage_order stage_weights error_weights dense_weights
    radau_nodes radau_inverse radau_eigenvalues radau_into radau_back radau_dense
"""
_WORK_ARRAYS = """
    variables stage y y_new slopes work other_work scale history baselines probes cursors observed samples
    starts inverse_steps polynomials heap_times heap_levels increments jacobian factors pivots balance
    transformed floors floor_kinds strikes peak_sizes crossings negative_times dip_times returned
    stage_times past_table tap_present
"""
_OUTPUT_ARRAYS = "times values outputs peaks peak_times reports"
_COUNTERS = """
    run started abandoned steps stiff_steps count first heap_size next_event written deepest_level slope_bytes
    at_break ends_at_break rejected worst stiff patience hold_patience held_until
    overlapped next_trial factor_work jacobian_stale
"""
_REALS = """
    until rtol atol max_step peaks_from stability slow_progress fuel slope_cost
    t h proposed previous_step origin longest_lag shortest_lag overlap earliest latest stiffness
    radius factored_step largest checked_time votes effort longest_step reviewed_time
    explicit_pace greatest_radius
"""


class Solver(ctypes.Structure):
    _fields_ = [
        *(
            (name, ctypes.c_int64)
            for group in (_SIZES, _FLAGS, _FUNCTIONS, _MODEL_ARRAYS, _METHOD_ARRAYS, _WORK_ARRAYS)
            for name in group.split()
        ),
        *((name, ctypes.c_int64) for name in (_OUTPUT_ARRAYS + _COUNTERS).split()),
        *((name, ctypes.c_double) for name in _REALS.split()),
    ]
