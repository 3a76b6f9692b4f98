"""Negative, tiny, runaway and undefined solutions."""

import math
import pickle
import threading
import tracemalloc

import numpy as np
import pytest

import epidelay as ed
from epidelay._integrate import runs
from epidelay._integrate.batch import solve_batch
from epidelay._integrate.workspace import Workspace

DEEP_TROUGH = ed.Model(
    equations={"S": "0.01*(1 - S)", "I": "(4*S(t - 1) - 3)*I"}, history={"S": 0, "I": 1}, infected=["I"]
)


def log_infected(t):
    late = np.maximum(t - 1, 0)
    return 4 * (late - 100 * -np.expm1(-0.01 * late)) - 3 * t


def test_an_infection_returns_on_time_from_a_deep_trough():
    run = ed.simulate(DEEP_TROUGH, until=400)
    assert run["I"].min() < 1e-60
    assert np.log(run["I"]) == pytest.approx(log_infected(run.t), abs=1e-5)
    assert run.warnings == ()


@pytest.mark.parametrize("until", [200, 400])
def test_an_atol_that_hides_the_trough_is_reported(until):
    warnings = ed.simulate(DEEP_TROUGH, until=until, atol=1e-12).warnings
    assert any("I falls below what the tolerance can resolve" in warning for warning in warnings)


def test_a_trough_below_the_range_of_doubles_is_reported():
    model = ed.Model(equations={"I": "(t - 50)*I"}, history={"I": 1}, infected=["I"])
    assert "I falls below" in ed.simulate(model, until=70).warnings[0]
    with pytest.raises(ed.SimulationError, match="I had fallen below"):
        ed.simulate(model, until=100)


@pytest.mark.parametrize("atol", [None, 1e-10])
def test_plain_extinction_draws_no_warning(atol):
    assert ed.simulate(ed.load("sir"), until=50_000, atol=atol).warnings == ()
    assert (
        ed.simulate(ed.load("vaccination-treatment", scenario="example-5-7"), until=3000, atol=atol).warnings
        == ()
    )


def test_round_off_below_zero_is_not_called_negative():
    model = ed.Model(
        equations={"S": "-new", "E": "new - new(t - 3)", "I": "new(t - 3) - I/2"},
        definitions={"new": "2e-6*S*I"},
        history={"S": 1e6, "E": 0, "I": 0},
        initial={"I": 1},
        infected=["E", "I"],
    )
    run = ed.simulate(model, until=600)
    assert abs(run["E"][-1]) < 1e-2
    assert run.warnings == ()


def test_a_state_made_of_round_off_does_not_stall_the_solver():
    model = ed.Model(
        equations={"x": "1 + sin(t) - x", "y": "(x + 1)^2 - x^2 - 2*x - 1 - y"}, history={"x": 1, "y": 1}
    )
    run = ed.simulate(model, until=200)
    assert run["y"] == pytest.approx(np.exp(-run.t), abs=1e-8)
    assert run._steps < 5000
    assert run._negative == {}


def test_a_brief_dip_inside_one_step_is_seen():
    model = ed.Model(equations={"x": "2*(c - 5)", "c": 1}, history={"x": 24.99, "c": 0})
    assert ed.simulate(model, until=10)._negative == pytest.approx({"x": 4.9})


def test_negative_states_are_allowed_on_request():
    model = ed.Model(equations={"x": -1}, history={"x": 1}, nonnegative=False)
    assert ed.simulate(model, until=3).warnings == ()


@pytest.mark.parametrize(
    ("equation", "time", "words"),
    [
        ("y^2", 1, "y runs away"),
        ("y", 100 * math.log(10), "y runs away"),
        ("-sqrt(y)", 2, "not a finite number"),
        ("log(y - 2)", 0, "not a finite number"),
        ("-1/y", 0.5, "faster than time can be resolved"),
        ("1 - 2*step(y - 2)", 1, "flips back and forth"),
    ],
)
def test_failure_gives_the_time_the_state_and_the_solution_so_far(equation, time, words):
    with pytest.raises(ed.SimulationError, match=words) as caught:
        ed.simulate(ed.Model(equations={"y": equation}, history={"y": 1}), until=500, every=0.01)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.time == pytest.approx(time, rel=0.01)
    assert set(error.state) == {"y"}
    assert len(error.solution.t) == pytest.approx(error.time / 0.01, abs=1)
    assert np.isfinite(error.solution.values).all()


def test_memory_does_not_grow_with_the_horizon():
    model = ed.load("sis-saturated").with_parameters(tau=1)
    ed.simulate(model, until=100)
    tracemalloc.start()
    run = ed.simulate(model, until=1e5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert run._steps > 100_000
    assert peak < 200_000


def test_a_long_delay_grows_the_stored_past():
    model = ed.Model(equations={"y": "-y(t - 200.5*pi)"}, history={"y": "sin(t)"}, nonnegative=False)
    run = ed.simulate(model, until=1200, rtol=1e-10)
    assert run["y"] == pytest.approx(np.sin(run.t), abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"until": 0},
        {"until": math.nan},
        {"until": 1, "every": -1},
        {"until": 1e9, "every": 1e-3},
        {"until": 1, "t_eval": [0.5, 0.2]},
        {"until": 1, "t_eval": [2]},
        {"until": 1, "t_eval": [math.nan]},
        {"until": 1, "rtol": 0},
        {"until": 1, "atol": -1},
        {"until": 1, "dt": 0.1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ed.InputError):
        ed.simulate(ed.load("sir"), **options)


@pytest.mark.parametrize("rtol", [1e-3, 1e-9])
def test_the_stepper_stays_inside_its_arrays(rtol, monkeypatch):
    """Kernels have no bounds checks, so fence every array with NaN: reading or writing one shows."""
    model = ed.Model(
        equations={
            "x": "1 - 1e5*x*step(t - 1) - x(t - 0.01) + gamma_memory(y(t - 0.3), 1, 2.5)",
            "y": "uniform_memory(x, 0, 1) - y(t - lag)",
            "z": "x(t - 2) - z",
        },
        history={"x": "2 + sin(t)", "y": 1, "z": 0},
        parameters={"lag": 0},
        pulses=[{"every": 3, "set": {"y": "y + z(t - 1)"}}],
    )._extended(outputs={"sum": "x + y(t - 1)"})

    def solve():
        monkeypatch.setattr(runs, "_thread", threading.local())
        return solve_batch(model, [], [[]], t_eval=np.arange(21), rtol=rtol, peaks_from=0)

    expected, fences, hold = solve(), [], Workspace.hold

    def hold_fenced(self, name, values, dtype=np.float64):
        array = np.ascontiguousarray(values, dtype=dtype)
        block = np.full(array.nbytes // 8 + 128, np.nan)
        fences.extend([block[:64], block[-64:]])
        inside = block[64:-64].view(dtype).reshape(array.shape)
        inside[...] = array
        return hold(self, name, array if name == "outputs" else inside, dtype)

    monkeypatch.setattr(Workspace, "hold", hold_fenced)
    fenced = solve()
    assert not fenced.failures
    assert (fenced.values == expected.values).all()
    assert np.isnan(fences).all()


def test_a_population_may_decay_until_its_products_underflow():
    model = ed.Model(
        equations={"S": "-new - 0.7*S", "I": "new - 1.2*I", "R": "0.5*I - 0.7*R"},
        definitions={"new": "0.49*S*I(t - 0.05)/(S + I + R)"},
        history={"S": 1, "I": 1e-6, "R": 0},
    )
    run = ed.simulate(model, until=900, rtol=1e-10)
    assert run.values.sum(axis=1) == pytest.approx((1 + 1e-6) * np.exp(-0.7 * run.t), rel=1e-5, abs=0)
    assert run._steps < 30_000
