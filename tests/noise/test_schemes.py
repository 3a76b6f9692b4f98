"""The stepper against exact solutions, driven by Brownian increments that the tests supply."""

import math

import numpy as np
import pytest
from scipy import stats

import epidelay as ed
from epidelay._codegen.function import CompiledFunction
from epidelay._integrate.start import constant_values
from epidelay._integrate.stochastic.kernel.layout import LANES
from epidelay._integrate.stochastic.normals import Normals
from epidelay._integrate.stochastic.plan import Plan
from epidelay._integrate.stochastic.stepper import Stepper

STEPS = np.array([16, 32, 64, 128])
FINEST = 2048


def linear(noise, drift="-0.7*x", **more):
    return ed.Model(equations={"x": drift}, noise=noise, history={"x": 1}, nonnegative=False, **more)


def driven(model, normals, until=1.0):
    """The end of each path, for `normals[block, step, source, lane]`."""
    plan = Plan(model, constant_values(model, noise=True), np.array([until]), until / normals.shape[1], 0, {})
    stepper, ends = Stepper(plan), np.empty((len(normals), len(model.states), LANES))
    for block, end in zip(normals, ends, strict=True):
        stepper.solve(end, lambda out, block=block: np.copyto(out, block))
    return ends[:, 0]


def coarsened(normals, steps):
    blocks, finest, *rest = normals.shape
    return normals.reshape(blocks, steps, -1, *rest).sum(axis=2) / math.sqrt(finest / steps)


def order(errors):
    return -np.polyfit(np.log(STEPS), np.log(np.abs(errors)), 1)[0]


@pytest.mark.parametrize(
    ("noise", "intensities", "scheme", "expected"),
    [
        ({"x": "0.8*x"}, [0.8], "Milstein", 1.0),
        ({"a": {"x": "0.6*x"}, "b": {"x": "-0.5*x"}}, [0.6, -0.5], "Milstein", 1.0),
        ({"x": "0.8*abs(x)"}, [0.8], "Euler-Maruyama", 0.5),
    ],
)
def test_strong_order_on_geometric_brownian_motion(noise, intensities, scheme, expected):
    model, sigma = linear(noise), np.array(intensities)
    normals = np.random.default_rng(1).normal(size=(100, STEPS[-1], len(sigma), LANES))
    exact = np.exp(-0.7 - sigma @ sigma / 2 + sigma @ coarsened(normals, 1)[:, 0])
    errors = [np.abs(driven(model, coarsened(normals, steps)) - exact).mean() for steps in STEPS]
    assert ed.simulate(model, until=1, paths=1).scheme == scheme
    assert order(errors) == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize("amplitude", ["0.8*x", "0.8*abs(x)"])
def test_weak_order_is_one(amplitude):
    """Each step multiplies x by an independent factor, whose moments Gauss–Hermite nodes give exactly."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(LANES)
    factors = [
        driven(linear({"x": amplitude}), nodes[None, None, None], until=1 / steps)[0] for steps in STEPS
    ]
    moments = np.average(np.square(factors), weights=weights, axis=1) ** STEPS
    assert order(moments - math.exp(-1.4 + 0.64)) == pytest.approx(1.0, abs=0.05)


@pytest.mark.parametrize("tau", [0.5, 0.3137, 0.004])
def test_strong_order_one_with_a_delay_in_the_drift(tau):
    """Against variation of constants, x = Φ·(1 - ∫ x(s - τ)/Φ ds), on a far finer grid."""
    normals = np.random.default_rng(2).normal(size=(20, FINEST, 1, LANES))
    grid = np.arange(FINEST + 1) / FINEST
    wiener = np.cumsum(np.insert(normals[:, :, 0].swapaxes(0, 1), 0, 0.0, axis=0), axis=0) / math.sqrt(FINEST)
    phi = np.exp(0.8 * wiener - 0.32 * grid[:, None, None])
    x, integral = np.ones_like(phi), 0.0
    for step in range(1, FINEST + 1):
        back, part = divmod(max(step - 0.5 - tau * FINEST, 0.0), 1)
        delayed = (1 - part) * x[int(back)] + part * x[int(back) + 1] if part else x[int(back)]
        integral = integral + delayed * (1 / phi[step - 1] + 1 / phi[step]) / (2 * FINEST)
        x[step] = phi[step] * (1 - integral)
    model = linear({"x": "0.8*x"}, "-x(t - tau)", parameters={"tau": tau})
    errors = [np.abs(driven(model, coarsened(normals, steps)) - x[-1]).mean() for steps in STEPS]
    assert order(errors) == pytest.approx(1.0, abs=0.15)


@pytest.mark.parametrize(
    ("noise", "tau", "scheme"),
    [
        ({"x": "x", "y": "y"}, 1, "Milstein"),
        ({"x": "1", "y": "sin(t)"}, 1, "Milstein"),
        ({"flow": {"x": "-x*y", "y": "x*y"}}, 1, "Milstein"),
        ({"a": {"x": "x + y", "y": "y"}, "b": {"x": "2*x - y", "y": "2*y"}}, 1, "Milstein"),
        ({"x": "y(t - tau)"}, 1, "Milstein"),
        ({"x": "x(t - tau)"}, 0, "Milstein"),
        ({"x": "x(t - tau)"}, 1, "Euler-Maruyama"),
        ({"x": "y", "y": "x"}, 1, "Euler-Maruyama"),
        ({"x": "x*y", "y": "x*y"}, 1, "Euler-Maruyama"),
        ({"x": "sqrt(x)"}, 1, "Euler-Maruyama"),
    ],
)
def test_milstein_is_used_only_where_it_has_order_one(noise, tau, scheme):
    model = ed.Model(
        equations={"x": "-x", "y": "-y"}, noise=noise, history={"x": 1, "y": 1}, parameters={"tau": tau}
    )
    assert ed.simulate(model, until=0.01, paths=1).scheme == scheme


def test_every_function_works_on_rows_of_paths():
    amplitude = (
        "exp(x) + log(2 + x^2) + sqrt(1 + x^2) + sin(x)*cos(t + p) + tanh(x) + cosh(x) - sinh(x) + atan(x)"
        " + abs(x) + min(x, 0.2) + max(x, -0.1, p) + step(x) + piecewise(x < 0, p^x, x > 1, 3, (2 + x^2)^p)"
    )
    model = ed.Model(
        equations={"y": "0", "x": "0"},
        noise={"x": "1", "y": amplitude},
        history={"x": 0, "y": 0},
        parameters={"p": 0.3},
        nonnegative=False,
    )
    normals = np.zeros((1, 2, 2, LANES))
    normals[0, 0, 0], normals[0, 1, 1] = np.linspace(-2, 2, LANES), 1.0
    system = model._system
    plain = CompiledFunction([system.noise[1].amplitudes[0]], system.states[1:], system.parameters)
    assert driven(model, normals, until=2)[0] == pytest.approx(plain(normals[0, 0, :1].T, [0.3], 1.0)[:, 0])


def test_normal_numbers_are_normal_and_independent():
    first, second = np.empty((2, 2_000_000))
    Normals(0, 0).fill(first)
    Normals(0, 1).fill(second)
    tail = np.array([1e-5, 5e-5, 1.3e-4, 5e-4, 2e-3])
    probabilities = np.concatenate([[0], tail, np.linspace(0.005, 0.995, 199), 1 - tail[::-1], [1]])
    counts = np.histogram(first, stats.norm.ppf(probabilities))[0]
    assert stats.chisquare(counts, np.diff(probabilities) * len(first)).pvalue > 0.01
    for other in (second, np.roll(first, 1), np.roll(first, LANES)):
        assert abs(first @ other) < 4 * math.sqrt(len(first))
