"""The tables that tell the kernel where a model's kicks, delays and memories belong."""

import numpy as np

from epidelay._errors import InputError
from epidelay._integrate.filters import gamma_bank
from epidelay._integrate.stochastic.kernel import layout
from epidelay._integrate.stochastic.plan import Plan
from epidelay._integrate.stochastic.scheme import Scheme
from epidelay._model.evaluate import evaluate

Fields = dict[str, float | np.ndarray]

_KERNEL_TOLERANCE = 1e-6
_MOST_RING_BYTES = 2**29


def _integers(values: object) -> np.ndarray:
    return np.array(values, dtype=np.int64)


def kick_tables(scheme: Scheme, size: int) -> Fields:
    sources, states = _integers(list(scheme.kicks)).reshape(-1, 2).T
    by_state = np.argsort(states, kind="stable")
    return {
        "source_count": len(scheme.increments),
        "kick_count": len(states),
        "kick_states": states,
        "kick_sources": sources,
        "source_starts": _integers(np.searchsorted(sources, np.arange(len(scheme.increments) + 1))),
        "state_starts": _integers(np.searchsorted(states[by_state], np.arange(size + 1))),
        "state_kicks": _integers(by_state),
        "kept_shares": np.zeros(len(scheme.increments)),
    }


def past_tables(plan: Plan) -> Fields:
    """The ring has a channel for each state that is delayed, then two for each uniform memory."""
    system = plan.model._system
    stored = sorted({tap.state for tap in system.delayed})
    channels = len(stored) + 2 * sum(memory.kind == "uniform" for memory in system.memories)
    return {
        "stored_count": len(stored),
        "stored_states": _integers(stored),
        "channel_count": channels,
        "ring_mask": _ring_capacity(plan, channels) - 1,
        "lag_count": len(plan.timeline.lags),
        "lags": plan.timeline.lags,
        "fractions": np.zeros(len(plan.timeline.lags)),
        "tap_count": len(system.delayed),
        "tap_lags": _integers([system.lags.index(tap.lag) for tap in system.delayed]),
        "tap_channels": _integers([stored.index(tap.state) for tap in system.delayed]),
        **_memory_tables(plan, first_channel=len(stored)),
    }


def _memory_tables(plan: Plan, first_channel: int) -> Fields:
    system = plan.model._system
    symbols = {memory.symbol for memory in system.memories}
    table = np.zeros((len(symbols), layout.MEMORY_COLUMNS), dtype=np.int64)
    direct = np.zeros(len(symbols))
    rates: list[float] = []
    feeds: list[int] = []
    weights: list[float] = []
    channel, lag = first_channel, len(system.lags)
    for index, memory in enumerate(system.memories):
        nested = bool(memory.source.free_symbols & symbols)
        if memory.kind == "uniform":
            table[index] = layout.UNIFORM, channel, lag, nested
            channel, lag = channel + 2, lag + 2
            continue
        first = len(rates)
        mean, shape = (evaluate(argument, plan.model.parameters) for argument in memory.arguments)
        direct[index] = mean < plan.timeline.tolerance
        if not direct[index]:
            bank = gamma_bank(shape, _KERNEL_TOLERANCE)
            rates += (bank.rates / mean).tolist()
            feeds += np.where(bank.feeds < 0, -1, bank.feeds + first).tolist()
            weights += bank.weights.tolist()
        table[index] = layout.GAMMA, first, len(rates), nested
    return {
        "memory_count": len(symbols),
        "memories": table,
        "direct_weights": direct,
        "filter_count": len(rates),
        "filter_rates": np.array(rates),
        "filter_feeds": _integers(feeds),
        "filter_weights": np.array(weights),
        "filter_factors": np.zeros(2 * len(rates)),
    }


def _ring_capacity(plan: Plan, channels: int) -> int:
    """A power of two, above the number of nodes in any stretch of time as long as the longest lag."""
    line = plan.timeline
    longest = float(line.lags.max(initial=0.0)) + 4 * line.tolerance
    stops = np.sort(np.concatenate([line.history_times, line.event_times]))
    crowd = (np.searchsorted(stops, stops + longest, side="right") - np.arange(len(stops))).max()
    nodes = int(min(longest, plan.times[-1]) / plan.dt) + 2 * int(crowd) + 8
    if nodes * channels * layout.ROW_BYTES > _MOST_RING_BYTES:
        raise InputError(
            f"With dt = {plan.dt:g}, the delay {longest:g} spans {nodes:,} steps, too many to keep in "
            "memory. Give a longer dt."
        )
    return 1 << nodes.bit_length()
