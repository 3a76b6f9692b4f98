import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import epidelay as ed
from epidelay._integrate import tableaus


def signed(equations, history, **tables):
    return ed.Model(equations=equations, history=history, nonnegative=False, **tables)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10, 1e-12])
def test_the_error_follows_the_tolerance_between_steps_too(rtol):
    run = ed.simulate(signed({"y": "-y(t - pi/2)"}, {"y": "sin(t)"}), until=20, rtol=rtol)
    assert np.abs(run["y"] - np.sin(run.t)).max() < 10 * rtol
    between = np.linspace(-1, 20, 777)
    assert np.abs(run(between)[:, 0] - np.sin(between)).max() < 10 * rtol


@pytest.mark.parametrize(("rtol", "order", "step"), [(0.1, 5, 0.1), (1e-5, 8, 0.5)])
def test_order_of_convergence(rtol, order, step):
    model = ed.Model(
        equations={"y": "y(t - 1)*exp(1)*cos(t)/exp(sin(t - 1) - sin(t) + 1)"}, history={"y": "exp(sin(t))"}
    )
    errors = []
    for h in (step, step / 2):
        run = ed.simulate(model.with_history(y="exp(sin(t))"), until=200 * step, rtol=rtol, max_step=h)
        errors.append(np.abs(run["y"] - np.exp(np.sin(run.t))).max())
    assert math.log2(errors[0] / errors[1]) > order - 0.7


@pytest.mark.parametrize("pair", [tableaus.fifth_order(), tableaus.eighth_order()])
def test_dense_output_meets_the_quadrature_conditions(pair):
    degree, nodes = len(pair.dense), pair.nodes
    moments = pair.dense[:, : len(nodes)] @ np.vander(nodes, degree, increasing=True)
    assert moments == pytest.approx(np.diag(1 / np.arange(1, degree + 1)), abs=1e-10)


LINEAR = ed.Model(
    equations={"x": "a*x + b*x(t - tau)"},
    history={"x": "exp(root*t)"},
    parameters={"a": 0, "b": 0, "tau": 0, "root": 0},
)


@settings(max_examples=150)
@given(st.floats(-30, 0.5), st.floats(0.1, 0.9), st.floats(-9, 0.3))
def test_exponential_solutions_for_any_size_of_delay(a, share, log_tau):
    tau, b = 10**log_tau, share * (abs(a) + 0.1)
    root = a + lambertw(b * tau * math.exp(-a * tau)).real / tau
    run = ed.simulate(LINEAR.with_parameters(a=a, b=b, tau=tau, root=root), until=8, rtol=1e-9)
    assert run["x"] == pytest.approx(np.exp(root * run.t), rel=3e-7, abs=0)


def test_zero_and_tiny_delays_are_the_ode_limit():
    def seir(_, y):
        s, e, i, r = y
        new = 0.5 * s * i / 1000
        return [1 - new - 0.001 * s, new - 0.201 * e, 0.2 * e - 0.201 * i, 0.2 * i - 0.001 * r]

    def solve(tau):
        return ed.simulate(ed.load("seir").with_parameters(tau=tau), until=1000, every=100, rtol=1e-11)

    ode, tiny, small = solve(0), solve(1e-6), solve(1e-3)
    truth = solve_ivp(seir, (0, 1000), [999, 0, 1, 0], "DOP853", t_eval=ode.t, rtol=1e-13, atol=1e-20).y.T
    assert ode.values == pytest.approx(truth, rel=1e-8)
    # The effect of a short delay is proportional to it, so the tiny one is felt and not just dropped.
    assert 1e3 * (tiny.values - ode.values) == pytest.approx(small.values - ode.values, rel=1e-2, abs=1e-5)
    assert tiny._steps < 1.2 * ode._steps + 20


@pytest.mark.parametrize("lag", [0, 1e-7, 0.01, 1])
def test_a_stiff_delay_equation_and_its_dense_output(lag):
    model = signed(
        {"y": "-1e7*(y - sin(t)) + cos(t) + y(t - tau) - sin(t - tau)"},
        {"y": "sin(t)"},
        parameters={"tau": lag},
    )
    run = ed.simulate(model, until=30)
    assert np.abs(run["y"] - np.sin(run.t)).max() < 1e-7
    assert run._steps < 3000


@pytest.mark.parametrize("rate", [1e4, 1e12, 1e20])
def test_stiffness_of_any_degree_is_noticed(rate):
    run = ed.simulate(
        ed.Model(equations={"y": f"{rate}*(x - y)", "x": "sin(t)"}, history={"x": 1, "y": 1}), until=20
    )
    assert run["y"][1:] == pytest.approx(2 - np.cos(run.t[1:]) - np.sin(run.t[1:]) / rate, rel=1e-7)
    assert run._steps < 3000


def test_robertsons_stiff_reactions():
    model = ed.Model(
        equations={"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"},
        history={"a": 1, "b": 0, "c": 0},
    )
    run = ed.simulate(model, until=1e11, t_eval=[1e11])
    # The reference solution of the Bari test set for initial value problems.
    assert run.values[0] == pytest.approx(
        (2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505), rel=1e-6
    )
    assert run._steps < 3000


def test_results_do_not_depend_on_the_output_grid():
    model = ed.load("sis-saturated").with_parameters(tau=1)
    coarse, fine = ed.simulate(model, until=50, every=10), ed.simulate(model, until=50, every=0.01)
    assert (coarse.values == fine.values[::1000]).all()
    assert coarse(fine.t) == pytest.approx(fine.values, rel=1e-12)


def test_the_size_of_the_population_does_not_matter():
    small = ed.simulate(ed.load("seir").with_parameters(N=1, tau=2).with_history(S=0.999, I=1e-3), until=400)
    large = ed.simulate(ed.load("seir").with_parameters(N=1e9, tau=2).with_history(S=999e6, I=1e6), until=400)
    assert large.values == pytest.approx(1e9 * small.values, rel=1e-7)


def test_a_large_sparse_model_goes_stiff_too():
    size = 150
    equations = {f"x{i}": f"x{i - 1} - x{i}" for i in range(1, size)}
    model = ed.Model(
        equations={"x0": "1e6*(1 - x0)", **equations}, history={"x0": 1 - 1e-4, **dict.fromkeys(equations, 1)}
    )
    run = ed.simulate(model, until=20)
    assert run["x1"][1:] == pytest.approx(1 - 1e-10 * np.exp(-run.t[1:]), abs=1e-8)
    assert run._steps < 3000
