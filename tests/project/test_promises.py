"""What users may rely on in every later release."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer

import epidelay as ed
from epidelay._cli.app import app

HERE = Path(__file__).parent


def public_names():
    for name in ed.__all__:
        thing = getattr(ed, name)
        yield name
        if inspect.isfunction(thing) or thing is ed.Model:
            yield from (f"{name}({keyword}=)" for keyword in inspect.signature(thing).parameters)
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            fields = (
                [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            )
            yield from (f"{name}.{member}" for member in (*dir(thing), *fields) if not member.startswith("_"))
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"epidelay {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-"
        )


def test_no_public_name_is_lost_or_added_by_accident():
    assert set(public_names()) == set((HERE / "public_names.txt").read_text().splitlines())


def test_a_file_of_format_1_opens_whole():
    model = ed.load(HERE / "format-1.toml")
    assert ed.analyze(model).r0 == pytest.approx(0.5 / 0.35)
    assert [claim.verdict for claim in ed.check(model).claims] == ["confirmed", "confirmed"]
    run = ed.simulate(model.with_scenario("campaigns"), until=4)
    assert run(0) == pytest.approx([0.7, 0.2])
    assert run([1, 3]) / run([1 - 1e-9, 3 - 1e-9]) == pytest.approx(np.array([[0.8, 1], [1, 0.5]]))
    assert ed.simulate(model, until=1, paths=10).std[-1].min() > 0


def modules_after(code):
    script = f"import sys; from epidelay._cli.app import run; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_help_imports_nothing_heavy():
    assert not modules_after("run(['--help'])") & {"numpy", "sympy", "pydantic_core", "matplotlib", "pandas"}


def test_a_simulation_imports_only_what_it_needs():
    imported = modules_after("run(['simulate', 'sir', '--until', '1', '--every', '1'])")
    assert not imported & {"numba", "scipy", "matplotlib", "pandas"}


STUDIES = [f for f in map(ed.__getattr__, ed.__all__) if inspect.isfunction(f) and f is not ed.load]


@pytest.mark.parametrize("study", [f for f in STUDIES if "model" in inspect.signature(f).parameters])
def test_a_name_in_place_of_a_model_is_explained(study):
    with pytest.raises(ed.InputError, match=r"epidelay\.load"):
        study("sir", until=1)


@pytest.mark.parametrize(
    "line",
    [
        "simulate m.toml --until 1 -o m.toml",
        "report m.toml -o m.toml",
        "data d.csv -o d.csv",
        "fit m.toml d.csv --observe a=I --free beta -o d.csv",
        "fit m.toml d.csv --observe a=I --free beta -o m.toml",
    ],
)
def test_no_command_writes_over_its_own_input(line, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ed.new("sir", "m.toml")
    Path("d.csv").write_text("t,a\n1,1\n2,2\n3,4\n")
    before = [path.read_bytes() for path in sorted(tmp_path.iterdir())]
    assert cli(*line.split()).status == 2
    assert [path.read_bytes() for path in sorted(tmp_path.iterdir())] == before
