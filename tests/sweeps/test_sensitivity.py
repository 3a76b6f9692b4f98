import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import epidelay as ed
from epidelay._studies.sweeps.correlation import partial_rank_correlations

EXAMPLE = ed.load("vaccination-treatment")
RATE = st.floats(1e-3, 1e3)


@settings(max_examples=10)
@given(a=st.sampled_from([1e-6, 1.0, 1e9]), c=RATE, r=RATE)
def test_elasticities_match_the_formula(a, c, r):
    found = ed.sweep(EXAMPLE.with_parameters(a=a, c=c, r=r, tau=1), elasticities=True).elasticities
    expected = {"a": 1, "b1": 1, "c": -c / (c + 1), "d": -1 / (c + 1), "r": -r / (r + 1), "d1": -1 / (r + 1)}
    assert found == pytest.approx(dict.fromkeys(EXAMPLE.parameters, 0) | expected, abs=1e-8)


def test_tied_strains_have_no_elasticity():
    model = ed.Model(
        equations={"S": "a - S - b1*S*I - b2*S*J", "I": "b1*S*I - I", "J": "b2*S*J - J"},
        history={"S": 1, "I": 1, "J": 1},
        parameters={"a": 1, "b1": 2, "b2": 2},
        infected=["I", "J"],
    )
    found = ed.sweep(model, elasticities=True)
    assert found.to_dict()["elasticities"] == {"a": 1, "b1": None, "b2": None}
    assert "b1, b2" in found.warnings[0]


def test_partial_rank_correlations_match_their_definition():
    random = np.random.default_rng(0)
    points = random.random((60, 3))
    measure = np.round(np.exp(points[:, 0]) - points[:, 1] ** 3 + random.normal(0, 0.3, 60), 1)
    found = partial_rank_correlations(points, measure)
    ranks = stats.rankdata(np.column_stack([points, measure]), axis=0)
    for index in range(3):
        others = np.column_stack([np.ones(60), np.delete(ranks, [index, 3], axis=1)])
        pair = ranks[:, [index, 3]]
        r = np.corrcoef((pair - others @ np.linalg.lstsq(others, pair)[0]).T)[0, 1]
        assert found.value[index] == pytest.approx(r, abs=1e-12)
        assert found.p_value[index] == pytest.approx(2 * stats.beta(28, 28, -1, 2).cdf(-abs(r)))
        assert found.high[index] == pytest.approx(math.tanh(math.atanh(r) + 1.959964 / math.sqrt(55)))


def test_a_measure_of_one_parameter_alone_does_not_correlate_with_another():
    found = ed.sweep(EXAMPLE, vary={"r": (1, 2), "tau": (0, 1)}, samples=32, measure="r0", prcc=True)
    assert found.prcc == {"r0": pytest.approx({"r": -1, "tau": 0})}


def test_correlations_that_would_mislead_are_flagged():
    measures = ["final((r - 1.5)^2)", "final(a)"]
    found = ed.sweep(EXAMPLE, vary={"r": (1, 2)}, samples=64, measure=measures, until=1, prcc=True)
    assert "does not show that a parameter is unimportant" in found.warnings[0]
    assert "final(a) has no partial rank correlations" in found.warnings[1]


def test_the_command_prints_and_draws_both(cli, tmp_path):
    arguments = ("sweep", "vaccination-treatment", "--vary", "r=1:2", "--vary", "a=5:10", "--samples", 64)
    arguments += ("--measure", "r0", "--prcc", "--elasticities")
    run = cli(*arguments, "--plot", tmp_path / "a.svg")
    assert "Partial rank correlations with r0" in run.out and "Elasticities of R0 = 2.5" in run.out
    drawing = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "partial rank correlation" in drawing and "elasticity of" in drawing
    found = cli(*arguments, "--json").json["prcc"]["r0"]
    assert found["r"]["high"] < -0.9 and found["a"]["low"] > 0.9
