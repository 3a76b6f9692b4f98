"""Trajectories that were computed independently, by the method of steps on SciPy's solvers."""

import numpy as np
import pytest

import epidelay as ed

TRAJECTORIES = [
    ("vaccination-treatment", {"tau": 0.8, "delta": 0.5}, 10, (1.437354597, 9.411827564, 6.534150933)),
    ("vaccination-treatment", {"tau": 0.8, "delta": 0.5}, 50, (1.997824554, 6.008423551, 5.989442579)),
    ("vaccination-treatment", {"tau": 7, "c": 3}, 100, (1.224799204, 10.13071846, 7.184064801)),
    ("seir-memory", {"T": 0.58}, 50, (0.438649143, 3.917918069, 4.480027087)),
    (
        "four-delays",
        {"tau": 0.2, "delta": 0.5, "mu": 1, "eta": 0.3},
        5,
        (1.691724633, 1.311720978, 0.996619878),
    ),
    ("sis-saturated", {"tau": 1}, 50, (0.768881634, 2.249786331)),
]


@pytest.mark.parametrize(("name", "parameters", "until", "expected"), TRAJECTORIES)
def test_the_papers_models(name, parameters, until, expected):
    run = ed.simulate(ed.load(name).with_parameters(parameters), until=until, rtol=1e-10)
    assert run.values[-1, : len(expected)] == pytest.approx(expected, abs=1e-7)
    assert run.warnings == ()


def test_pauls_test_problem():
    model = ed.Model(equations={"y": "2*y(t-2)/(1 + y(t-2)^7) - y"}, history={"y": 0.5})
    assert ed.simulate(model, until=20, rtol=1e-12)["y"][-1] == pytest.approx(1.202617750066, abs=1e-10)


def test_kermack_mckendrick_with_two_delays():
    model = ed.Model(
        equations={"S": "-S*I(t-1) + I(t-10)", "I": "S*I(t-1) - I", "R": "I - I(t-10)"},
        history={"S": 5, "I": 0.1, "R": 1},
    )
    run = ed.simulate(model, until=40, rtol=1e-10)
    assert run.values[-1] == pytest.approx((0.0912491206, 0.0202995003, 5.9884513791), abs=1e-9)


def test_example_5_1_turns_stiff_and_runs_away():
    model = ed.load("vaccination-treatment").with_parameters(tau=2).with_history(x=2.1, y=6, z=6)
    run = ed.simulate(model, until=120, every=0.1)
    assert run(40)[1] == pytest.approx(98.71423, rel=1e-6)
    assert run(60)[1] == pytest.approx(1.484212e7, rel=1e-6)
    assert run["y"].max() > 1e26
    assert 0 < run._stiff_steps < 5000


def test_runaway_with_r0_below_one():
    model = ed.load("vaccination-treatment").with_parameters(r=4.2, tau=0.5).with_history(x=7, y=10, z=10)
    assert ed.simulate(model, until=10)["y"].max() > 9e5


def test_delayed_vaccination_drives_u_negative():
    run = ed.simulate(ed.load("four-delays").with_parameters(eta=1).with_history(u=10), until=1)
    assert run._negative == pytest.approx({"u": 0.228979}, abs=1e-6)
    assert "u turns negative at t = 0.228979" in run.warnings[0]
    assert run["u"].min() < -1


@pytest.mark.parametrize("name", ed.models())
def test_every_catalog_scenario_runs(name):
    model = ed.load(name)
    for variant in (model, *map(model.with_scenario, model.scenarios)):
        assert np.isfinite(ed.simulate(variant, until=15).values).all()
