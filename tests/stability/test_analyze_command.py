import pickle

import numpy as np
import pytest
from pytest import approx
from stability.zoo import model

import epidelay as ed
from epidelay._present.plots.analysis import roots_figure


def test_json_has_the_documented_shape(cli):
    outcome = cli("analyze", "four-delays", "--scenario", "all-delays", "--json")
    assert outcome.status == 0
    answer = outcome.json
    assert (answer["r0"], answer["complete"], answer["warnings"]) == (approx(2.64), True, [])
    healthy, endemic = answer["equilibria"]
    assert (healthy["kind"], healthy["state"]) == ("disease-free", {"u": 4.4, "v": 0, "w": 0})
    assert (endemic["kind"], endemic["stability"], len(endemic["roots"])) == ("endemic", "stable", 6)
    assert endemic["roots"][0] == approx([-0.370390721, 5.209314291], abs=1e-9)
    assert answer["nonnegative"] is False


def test_the_summary_is_short_and_warnings_go_to_standard_error(cli):
    outcome = cli("analyze", "carrier", "--scenario", "carrier-driven")
    assert "R0 = A*beta/(d*(alpha + d + nu))" in outcome.out
    assert "2. Endemic, stable" in outcome.out
    assert "Solutions stay non-negative" in outcome.out
    assert len(outcome.out.splitlines()) < 30
    assert "does not mean safe" in outcome.err


def test_more_roots(cli):
    roots = cli("analyze", "sis-saturated", "--roots", 40, "--json").json["equilibria"][-1]["roots"]
    assert len(roots) == 40
    assert np.diff([imaginary for _, imaginary in roots[-10:]]) == approx(2 * np.pi / 0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("vaccination-treatment", "--scenario", "periodic-vaccination"), "depends on time"),
        (("sir", "--roots", 0), "from 1 to 200"),
        (("seir", "--set", "N=0"), "equations.S: this has no finite value"),
    ],
)
def test_refusals(cli, arguments, message):
    outcome = cli("analyze", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_plot_is_written(cli, tmp_path):
    assert cli("analyze", "sis-saturated", "--plot", tmp_path / "view.svg").status == 0
    assert "Phase portrait" in (tmp_path / "view.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("rate", ["x*(1 - x(t - 1))", "1 + x^2", "-sqrt(x)"])
def test_awkward_models_still_draw(rate):
    assert len(ed.analyze(model({"x": rate}, [0.5])).plot().axes) == 3


def test_the_roots_are_drawn_with_their_conjugates():
    analysis = ed.analyze(ed.load("sis-saturated"))
    heights = roots_figure(analysis).axes[0].lines[2].get_ydata()
    assert sorted(heights) == sorted(s * root.imag for root in analysis.equilibria[2].roots for s in (1, -1))


def test_an_analysis_pickles():
    analysis = ed.analyze(ed.load("sir"))
    assert repr(pickle.loads(pickle.dumps(analysis))) == repr(analysis)


def test_many_identical_groups_behave_as_one():
    def groups(count):
        force = "b*(" + " + ".join(f"I{i}(t - 2)" for i in range(count)) + ")"
        equations = {}
        for i in range(count):
            equations |= {f"S{i}": f"{1 / count} - f*S{i} - 0.1*S{i}", f"I{i}": f"f*S{i} - 0.5*I{i}"}
        infected = " ".join(f"I{i}" for i in range(count))
        return ed.analyze(model(equations, [1] * 2 * count, infected, definitions={"f": force}, b=0.2))

    one, many = groups(1), groups(16)
    assert (many.r0, many.complete) == (approx(4), False)
    for small, large in zip(one.equilibria, many.equilibria, strict=True):
        assert 16 * large.state["I3"] == approx(small.state["I0"])
        assert large.roots[0] == approx(small.roots[0], abs=1e-9)


def test_a_fault_that_a_zero_delay_hides_is_still_pointed_out():
    words = " ".join(str(ed.analyze(ed.load("four-delays"))).split())
    assert "Solutions stay non-negative" in words
    assert "in place of 0: u turns negative" in words
    assert "in place of 0" not in " ".join(str(ed.analyze(ed.load("carrier"))).split())
