"""With the noise at zero, an ensemble is the deterministic solution, for the whole model language."""

import numpy as np
import pytest

import epidelay as ed

PULSES = [{"every": 0.7321, "set": {"x": "x/2 + 0.1*x(t - 0.2)"}}, {"at": [0, 1.5], "set": {"x": "x + 1"}}]
CASES = {
    "no delay": {"drift": "x*(1 - x/3)"},
    "zero delay": {"drift": "-x(t - tau)", "tau": 0},
    "tiny delay": {"drift": "-x(t - tau)", "tau": 1e-11},
    "delay within a step": {"drift": "-x(t - tau)", "tau": 3e-4},
    "off-grid delays": {"drift": "-x(t - tau) + 0.2*x(t - 2*tau)", "tau": 0.61803},
    "delay past the end": {"drift": "-x(t - tau)", "tau": 20, "history": "cos(t)"},
    "varying history": {"drift": "-x(t - tau)", "history": "1 + sin(3*t)"},
    "history with a jump": {"drift": "-x(t - tau)", "history": "1 + 2*step(t + 0.3333)"},
    "history that jumps at zero": {"drift": "-x(t - tau)", "history": "step(t)"},
    "initial jump": {"drift": "-x(t - tau)", "history": 0, "initial": {"x": 1}},
    "pulses": {"drift": "-x(t - tau)", "pulses": PULSES},
    "switches in t": {"drift": "2*step(t - 1.2345) - x + step(sin(4*t))"},
    "seasons": {"drift": "cos(2*t)*x(t - tau)"},
    "exponential memory": {"drift": "-exp_memory(x, tau)", "history": "cos(t)"},
    "gamma memory": {"drift": "-gamma_memory(x^2, tau, 5.807) + 1", "history": "1 + exp(t)"},
    "small shape": {"drift": "-gamma_memory(x, tau, 0.3)", "history": 0, "initial": {"x": 1}},
    "memory of no length": {"drift": "-gamma_memory(x, tau, 2) - uniform_memory(x, 0, tau)", "tau": 0},
    "tiny memory": {"drift": "-gamma_memory(x, tau, 2) - uniform_memory(x, 0, tau)", "tau": 1e-4},
    "uniform memory": {"drift": "-uniform_memory(x, 0.2, tau)", "history": "cos(2*t)", "pulses": PULSES},
    "uniform memory to now": {"drift": "-uniform_memory(x, 0, tau)"},
    "nested memories": {"drift": "-exp_memory(uniform_memory(x(t - 0.1), 0, tau), 0.3)"},
    "nested, varying": {"drift": "-uniform_memory(exp_memory(x*cos(t), 0.3), 0, tau)", "history": "cos(t)"},
}


def model_of(drift, tau=0.91237, history=1, **more):
    return ed.Model(
        equations={"x": drift},
        history={"x": history},
        noise={"x": "sigma*x"},
        parameters={"tau": tau, "sigma": 0},
        nonnegative=False,
        **more,
    )


def error(model, **options):
    times = [0, 0.1234567, 1.5, 1.5, 2.71828, 4]
    exact = ed.simulate(model, until=4, t_eval=times, rtol=1e-10).values
    ensemble = ed.simulate(model, until=4, t_eval=times, paths=2, **options)
    assert not ensemble.std.any()
    return np.abs(ensemble.mean - exact).max() / np.abs(exact).max()


@pytest.mark.parametrize("case", CASES)
def test_default_step_is_accurate_and_the_drift_has_order_two(case):
    model = model_of(**CASES[case])
    assert error(model) < 1e-4
    steps = [0.04, 0.02, 0.01, 0.005, 0.0025]
    errors = [error(model, dt=dt) for dt in steps]
    if errors[0] > 1e-9:
        # After a jump, a kernel that is infinite at zero leaves a solution like t^(1 + shape).
        expected = 1.3 if case == "small shape" else 2
        assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(expected, abs=0.25)


def test_saturated_sis_model_meets_its_reference_value():
    model = ed.load("sis-saturated").with_parameters(tau=1, sigma1=0, sigma2=0)
    ensemble = ed.simulate(model, until=50, paths=1)
    assert ensemble.mean[-1] == pytest.approx([0.768881634, 2.249786331], rel=1e-4)
    assert not ensemble.warnings


def test_equations_that_turn_negative_are_followed_and_reported():
    model = ed.load("four-delays").with_parameters(eta=1).with_history(u=10, v=1, w=1)
    ensemble = ed.simulate(model, until=0.3, paths=1)
    assert ensemble.mean[-1] == pytest.approx(ed.simulate(model, until=0.3).values[-1], rel=1e-3)
    assert ensemble["u"][-1] < 0
    assert "no [noise] table" in ensemble.warnings[0]
    assert "equations themselves" in ensemble.warnings[1]
