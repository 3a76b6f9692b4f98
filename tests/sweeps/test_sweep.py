import csv
import io
import math
import pickle

import numpy as np
import pytest
from scipy.special import lambertw

import epidelay as ed
from epidelay._stability.reproduction import r0_of
from epidelay._studies.sweeps.steady import reproduction_number

EXAMPLE = ed.load("vaccination-treatment")
CHAIN = ed.Model(equations={"x": "-k*x", "y": "k*x - y"}, history={"x": 1, "y": 0}, parameters={"k": 2})


def test_a_grid_is_in_order_with_the_last_parameter_fastest():
    found = ed.sweep(EXAMPLE, vary={"r": (0, 1, 11), "c": (1, 3, 3)}, measure="r0")
    assert found.values[:, :2].tolist() == [[r / 10, c] for r in range(11) for c in (1, 2, 3)]
    np.testing.assert_allclose(found["r0"], 10 / (1 + found["r"]) / (1 + found["c"]), rtol=1e-13)
    assert list(found.to_pandas()) == ["r", "c", "r0", "status"]
    assert pickle.loads(pickle.dumps(found)).to_csv() == found.to_csv()


def test_peak_its_time_and_final_value_match_closed_forms():
    measures = ["peak(y)", "peak_time(y)", "final(x + y)", "final(x(t - 1))"]
    found = ed.sweep(CHAIN, vary={"k": (1.5, 4, 100)}, measure=measures, until=3, rtol=1e-10)
    k = found["k"]
    time = np.log(k) / (k - 1)

    def y(t):
        return k / (k - 1) * (np.exp(-t) - np.exp(-k * t))

    expected = np.transpose([y(time), time, np.exp(-3 * k) + y(3), np.exp(-2 * k)])
    np.testing.assert_allclose(found.values[:, 1:], expected, rtol=1e-6)
    late = ed.sweep(CHAIN, vary={"k": (1.5, 4, 100)}, measure="peak(y)", after=2, until=3)
    np.testing.assert_allclose(late["peak(y)"], y(2), rtol=1e-6)


def test_the_rightmost_root_matches_lambert_w():
    model = ed.Model(equations={"x": "1 - x(t - tau)"}, history={"x": 1}, parameters={"tau": 1})
    found = ed.sweep(model, vary={"tau": (0.2, 3, 8)}, measure=["rightmost", "frequency"])
    roots = lambertw(-found["tau"]) / found["tau"]
    np.testing.assert_allclose(found["rightmost"] + 1j * found["frequency"], roots, atol=1e-9)


def test_the_rightmost_root_of_a_named_equilibrium():
    measures = ["rightmost", "rightmost(disease-free)", "rightmost(endemic)"]
    found = ed.sweep(EXAMPLE, vary={"r": (1, 4.5, 2)}, measure=measures)
    endemic = math.sqrt(7) - 3
    np.testing.assert_allclose(found.values[:, 1:], [[endemic, 3, endemic], [-0.5, -0.5, math.nan]])
    assert found.status == ("ok", "failed: No endemic equilibrium was found.")


def test_failed_points_are_marked_rows():
    model = ed.Model(equations={"x": "a*x*x(t - tau)"}, history={"x": 1}, parameters={"a": 1, "tau": 0})
    found = ed.sweep(model, vary={"tau": (-1, 0, 2), "a": (-1, 1, 2)}, measure="final(x)", until=3)
    assert ["negative (-1)" in status for status in found.status] == [True, True, False, False]
    assert found.status[2] == "ok" and "runs away" in found.status[3]
    np.testing.assert_allclose(found["final(x)"], [math.nan, math.nan, 0.25, math.nan], rtol=1e-7)
    assert "3 of 4 points failed" in found.warnings[0]
    assert [row["final(x)"] is None for row in found.to_dict()["rows"]] == [True, True, False, True]


def test_negative_trajectories_and_cut_off_peaks_are_flagged():
    model = ed.Model(equations={"x": "a"}, history={"x": 1}, parameters={"a": 1})
    found = ed.sweep(model, vary={"a": (-1, 1, 2)}, measure=["final(x)", "peak_time(x)"], until=2)
    assert [status.partition(":")[0] for status in found.status] == ["negative", "ok"]
    np.testing.assert_allclose(found["final(x)"], [-1, 3])
    assert "Raise --until" in found.warnings[1]


def test_a_starting_value_can_vary():
    found = ed.sweep(CHAIN, vary={"history.x": (1, 3, 3)}, measure="final(x)", until=1)
    np.testing.assert_allclose(found["final(x)"], found["history.x"] * math.exp(-2), rtol=1e-7)


def test_a_measure_named_like_a_parameter_gets_its_own_column():
    assert ed.sweep(ed.load("carrier"), vary={"r0": (0.3, 0.4, 2)}, measure="r0").columns == ("r0", "r0_")


def test_a_sample_is_seeded_even_and_the_same_on_any_number_of_threads():
    def sample(**options):
        vary = {"tau": (0, 1), "delta": (0, 0.5)}
        return ed.sweep(EXAMPLE, vary=vary, measure="peak(y)", until=5, **{"samples": 512} | options)

    found = sample(workers=1)
    assert np.histogram(found["tau"], 16, (0, 1))[0].tolist() == [32] * 16
    assert sample(workers=3).to_csv() == found.to_csv() != sample(seed=1).to_csv()
    assert found.to_csv().startswith(sample(samples=100).to_csv())


@pytest.mark.parametrize("name", ed.models())
def test_the_short_cut_to_r0_agrees_with_the_search(name):
    base = ed.load(name)
    for model in (base, *map(base.with_scenario, base.scenarios)):
        if model._system.autonomous and (expected := r0_of(model)) is not None:
            assert reproduction_number(model) == pytest.approx(expected, rel=1e-11)


def test_the_command_prints_csv_at_full_precision(cli):
    run = cli("sweep", "sir", "--vary", "beta=0.2:0.4:3", "--measure", "peak(I)", "--until", 300)
    header, *rows = csv.reader(io.StringIO(run.out))
    expected = ed.sweep(ed.load("sir"), vary={"beta": (0.2, 0.4, 3)}, measure="peak(I)", until=300)
    assert (run.status, header) == (0, ["beta", "peak(I)", "status"])
    assert [[float(cell) for cell in row[:2]] for row in rows] == expected.values.tolist()


@pytest.mark.parametrize(
    ("design", "panels"),
    [
        (("--vary", "tau=-1:1:5"), 2),
        (("--vary", "r=1:8:3", "--vary", "tau=-1:1:3"), 4),
        (("--vary", "r=1:8", "--vary", "c=1:2", "--vary", "tau=0:0.2", "--samples", 16), 6),
    ],
    ids=["lines", "heat maps and their scales", "scatter"],
)
def test_plots(cli, tmp_path, design, panels):
    measures = ("--measure", "r0", "--measure", "final(y)", "--until", 1)
    assert cli("sweep", "vaccination-treatment", *design, *measures, "--plot", tmp_path / "a.svg").status == 0
    assert (tmp_path / "a.svg").read_text(encoding="utf-8").count('<g id="axes_') == panels


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--measure r0", "Vary one or more"),
        ("--vary r=0:1:5", "Give one or more measures"),
        ("--vary r=0:1:0.1 --measure r0", "not a step"),
        ("--vary r=1:0:5 --measure r0", "lower end first"),
        ("--vary y=0:1:5 --measure r0", "history.y"),
        ("--vary rr=0:1:5 --measure r0", "Did you mean 'r'"),
        ("--vary r=0:1:1e6 --vary c=0:1:1e6 --measure r0", "passes the limit"),
        ("--vary r=0:1:1e300 --vary c=0:1:1e300 --measure r0", "passes the limit"),
        ("--vary r=0:1 --samples 1000000000000 --measure r0", "passes the limit"),
        ("--vary r=0:1:5 --samples 9 --measure r0", "only low and high"),
        ("--vary r=0:1:5 --measure peak", "not a measure"),
        ("--vary r=0:1:5 --measure peak(y)", "--until"),
        ("--vary r=0:1:5 --measure peak(q) --until 1", "unknown name 'q'"),
        ("--vary r=0:1:5 --measure peak(y) --until 1 --rtol 0", "rtol"),
        ("--vary r=0:1:5 --measure rightmost(endemc)", "Did you mean 'endemic'"),
        ("--vary r=0:1:5 --measure r0 --scenario late-vaccination", "depends on time"),
        ("--vary r=0:1:5 --measure r0 --prcc", "--samples"),
        ("--vary r=0:1:5 --measure r0 --resume", "Name it with -o"),
    ],
)
def test_bad_input(cli, arguments, words):
    run = cli("sweep", "vaccination-treatment", *arguments.split())
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_a_running_total_does_not_hide_the_endemic_state():
    equations = {"I": "beta*I*(1 - I) - I", "cases": "beta*I*(1 - I)"}
    model = ed.Model(
        equations=equations, history={"I": 0.1, "cases": 0}, parameters={"beta": 2}, infected=["I"]
    )
    done = ed.sweep(model, vary={"beta": (2, 3, 2)}, measure=["rightmost(endemic)", "r0"])
    assert done["rightmost(endemic)"] == pytest.approx([-1, -2])
    assert done["r0"] == pytest.approx([2, 3])
