"""Thresholds, characteristic roots and simulation are three separate computations. They must agree."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epidelay as ed
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.roots import count_unstable, rightmost_roots

EPIDEMIC = ed.Model(
    equations={
        "S": "1 - beta*S*I/(1 + a*I) - d*S + w*R(t - delta)",
        "I": "beta*S(t - tau)*I/(1 + a*I) - (d + g)*I - r*I/(1 + k*I)",
        "R": "g*gamma_memory(I, mean, shape) - (d + w)*R",
    },
    parameters=dict.fromkeys(("beta", "a", "d", "w", "g", "r", "k", "tau", "delta", "mean", "shape"), 1),
    history={"S": 1, "I": 1, "R": 1},
    infected=["I"],
)
SPREADS = {
    "beta": 4,
    "a": 0.1,
    "d": 0.6,
    "w": 1,
    "g": 1,
    "r": 1,
    "k": 3,
    "tau": 3,
    "delta": 3,
    "mean": 2,
    "shape": 5,
}


def linearised(model, state):
    return field_of(model).linearise(state, parameter_values(model))


def growth_factor(model, state, rate):
    """How much a tiny disturbance grows in a simulation over three e-foldings of `rate`."""
    until = 3 / abs(rate)
    disturbed = state * (1 + 1e-7) + 1e-7 * (state == 0)
    start = model.with_history(dict(zip(model.states, disturbed.tolist(), strict=True)))
    times = np.linspace(0, 2 * until, 3001)
    distance = np.abs(
        ed.simulate(start, until=2 * until, t_eval=times, rtol=1e-12, atol=1e-16).values - state
    ).max(axis=1)
    return distance[2250:].max() / distance[750:1500].max()


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), name=st.sampled_from(["tau", "beta", "r", "delta"]))
def test_thresholds_roots_and_simulation_agree(seed, name):
    random = np.random.default_rng(seed)
    model = EPIDEMIC.with_parameters({key: top * random.uniform(0.2, 1) for key, top in SPREADS.items()})
    result = ed.thresholds(model, vary={name: (0, 2 * SPREADS[name])})
    assert not result.warnings

    for point in result.thresholds:
        matrix = linearised(model.with_parameters({name: point.value}), list(point.state.values()))
        sizes = np.linalg.svd(matrix.characteristic(1j * (point.frequency or 0)), compute_uv=False)
        assert sizes[-1] < 1e-9 * sizes[0]

    # Arcs end at the thresholds that change stability, so their inner points lie on both sides of each.
    for arc in result.branches:
        states = np.transpose(list(arc.states.values()))
        counts = []
        for index in range(1, len(states) - 1, max(1, len(states) // 8)):
            here = model.with_parameters({name: arc.values[index]})
            counts.append((arc.values[index], count_unstable(linearised(here, states[index]))))
            assert (counts[-1][1] == 0) == (arc.stability == "stable")
        for (low, before), (high, after) in itertools.pairwise(counts):
            assert before == after or any(low < point.value < high for point in result.thresholds)

        for index in {1, len(states) - 2}:
            here = model.with_parameters({name: arc.values[index]})
            rate = rightmost_roots(linearised(here, states[index]), 1).abscissa
            if 1e-3 < abs(rate) < 0.1:
                assert (growth_factor(here, states[index], rate) < 1) == (arc.stability == "stable")


@pytest.mark.parametrize("seed", range(4))
def test_random_linear_systems_lose_no_crossing(build, seed):
    random = np.random.default_rng(seed)
    names = ["x", "y", "z"]
    terms = [f"{name}{lag}" for name in names for lag in ("", "(t - tau)", "(t - tau - 0.7)")]
    equations = {
        name: " + ".join(f"({random.normal(0, 0.6):.3f})*{term}" for term in terms) + f" - {name}"
        for name in names
    }
    model = build(equations, nonnegative=False, tau=0)
    result = ed.thresholds(model, vary={"tau": (0, 20)})
    base = count_unstable(linearised(model, np.zeros(3)))
    for tau in np.linspace(0.1, 20, 40):
        expected = base + sum(2 * point.direction for point in result.thresholds if point.value < tau)
        assert count_unstable(linearised(model.with_parameters(tau=tau), np.zeros(3))) == expected
