import signal
import subprocess
import sys

import pytest
from execution.local_cluster import eventually

import epidelay as ed
from epidelay._studies.sweeps.measuring import Measuring

MODEL = ed.load("vaccination-treatment")
OPTIONS = {"vary": {"tau": (-0.1, 0.9, 101)}, "measure": "peak(y)", "until": 10, "workers": 1}


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """An output file with earlier contents, and the checkpoint of a sweep to it that was interrupted."""
    output, measure, counts = tmp_path / "rows.csv", Measuring.__call__, []
    output.write_text("earlier")

    def measure_for_a_while(self, points):
        if sum(counts) >= 30:
            raise KeyboardInterrupt
        counts.append(len(points))
        return measure(self, points)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Measuring, "__call__", measure_for_a_while)
        ed.sweep(MODEL, output=output, **OPTIONS)
    return output, tmp_path / "rows.csv.partial"


def test_resuming_computes_only_the_missing_rows(interrupted, monkeypatch):
    output, partial = interrupted
    whole = ed.sweep(MODEL, **OPTIONS)
    assert output.read_text() == "earlier"
    partial.write_bytes(partial.read_bytes()[:-9])  # as if killed in the middle of a row
    kept = partial.read_text().count(",ok\n") + partial.read_text().count("failed")
    measure, counts = Measuring.__call__, []
    monkeypatch.setattr(Measuring, "__call__", lambda self, p: (counts.append(len(p)), measure(self, p))[1])
    resumed = ed.sweep(MODEL, output=output, resume=True, **OPTIONS)
    assert 29 <= kept == 101 - sum(counts) < 100
    assert output.read_text(encoding="utf-8") == whole.to_csv()
    assert resumed.to_dict() == whole.to_dict()
    assert not partial.exists()


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        (MODEL, {"resume": False}, "Add --resume"),
        (MODEL.with_parameters(r=2), {}, "not from this sweep"),
        (MODEL.with_history(x=2), {}, "not from this sweep"),
        (MODEL.with_scenario("system-36"), {}, "not from this sweep"),
        (MODEL, {"vary": {"tau": (0, 1, 101)}}, "not from this sweep"),
        (MODEL, {"measure": "peak(x)"}, "not from this sweep"),
        (MODEL, {"until": 11}, "not from this sweep"),
        (MODEL, {"rtol": 1e-6}, "not from this sweep"),
    ],
)
def test_another_sweep_leaves_both_files_alone(interrupted, model, changes, words):
    before = [file.read_bytes() for file in interrupted]
    with pytest.raises(ed.InputError, match=words):
        ed.sweep(model, output=interrupted[0], **OPTIONS | {"resume": True} | changes)
    assert [file.read_bytes() for file in interrupted] == before


def test_a_damaged_row_is_pointed_at(interrupted):
    output, partial = interrupted
    partial.write_bytes(partial.read_bytes() + b"7,0.5,1,ok\n")
    with pytest.raises(ed.InputError, match=f"line {len(partial.read_bytes().splitlines())}:"):
        ed.sweep(MODEL, output=output, resume=True, **OPTIONS)


def test_resume_starts_a_new_file_but_never_replaces_a_finished_one(tmp_path):
    found = ed.sweep(MODEL, output=tmp_path / "rows.csv", resume=True, **OPTIONS)
    with pytest.raises(ed.InputError, match="nothing to resume"):
        ed.sweep(MODEL.with_parameters(r=2), output=tmp_path / "rows.csv", resume=True, **OPTIONS)
    assert [file.read_text(encoding="utf-8") for file in tmp_path.iterdir()] == [found.to_csv()]


def test_the_model_file_is_never_the_output(tmp_path):
    MODEL.save(file := tmp_path / "model.toml")
    with pytest.raises(ed.InputError, match="it is the model file"):
        ed.sweep(ed.load(file), output=file, **OPTIONS)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_on_a_real_process(cli, tmp_path, workers):
    arguments = [
        "sweep",
        "sis-saturated",
        "--vary",
        "tau=0.7:1:400",
        "--measure",
        "peak(I)",
        "--until",
        "1000",
    ]
    output, partial = tmp_path / "rows.csv", tmp_path / "rows.csv.partial"
    # A test runner started in the background passes on an ignored SIGINT, so the child restores it.
    program = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    program += "; from epidelay._cli.app import main; main()"
    command = [sys.executable, "-c", program, *arguments, "-o", output, "--workers", str(workers)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            eventually(lambda: partial.exists() and partial.read_bytes().count(b"\n") > 20)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert "--resume" in errors and "Traceback" not in errors
    assert not output.exists()
    assert cli(*arguments, "-o", output, "--resume").status == 0
    assert output.read_text(encoding="utf-8") == cli(*arguments).out
