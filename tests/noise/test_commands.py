import csv
import io

import pytest

import epidelay as ed

PATHS = ("simulate", "sis-saturated", "--until", 5, "--every", 1, "--paths", 40, "--seed", 3)


def test_noise_command_gives_the_verdict_and_the_critical_value(cli, tmp_path):
    plot = tmp_path / "gain.svg"
    found = cli("noise", "sis-saturated", "--vary", "sigma1,sigma2=0:2", "--json", "--plot", plot).json
    assert (found["mean_square_stable"], found["equilibrium"]) == (True, "endemic")
    assert found["critical"] == pytest.approx(0.241583, abs=1e-6)
    assert "critical value 0.241583" in plot.read_text()


def test_noise_command_in_words(cli):
    outcome = cli("noise", "sis-saturated", "--set", "sigma1=0.9")
    assert outcome.status == 0
    assert "Not mean-square stable" in outcome.out
    assert "endemic equilibrium S = 2.752243" in outcome.out
    assert cli("noise", "carrier").status == 2


@pytest.mark.parametrize(
    ("drift", "amplitude", "words"),
    [("-x", "1", "standard deviation"), ("-x", "x", "the model as given"), ("x", "x", "no noise gain")],
)
def test_every_kind_of_verdict_has_a_figure(tmp_path, drift, amplitude, words):
    model = ed.Model(equations={"x": drift}, noise={"x": amplitude}, history={"x": 1}, nonnegative=False)
    ed.noise(model).plot(tmp_path / "noise.svg")
    assert words in (tmp_path / "noise.svg").read_text()


def test_paths_as_csv_json_and_a_figure(cli, tmp_path):
    rows = list(csv.DictReader(io.StringIO(cli(*PATHS).out)))
    found = cli(*PATHS, "--below", "I=5", "--json", "--plot", tmp_path / "paths.svg").json
    assert "I fell below 5 in 100% of paths" in cli(*PATHS, "--below", "I=5").err
    assert list(rows[0])[:3] == ["t", "S", "I"]
    assert [float(row["I"]) for row in rows] == found["mean"]["I"]
    assert [float(row["S.q95"]) for row in rows] == found["quantiles"]["0.95"]["S"]
    assert [float(row["I.path2"]) for row in rows] == found["samples"]["I"][1]
    assert found["below"] == {"I": {"level": 5, "share": 1, "standard_error": 0}}
    assert "5% to 95%" in (tmp_path / "paths.svg").read_text()


def test_an_ensemble_prints_its_summary_and_makes_a_table():
    ensemble = ed.simulate(ed.load("sis-saturated"), until=5, paths=300, below={"I": 0.01})
    assert "Milstein" in repr(ensemble)
    assert "I fell below 0.01 in 0% of paths" in ensemble._notes()
    assert ensemble.to_pandas()["I.q50"].iloc[-1] == ensemble.quantiles[0.5][-1, 1]
