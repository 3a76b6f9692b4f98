import runpy
from pathlib import Path

import epidelay as ed


def test_clean_csv_goes_out_and_warnings_go_aside(cli, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("Tag;Ort;n\n14.03.2020;A;-1\n13.03.2020;A;2,5\n13.03.2020;B;9\n")
    done = cli("data", file, "--where", "Ort=A", "--column", "n")
    assert (done.status, done.out) == (0, "date,n\n2020-03-13,2.5\n2020-03-14,-1\n")
    assert "negative" in done.err


def test_json_output_and_plot(cli, tmp_path):
    done = cli("data", "simulated-outbreak", "--json", "-o", tmp_path / "a.csv", "--plot", tmp_path / "a.svg")
    assert done.json["dates"][0] == "2024-01-08"
    assert done.json["columns"]["cases"] == ed.data(tmp_path / "a.csv")["cases"].tolist()
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_bad_input_exits_with_2(cli, tmp_path):
    for arguments, message in [
        ([tmp_path / "absent.csv"], "no file"),
        ([tmp_path], "Cannot read"),
        (["simulated-outbreak", "--column", "case"], "Did you mean 'cases'"),
        (["simulated-outbreak", "--where", "cases"], "COL=VALUE"),
        (["simulated-outbreak", "--dates", "dmy"], "day-first"),
        (["simulated-outbreak", "--encoding", "klingon"], "no such text encoding"),
    ]:
        done = cli("data", *arguments)
        assert (done.status, done.out) == (2, "")
        assert message in done.err


def test_the_example_is_what_its_script_makes():
    script = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "make_example_data.py"))
    assert script["TARGET"].read_text() == script["example_text"]()
    assert script["TARGET"].read_text().startswith("# SIMULATED")
