import pytest


def test_thresholds_as_json(cli):
    (point,) = cli("thresholds", "vaccination-treatment", "--vary", "tau=0:2", "--json").json["thresholds"]
    assert point["value"] == pytest.approx(1.374025511)
    assert point["state"] == pytest.approx({"x": 2, "y": 6, "z": 6})
    assert (point["kind"], point["equilibrium"], point["changes_stability"]) == ("hopf", "endemic", True)


def test_thresholds_in_words_with_a_plot(cli, tmp_path):
    outcome = cli("thresholds", "sis-saturated", "--vary", "tau=0:1", "--plot", tmp_path / "diagram.svg")
    assert "grow gently" in " ".join(outcome.out.split())
    assert (tmp_path / "diagram.svg").stat().st_size > 1000


def test_map_as_json_with_a_plot(cli, tmp_path):
    ranges = ("--vary", "c=0:6", "--vary", "r=0:6")
    found = cli("map", "vaccination-treatment", *ranges, "--json", "--plot", tmp_path / "map.png").json
    (curve,) = found["curves"]
    assert [(1 + c) * (1 + r) for c, r in curve["points"]] == pytest.approx([10] * len(curve["points"]))
    assert {region["kind"] for region in found["regions"]} == {"disease-free", "endemic"}
    assert (tmp_path / "map.png").stat().st_size > 1000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("thresholds", "sir"), "Vary 1 parameter"),
        (("thresholds", "sir", "--vary", "tua=0:1"), "Did you mean 'tau'"),
        (("thresholds", "sir", "--vary", "tau=-1:1"), "negative"),
        (("map", "sir", "--vary", "tau=0:1"), "Vary 2 parameters"),
        (
            ("thresholds", "vaccination-treatment", "--scenario", "system-37", "--vary", "tau=0:1"),
            "depends on time",
        ),
    ],
)
def test_bad_input(cli, arguments, message):
    outcome = cli(*arguments)
    assert outcome.status == 2
    assert message in outcome.err
