"""Stiffness, tiny and long delays, both kinds of memory and a switch, in random mixtures."""

import numpy as np
import pytest

import epidelay as ed

# Each parameter is drawn between these powers of ten. Those marked True are sometimes zero.
RANGES = {
    **{"mu": (-4, -1, False), "N": (0, 9, False), "seed": (-9, -2, False), "t1": (-1, 2, False)},
    **{"s": (-1, 4, False), "g": (-1.3, 1, False), "R0": (-0.3, 1, False), "k": (0, 3, True)},
    **{"w": (-3, -1, True), "v": (-3, 0, True), "growth": (-2, -1, True), "mean": (-3, 1, True)},
    **{"d1": (-7, 1, True), "d2": (-3, 1, True), "d3": (-6, 2, True), "a": (-3, 1, True), "b": (-3, 1, True)},
}
MODEL = ed.Model(
    equations={
        "S": "mu*N - new - mu*S + w*R(t - d3) - v*S*step(t - t1)",
        "E": "new - (s + mu)*E",
        "I": "s*gamma_memory(E, mean, shape) - (g + mu)*I",
        "R": "g*uniform_memory(I, a, a + b) - (w + mu)*R + v*S*step(t - t1)",
    },
    definitions={"new": "R0*g*S*I(t - d1)/(N + k*I(t - d2))"},
    history={"S": "N", "E": 0, "I": "seed*N*exp(growth*t)", "R": 0},
    infected=["E", "I"],
    parameters=dict.fromkeys([*RANGES, "shape"], 1),
)


@pytest.mark.parametrize("seed", range(40))
def test_every_tolerance_is_met_in_few_steps(seed):
    random = np.random.default_rng(seed)
    values = {
        name: 0 if may_vanish and random.random() < 0.3 else 10 ** random.uniform(low, high)
        for name, (low, high, may_vanish) in RANGES.items()
    }
    model = MODEL.with_parameters(values, shape=random.choice([1, 2, 3.3, 5.807]))
    tight = ed.simulate(model, until=200, every=10, rtol=1e-9)
    for rtol in (1e-4, 1e-6):
        run = ed.simulate(model, until=200, every=10, rtol=rtol)
        assert run.values == pytest.approx(tight.values, rel=50 * rtol, abs=1e-250)
        assert run._steps < 6000
