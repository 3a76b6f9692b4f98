import io

import numpy as np
import pytest

import epidelay as ed


def test_csv_has_full_precision_and_clean_times(cli):
    outcome = cli("simulate", "sis-saturated", "--set", "tau=1", "--until", "1", "--every", "0.1")
    lines = outcome.out.splitlines()
    assert (outcome.status, lines[0], lines[4].split(",")[0], len(lines)) == (0, "t,S,I", "0.3", 12)
    expected = ed.simulate(ed.load("sis-saturated").with_parameters(tau=1), until=1, every=0.1)
    assert (np.loadtxt(io.StringIO(outcome.out), delimiter=",", skiprows=1)[:, 1:] == expected.values).all()


def test_the_last_row_is_at_the_end_even_off_the_grid(cli):
    assert cli("simulate", "sir", "--until", "1", "--every", "0.4", "--json").json["t"] == [0, 0.4, 0.8, 1]


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_files_and_plots(cli, tmp_path, suffix, start):
    table, plot = tmp_path / "run.csv", tmp_path / f"run.{suffix}"
    assert cli("simulate", "seir", "--until", "100", "-o", table, "--plot", plot).status == 0
    assert table.read_text().startswith("t,S,E,I,R\n0.0,999.0,")
    assert plot.read_bytes().startswith(start)
    assert len(list(tmp_path.iterdir())) == 2


def test_warnings_stay_out_of_the_csv(cli):
    outcome = cli("simulate", "four-delays", "--set", "eta=1", "--set", "history.u=10", "--until", "1")
    assert "u turns negative" in outcome.err
    assert "negative" not in outcome.out


def test_a_runaway_exits_3_with_the_solution_so_far(cli, tmp_path):
    path = tmp_path / "blow.toml"
    ed.Model(equations={"y": "y^2"}, history={"y": 1}).save(path)
    outcome = cli("simulate", path, "--until", "2", "--every", "0.25", "--json")
    assert outcome.status == 3
    assert outcome.json["states"]["y"][:4] == pytest.approx([1, 4 / 3, 2, 4])
    assert "runs away" in outcome.json["error"]
    assert "stopped at t = 1" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sir", "--set", "bta=1"], "Did you mean 'beta'?"),
        (["sir", "--set", "beta"], "NAME=VALUE"),
        (["sir", "--set", "beta=fast"], "not a number"),
        (["sir", "--set", "beta=nan"], "not a number"),
        (["sir", "--set", "tau=-1"], "negative"),
        (["sir", "--set", "S=1"], "history.S=1"),
        (["carier"], "Did you mean 'carrier'?"),
        (["carrier", "--scenario", "carrier-drive"], "Did you mean 'carrier-driven'?"),
        (["sir", "--plot", "figure.jpg"], ".png"),
        (["sir", "-o", "no/such/folder.csv"], "does not exist"),
    ],
)
def test_bad_input_exits_2_with_the_fix(cli, arguments, words):
    outcome = cli("simulate", *arguments, "--until", "1")
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_the_solution_in_python():
    run = ed.simulate(ed.load("sir"), until=10, every=1)
    assert run.to_pandas().loc[10.0, "I"] == run["I"][-1]
    assert run([[1, 2]]).shape == (1, 2, 3)
    assert "11 times" in str(run)
    assert "<table>" in run._repr_html_()
    with pytest.raises(ed.InputError, match="Did you mean 'I'"):
        run["i"]
    with pytest.raises(ed.InputError, match="ends at t = 10"):
        run(11)
