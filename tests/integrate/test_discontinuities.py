import math

import numpy as np
import pytest

import epidelay as ed


def solve(equation, history=0, until=10, rtol=1e-8, every=None, **tables):
    model = ed.Model(equations={"u": equation}, history={"u": history}, nonnegative=False, **tables)
    return ed.simulate(model, until=until, rtol=rtol, every=every)


def impulse_response(t):
    """The solution of u' = -u(t - 1) that is 0 before t = 0 and 1 at it."""
    return sum((-1) ** k * np.maximum(t - k, 0) ** k / math.factorial(k) * (t >= k) for k in range(12))


def test_a_jump_at_the_start():
    run = solve("-u(t - 1)", initial={"u": 1}, rtol=1e-10)
    assert run["u"][-1] == pytest.approx(19223 / 362880, abs=1e-11)
    assert run["u"] == pytest.approx(impulse_response(run.t), abs=1e-10)
    assert (run(-0.5)[0], run(0)[0]) == (0, 1)


def test_pulses_pass_through_the_delay():
    run = solve("-u(t - 1)", pulses=[{"at": [0.3, 2.55], "set": {"u": "u + 1"}}], every=0.05)
    later = np.round(run.t - 2.55, 12)
    assert run["u"] == pytest.approx(impulse_response(run.t - 0.3) + impulse_response(later), abs=1e-7)
    assert run._steps < 80


def test_repeated_pulses_report_the_value_after_each():
    run = solve("0", 1, until=0.7, every=0.1, pulses=[{"every": 0.1, "set": {"u": "2*u"}}])
    assert run["u"].tolist() == [2.0**k for k in range(8)]
    assert run(run.t)[:, 0].tolist() == run["u"].tolist()


def test_a_pulse_sets_all_states_from_the_values_before_it():
    model = ed.Model(
        equations={"a": 0, "b": 0},
        history={"a": 1, "b": 5},
        parameters={"gap": 2},
        pulses=[{"every": "gap", "start": 0, "until": 4, "set": {"a": "b", "b": "a"}}],
    )
    assert ed.simulate(model, until=7, every=1)["a"].tolist() == [5, 5, 1, 1, 5, 5, 5, 5]


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("step(t - 3.3)", 6.7),
        ("piecewise(5 <= t < 5.000001, 1e6, 0)", 1),
        ("piecewise(t < 1 or t > 9, 1, t < 2, 5, 0)", 7),
        ("step(sin(2*pi*t) - 0.5)", 10 / 3),
        ("step(sin(200*pi*t))", 5),
        ("step(1e-6 - (t - 5)^2)", 2e-3),
        ("abs(t - 4) + max(0, t - 9)", 26.5),
        ("delay(step(t), 2.5)", 7.5),
    ],
)
def test_switches_in_time_are_hit_exactly(rate, total):
    assert solve(rate)["u"][-1] == pytest.approx(total, rel=1e-7)


def test_a_smooth_bump_in_time_is_not_stepped_over():
    assert solve("exp(-(t - 700)^2)", until=1000)["u"][-1] == pytest.approx(math.sqrt(math.pi), rel=1e-6)


def test_a_jump_in_the_history():
    run = solve("u(t - 1)", "piecewise(-0.4 < t < -0.399, 1000, 0)", until=1)
    assert run["u"][-1] == pytest.approx(1, rel=1e-10)


def test_a_switch_on_the_state():
    model = ed.Model(equations={"x": 1, "y": "step(x - 100.5)"}, history={"x": 1, "y": 0})
    assert ed.simulate(model, until=200)["y"][-1] == pytest.approx(100.5, rel=1e-6)


def test_many_delays_do_not_multiply_the_steps():
    lags = np.sqrt(np.arange(2, 42))
    equation = "-u + (" + " + ".join(f"u(t - {lag})" for lag in lags) + ")/50"
    run, tight = (solve(equation, initial={"u": 1}, until=40, rtol=rtol) for rtol in (1e-8, 1e-12))
    assert run.values == pytest.approx(tight.values, rel=1e-6)
    assert run._steps < 2500
