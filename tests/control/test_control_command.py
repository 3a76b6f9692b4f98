import pytest

MODEL = ("control", "vaccination-treatment")
PLANE = ("--vary", "r=0:10", "--vary", "c=0:10", "--keep", "R0 < 1", "--points", 6)


def test_json_and_plot(cli, tmp_path):
    start = ("tau=0.1", "delta=0.1", "history.x=2", "history.y=6", "history.z=6")
    settings = [word for setting in start for word in ("--set", setting)]
    target = ("--keep", "y <= 0.01", "--after", 50, "--until", 100, "--keep", "R0<1")
    run = cli(*MODEL, *settings, "--vary", "r=1:10", *target, "--json", "--plot", tmp_path / "a.svg")
    assert run.status == 0
    assert run.json["value"] == pytest.approx(4.079385, abs=1e-7)
    assert [target["met"] for target in run.json["targets"]] == [True, True]
    assert run.json["resolution"] == {"r": 0.045}
    assert "target met" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_out_of_reach_exits_with_one(cli):
    arguments = (*MODEL, "--vary", "r=1:3", "--keep", "R0 < 1", "--points", 5)
    run = cli(*arguments, "--json")
    assert (run.status, run.json["value"], run.json["closest"]) == (1, None, 3)
    assert run.json["targets"][0]["reached"] == pytest.approx(1.25)
    assert "out of reach" in cli(*arguments).out


@pytest.mark.parametrize("cost", [("r=2", "c=1"), ("r=2,c=1",), ("2*r + c",)])
def test_spellings_of_cost(cli, cost):
    run = cli(*MODEL, *PLANE, *(word for text in cost for word in ("--cost", text)), "--json")
    assert run.json["cost"] == pytest.approx(4 * 5**0.5 - 3)


def test_the_frontier_is_printed_and_drawn(cli, tmp_path):
    run = cli(*MODEL, *PLANE, "--cost", "r + c", "--plot", tmp_path / "a.svg")
    assert "least c" in run.out
    assert "frontier" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "Give one or more targets"),
        (("--keep", "y <= 1"), "--until"),
        (("--keep", "y"), "not a target"),
        (("--keep", "yy <= 1", "--until", 1), "unknown name 'yy'"),
        (("--keep", "y < 1 or x < 1", "--until", 1), "own --keep"),
        (("--keep", "R0*y < 1", "--until", 1), "mixes R0"),
        (("--keep", "y < 1", "--after", 5, "--until", 1), "after is 5"),
        (("--keep", "R0 < 1", "--points", 1), "points is 1"),
        (("--keep", "R0 < 1", "--cost", "r=1"), "second --vary"),
        (("--keep", "R0 < 1", "--vary", "c=0:1", "--cost", "r=1"), "a price for r and for c"),
        (("--keep", "R0 < 1", "--vary", "c=0:1", "--cost", "r + y"), "not on states"),
        (("--keep", "stable", "--scenario", "late-vaccination"), "depends on time"),
        (("--keep", "R0 < 1", "--scenario", "example-5-5", "--points", 5), "no disease-free state"),
    ],
)
def test_bad_input(cli, arguments, words):
    run = cli(*MODEL, "--vary", "r=1:10", *arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err
