"""The command, the refusals, and the reasons given when a branch ends."""

import pickle

import numpy as np
import pytest

import epidelay as ed
from epidelay._bifurcation.orbits import orbits_within
from epidelay._bifurcation.periodic.mesh import DEGREE, Mesh
from epidelay._bifurcation.periodic.tabulated import Tabulated


def scalar(rate, **more):
    return ed.Model(equations={"x": rate}, history={"x": 0.5}, parameters={"tau": 1}, **more)


def test_json_and_plot(cli, tmp_path):
    outcome = cli("orbits", "sis-saturated", "--vary", "tau=0.5:0.7", "--json", "--plot", tmp_path / "a.svg")
    last = outcome.json["orbits"][-1]
    assert {"value", "period", "min", "max", "multipliers", "stability", "bifurcation", "branch"} == set(last)
    assert (last["value"], list(last["min"])) == (0.7, ["S", "I"])
    assert last["multipliers"][0] == pytest.approx([1, 0], abs=1e-7)
    assert outcome.json["branches"][0]["ending"] == "range"
    assert "cycle, stable" in (tmp_path / "a.svg").read_text()


def test_no_hopf_point_is_an_answer(cli, tmp_path):
    outcome = cli("orbits", "seir", "--vary", "tau=0:2", "--plot", tmp_path / "a.png")
    assert outcome.status == 0
    assert "no Hopf point" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sir"], "Vary 1 parameter"),
        (["sir", "--vary", "tau=-1:1"], "negative"),
        (["seir-memory", "--scenario", "gamma-kernel", "--vary", "shape=1:3"], "sets the shape"),
        (["seir-memory", "--scenario", "gamma-kernel", "--set", "shape=500", "--vary", "T=0:1"], "up to 200"),
        (
            ["vaccination-treatment", "--scenario", "periodic-vaccination", "--vary", "tau=0:1"],
            "depends on time",
        ),
    ],
)
def test_refusals(cli, arguments, message):
    outcome = cli("orbits", *arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_spent_budget_is_reported():
    result = orbits_within(ed.load("sis-saturated"), {"tau": (0, 1)}, -1.0)
    assert not result.orbits
    assert "time ran out" in result.warnings[0]


def test_a_linear_equation_has_no_isolated_cycles():
    (branch,) = ed.orbits(scalar("-x(t - tau)", nonnegative=False), vary={"tau": (1, 2)}).branches
    assert "linear" in branch.reason


def test_a_double_hopf_point_is_warned_of():
    equations = {"x": "x*(1 - x(t - tau))", "y": "y*(1 - y(t - tau))"}
    model = ed.Model(equations=equations, history={"x": 1, "y": 1}, parameters={"tau": 1})
    assert any("cross together" in text for text in ed.orbits(model, vary={"tau": (1.5, 1.6)}).warnings)


def test_a_cycle_that_reaches_a_jump():
    result = ed.orbits(scalar("2/(1 + x(t - tau)^10) - x - 0.2*step(x - 1.2)"), vary={"tau": (0, 1)})
    assert "jump" in result.branches[0].reason
    assert result.orbits[-1].max["x"] == pytest.approx(1.2, abs=1e-3)


def test_a_cycle_that_runs_into_a_saddle():
    """Near a Bogdanov-Takens point, the saddle loop lies at b = -(5/7)·a to first order in a."""
    equations = {"x": "y", "y": "-0.01 + b*y + x^2 - x*y"}
    model = ed.Model(equations=equations, history={"x": 0, "y": 0}, parameters={"b": 0}, nonnegative=False)
    result = ed.orbits(model, vary={"b": (-0.2, 0)})
    (branch,) = result.branches
    assert {orbit.stability for orbit in result.orbits} == {"stable"}
    assert "saddle" in branch.reason
    assert branch.end == pytest.approx(-5 / 70, rel=0.02)


def test_a_range_may_end_just_past_the_hopf_point():
    high = np.pi / 2 + 1e-6
    (orbit,) = ed.orbits(scalar("x*(1 - x(t - tau))"), vary={"tau": (1, high)}).orbits
    assert orbit.value == high
    assert orbit.max["x"] - 1 == pytest.approx(np.sqrt(40e-6 / (3 * np.pi - 2)), rel=1e-2)


def test_a_result_pickles_and_an_orbit_is_periodic():
    result = pickle.loads(pickle.dumps(ed.orbits(scalar("x*(1 - x(t - tau))"), vary={"tau": (1, 1.7)})))
    orbit = result.orbits[-1]
    assert orbit(0.3) == pytest.approx(orbit(0.3 + 2 * orbit.period))
    assert orbit(np.linspace(0, orbit.period, 2000)).max() == pytest.approx(orbit.max["x"], rel=1e-5)


def test_a_table_is_right_even_across_a_kink():
    table = Tabulated(lambda p: np.array([np.exp(5 * p), abs(p - 0.3)]), 0.0, 1.0)
    for value in (0.0, 0.2, 0.3001, 0.9):
        assert table(value) == pytest.approx([np.exp(5 * value), abs(value - 0.3)], rel=1e-10)


def test_interpolation_converges_at_the_full_order():
    def error(count):
        mesh, s = Mesh.uniform(count), np.linspace(-1, 1, 1001)
        values = np.sin(2 * np.pi * mesh.nodes)[:, None]
        return np.abs(mesh.interpolate(values, s)[:, 0] - np.sin(2 * np.pi * s)).max()

    assert np.log2(error(8) / error(16)) == pytest.approx(DEGREE + 1, abs=0.2)
