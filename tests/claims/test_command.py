import pickle

import pytest
from execution.local_cluster import LocalCluster

import epidelay as ed

MODEL = """
infected = ["I"]
parameters = { beta = 2, tau = 0 }
equations = { S = "1 - beta*S*I - S", I = "beta*S(t - tau)*I - I" }
history = { S = 1, I = 1 }
scenarios.mild.parameters.beta = 0.5
scenarios.fierce.parameters.beta = 4

[[claims]]
says = "The disease spreads"
claim = "R0 > 1"

[[claims]]
scenario = "mild"
claim = "R0 = 0.5"
"""


@pytest.fixture
def path(tmp_path):
    (file := tmp_path / "model of mine.toml").write_text(MODEL)
    return file


def test_status_and_json(cli, path):
    outcome = cli("check", path, "--json")
    assert outcome.status == 0
    first, second = outcome.json["claims"]
    assert (first["says"], first["verdict"], first["evidence"]) == (
        "The disease spreads",
        "confirmed",
        "R0 = 2.",
    )
    assert (second["says"], second["scenario"], second["command"]) == ("R0 = 0.5", "mild", None)
    assert outcome.json["warnings"] == []


def test_a_refuted_claim_exits_with_1(cli, path):
    outcome = cli("check", path, "--set", "beta=0.25")
    assert outcome.status == 1
    assert "1 confirmed, 1 refuted, 0 undecided" in outcome.out
    assert f"epidelay analyze '{path}' --set beta=0.25" in outcome.out
    assert "other than the file's" in outcome.err


def test_a_scenario_selects_claims_and_settings_then_win(cli, path):
    def verdicts(*arguments):
        return [claim["verdict"] for claim in cli("check", path, "--json", *arguments).json["claims"]]

    assert verdicts("--scenario", "fierce") == ["confirmed"]
    assert verdicts("--scenario", "mild") == ["refuted", "confirmed"]
    assert verdicts("--scenario", "mild", "--set", "beta=3") == ["confirmed", "refuted"]


def test_a_model_without_claims_is_told_how_to_write_one(cli):
    outcome = cli("check", "sir")
    assert outcome.status == 2
    assert "[[claims]]" in outcome.err


def test_a_model_with_its_own_r0_is_warned():
    claims = [{"claim": "R0 = 2"}, {"claim": "R_0 = 2.0"}]
    model = ed.Model(
        equations={"I": "3*I*(1 - I) - I"},
        history={"I": "1/R0"},
        parameters={"R0": 2},
        new_infections={"I": "3*I*(1 - I)"},
        infected=["I"],
        claims=claims,
    )
    result = ed.check(model)
    assert [claim.verdict for claim in result.claims] == ["confirmed", "refuted"]
    assert "R_0" in result.warnings[0]


def searched_model():
    claims = [{"claim": "solutions stay non-negative for all delays"}]
    return ed.Model(**{**ed.load("four-delays")._document, "claims": claims})


def test_the_search_depends_on_the_seed_alone():
    one, three, other = (
        ed.check(searched_model(), workers=n, seed=seed) for n, seed in ((1, 0), (3, 0), (1, 1))
    )
    assert one.claims == three.claims == pickle.loads(pickle.dumps(one)).claims
    assert other.claims[0].verdict == "refuted"
    assert other.claims[0].counterexample != one.claims[0].counterexample


def test_a_cluster_finds_the_same_counterexample(tmp_path):
    pytest.importorskip("distributed")
    with LocalCluster(tmp_path) as cluster:
        cluster.add_workers(1, threads=1)
        there = ed.check(searched_model(), scheduler=cluster.address)
    assert there.claims == ed.check(searched_model(), workers=1).claims


def test_a_bad_seed_is_refused():
    with pytest.raises(ed.InputError, match="seed"):
        ed.check(searched_model(), seed=-1)
