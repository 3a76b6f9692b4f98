import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammainc

import epidelay as ed

GAMMA = ed.Model(
    equations={"y": "rate*gamma_memory(y, mean, shape)*(1 + rate*mean/shape)^shape"},
    history={"y": "exp(rate*t)"},
    parameters={"rate": 0.5, "mean": 2, "shape": 1},
)


@pytest.mark.parametrize("shape", [0.05, 0.5, 1, 1.3, 2, 2.5, 3 - 1e-11, 3 + 1e-11, 5.807, 40.5])
@pytest.mark.parametrize("mean", [0, 1e-6, 2])
def test_gamma_memory_keeps_an_exponential_history_going(shape, mean):
    run = ed.simulate(GAMMA.with_parameters(shape=shape, mean=mean), until=6)
    assert run["y"] == pytest.approx(np.exp(0.5 * run.t), rel=1e-7)
    assert run.states == ("y",)


STEP_RESPONSE = ed.Model(
    equations={"u": 0}, history={"u": 0}, initial={"u": 1}, parameters={"shape": 1}
)._extended(outputs={"memory": "gamma_memory(u, 3, shape)"})


@settings(max_examples=15)
@given(st.floats(0.3, 12))
def test_the_step_response_is_the_gamma_distribution(shape):
    run = ed.simulate(STEP_RESPONSE.with_parameters(shape=shape), until=12, every=0.25)
    assert run._outputs[:, 0] == pytest.approx(gammainc(shape, run.t * shape / 3), abs=1e-7)


@pytest.mark.parametrize(("start", "end"), [(0, 2), (1, 2), (0, 1e-6), (1, 1), (1e-3, 0.1), (0, 0)])
def test_uniform_memory_keeps_an_exponential_history_going(start, end):
    width = 0.5 * (end - start)
    transform = math.exp(-0.5 * start) * (-math.expm1(-width) / width if width else 1)
    model = ed.Model(
        equations={"y": "0.5*uniform_memory(y, a, b)/k"},
        history={"y": "exp(t/2)"},
        parameters={"a": start, "b": end, "k": transform},
    )
    run = ed.simulate(model, until=10)
    assert run["y"] == pytest.approx(np.exp(0.5 * run.t), rel=1e-7)


def test_uniform_memory_from_a_constant_history_equals_its_differential_form():
    history = {"S": 10, "I": 0.5}
    rates = {"S": "1 - 0.3*S*W - 0.1*S", "I": "0.3*S*W - I"}
    kernel = ed.Model(
        equations=rates, history=history, definitions={"W": "uniform_memory(I^2/(1 + I), 0.5, 2)"}
    )
    plain = ed.Model(
        equations={**rates, "W": "(g(t - 0.5) - g(t - 2))/1.5"},
        history={**history, "W": 0.25 / 1.5},
        definitions={"g": "I^2/(1 + I)"},
    )
    expected = ed.simulate(plain, until=20, rtol=1e-12).values[:, :2]
    assert ed.simulate(kernel, until=20).values == pytest.approx(expected, rel=1e-6)


def test_uniform_memory_leaves_no_residue_as_an_infection_dies_out():
    transform = math.expm1(2.0) / 2
    model = ed.Model(equations={"I": f"-2*I + uniform_memory(I, 0, 2)/{transform}"}, history={"I": "exp(-t)"})
    assert ed.simulate(model, until=100)["I"][-1] == pytest.approx(math.exp(-100), rel=1e-5, abs=0)


def test_nested_and_delayed_memories():
    transform = 1 / 1.5 * -math.expm1(-0.5) / 0.5 * math.exp(-0.5 * 0.7) / 1.25**2
    inner = "delay(uniform_memory(gamma_memory(y, 1, 2), 0, 1), 0.7)"
    model = ed.Model(equations={"y": f"0.5*exp_memory({inner}, 1)/{transform}"}, history={"y": "exp(t/2)"})
    assert ed.simulate(model, until=8)["y"][-1] == pytest.approx(math.exp(4), rel=1e-7)


def test_a_memory_of_time_itself():
    model = ed.Model(equations={"y": "exp_memory(cos(t), 1)"}, history={"y": 1}, nonnegative=False)
    run = ed.simulate(model, until=9)
    assert run["y"] == pytest.approx(1.5 + (np.sin(run.t) - np.cos(run.t)) / 2, abs=1e-7)


def test_seir_memory_equals_the_form_with_z_as_a_state():
    kernel = ed.load("seir-memory").with_parameters(T=0.58)
    document = kernel._document
    state = ed.Model(
        equations={**document["equations"], "Z": "(S - Z)/T"},
        history={**document["history"], "Z": 2},
        parameters=dict(kernel.parameters),
    )
    expected = ed.simulate(state, until=100, rtol=1e-11).values[:, :4]
    assert ed.simulate(kernel, until=100, rtol=1e-11).values == pytest.approx(expected, rel=1e-8)
