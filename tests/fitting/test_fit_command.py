import pickle

import numpy as np
import pytest
from execution.local_cluster import LocalCluster

import epidelay as ed

EXAMPLE = (
    "sir",
    "simulated-outbreak",
    "--set",
    "N=20000",
    "--set",
    "tau=2",
    "--observe",
    "ill=I",
    "--starts",
    3,
)


def test_json_plot_and_a_model_file_that_other_commands_take(cli, tmp_path):
    file = tmp_path / "fitted.toml"
    options = ("--free", "beta=0.1:5,gamma", "--free", "history.I", "--likelihood", "negative-binomial")
    done = cli("fit", *EXAMPLE, *options, "--json", "-o", file, "--plot", tmp_path / "fit.png")
    assert done.status == 0
    result = done.json
    assert all(each["low"] < each["value"] < each["high"] for each in result["estimates"].values())
    assert result["aic"] == pytest.approx(2 * 4 - 2 * result["log_likelihood"])
    assert cli("analyze", file, "--json").json["r0"] == pytest.approx(result["r0"]["value"])
    assert 'S = "N - 1"' in file.read_text()
    series = result["series"]["ill"]
    assert ed.simulate(ed.load(file), until=69, t_eval=series["t"])["I"] == pytest.approx(
        series["fitted"], rel=1e-6
    )
    assert result["sse"] == pytest.approx((np.subtract(series["observed"], series["fitted"]) ** 2).sum())
    assert (tmp_path / "fit.png").stat().st_size > 10_000


def test_the_summary_and_the_pickled_result(cli):
    done = cli("fit", *EXAMPLE, "--free", "beta")
    assert done.status == 0
    assert "beta" in done.out and "AIC" in done.out
    assert "scatter of 'ill' grows" in done.err
    fit = ed.fit(
        ed.load("sir").with_parameters(N=20000), "simulated-outbreak", observe="ill=I", free="beta", starts=1
    )
    assert pickle.loads(pickle.dumps(fit)).to_dict() == fit.to_dict()


def test_a_history_that_changes_with_time_is_kept(tmp_path):
    model = ed.Model(equations={"y": "-y(t - 1)"}, history={"y": "1 + t"}, nonnegative=False)
    run = ed.simulate(model.with_initial(y=3), until=4, every=0.5)
    (tmp_path / "y.csv").write_text(
        "t,y\n" + "".join(f"{t},{y}\n" for t, y in zip(run.t, run["y"], strict=True))
    )
    fit = ed.fit(model, tmp_path / "y.csv", observe="y=y", free="y(0)", starts=1)
    assert fit.model == model.with_initial(y=fit.estimates["y(0)"].value)
    assert fit.estimates["y(0)"].value == pytest.approx(3)
    with pytest.raises(ed.InputError, match=r"initial\.y"):
        ed.fit(model, tmp_path / "y.csv", observe="y=y", free="history.y")


def test_a_negative_delay_is_no_bound(cli):
    done = cli("fit", *EXAMPLE, "--free", "tau=-1:3")
    assert done.status == 2
    assert "the delay cannot be -1" in done.err


def test_results_are_identical_on_threads_and_on_a_cluster(cli, tmp_path):
    arguments = (
        "fit",
        *EXAMPLE,
        "--observe",
        "cases=0.4*new(incidence)",
        "--free",
        "beta",
        "--seed",
        7,
        "--json",
    )
    alone = cli(*arguments, "--workers", 1).json
    assert cli(*arguments, "--workers", 3).json == alone
    pytest.importorskip("distributed")
    with LocalCluster(tmp_path) as cluster:
        cluster.add_workers(1, threads=2)
        assert cli(*arguments, "--scheduler", cluster.address).json == alone
