import math

import numpy as np
import pytest

import epidelay as ed
from epidelay._integrate.batch import solve_batch

MODELS = {
    "tau": ed.load("sis-saturated"),
    "T": ed.load("seir-memory"),
    "shape": ed.load("seir-memory", scenario="gamma-kernel"),
    "t1": ed.load("vaccination-treatment", scenario="late-vaccination"),
    "gap": ed.load("sir")._extended(
        {"parameters": {"gap": 1}, "pulses": [{"every": "gap", "set": {"S": "0.9*S"}}]}
    ),
    "gamma": ed.load("sis-saturated").with_history(I="1.1*endemic(I)"),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_batch_equals_single_runs_and_marks_invalid_rows(name):
    model, values, times = MODELS[name], [0.5, 0, 2.5, -1, 1], [1, 5, 20]
    batch = solve_batch(model, [name], np.c_[values], t_eval=times)
    for row, value in enumerate(values):
        try:
            expected = ed.simulate(model.with_parameters({name: value}), until=20, t_eval=times).values
        except ed.EpidelayError as error:
            assert batch.failures[row] == str(error)
        else:
            assert (batch.values[row] == expected).all()


def test_a_runaway_row_does_not_disturb_the_next():
    model = ed.Model(equations={"y": "a*y^2"}, history={"y": 1}, parameters={"a": 0})
    batch = solve_batch(model, ["a"], [[1], [-1]], t_eval=[0.5, 3])
    assert list(batch.failures) == [0]
    assert batch.values[..., 0] == pytest.approx(np.array([[2, np.nan], [2 / 3, 0.25]]), nan_ok=True)


def test_peaks_match_the_closed_form_for_sir():
    model = ed.load("sir")._extended(outputs={"infected": "I", "susceptible": "S"})
    betas = np.linspace(0.2, 2, 19)
    batch = solve_batch(model, ["beta"], betas[:, None], t_eval=[300], peaks_from=0, rtol=1e-10)
    threshold = 100 / betas
    assert batch.peaks[:, 0] == pytest.approx(1000 - threshold * (1 + np.log(999 / threshold)), rel=1e-9)
    assert (batch.peaks[:, 1] == 999).all()
    at_peak = ed.simulate(model.with_parameters(beta=2), until=300)(batch.peak_times[-1, 0])
    assert at_peak[0] == pytest.approx(50, rel=1e-5)


def test_peaks_count_only_from_the_time_given():
    model = ed.Model(equations={"y": "-y"}, history={"y": 1})._extended(outputs={"y": "y(t - 1)"})
    batch = solve_batch(model, [], [[]], t_eval=[9], peaks_from=3)
    assert (batch.peaks[0, 0], batch.peak_times[0, 0]) == pytest.approx((math.exp(-2), 3))
