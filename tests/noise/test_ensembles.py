import _thread
import math
import threading
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import epidelay as ed
from epidelay._execution.connection import client_for
from epidelay._integrate.stochastic import sampling


def scalar(drift, amplitude, start=1, nonnegative=False, **more):
    return ed.Model(
        equations={"x": drift}, noise={"x": amplitude}, history={"x": start}, nonnegative=nonnegative, **more
    )


@pytest.fixture
def streamed(monkeypatch):
    """Keep so few paths whole that a small ensemble goes through the histograms."""
    monkeypatch.setattr(sampling, "_KEPT_VALUES", 6000)


def test_brownian_motion_has_the_right_spread_between_the_steps():
    times = np.array([0.013, 0.25, 0.777])
    ensemble = ed.simulate(scalar("0", "2"), until=1, t_eval=times, paths=20_000, dt=0.1)
    assert ensemble.std[:, 0] == pytest.approx(2 * np.sqrt(times), rel=0.02)
    for probability, band in ensemble.quantiles.items():
        assert stats.norm.cdf(band[:, 0], 1, 2 * np.sqrt(times)) == pytest.approx(
            [probability] * 3, abs=0.012
        )


def test_geometric_brownian_motion_follows_ito_not_stratonovich():
    ensemble = ed.simulate(scalar("0.3*x", "0.5*x"), until=1, every=1, paths=40_000, dt=0.01)
    assert ensemble["x"][-1] == pytest.approx(math.exp(0.3), rel=0.01)
    assert ensemble.quantiles[0.5][-1, 0] == pytest.approx(math.exp(0.3 - 0.125), rel=0.01)


def impulse_and_mean_square(sigma):
    """The run is short, since later the mean square rests on paths too rare to sample."""
    model = scalar("-x(t - 1)", f"{sigma}*x", 0, initial={"x": 1})
    ensemble = ed.simulate(model, until=7, every=0.1, paths=60_000, dt=0.02)
    return model, (ensemble.mean**2 + ensemble.std**2)[:, 0]


@pytest.mark.parametrize(("sigma", "stable"), [(0.65, True), (0.95, False)])
def test_ensembles_agree_with_the_verdict_on_both_sides_of_the_threshold(sigma, stable):
    model, square = impulse_and_mean_square(sigma)
    assert ed.noise(model).mean_square_stable is stable
    assert bool(square[47:].mean() < square[23:47].mean()) is stable  # whole periods of its ripple


def test_mean_square_of_an_ensemble_solves_the_renewal_equation():
    """E x² = Φ² + σ² Φ² * E x², where Φ is the solution without noise."""
    sigma, step = 0.35, 0.01
    model, square = impulse_and_mean_square(sigma)
    kernel = ed.simulate(model, until=7, every=step)["x"] ** 2
    exact = kernel.copy()
    for now in range(1, len(exact)):
        renewed = step * sigma**2 * (kernel[now:0:-1] @ exact[:now] - kernel[now] / 2)
        exact[now] = (kernel[now] + renewed) / (1 - step * sigma**2 / 2)
    assert square == pytest.approx(exact[::10], rel=0.05)


def test_stationary_variance_with_delayed_noise_and_memory_agrees_with_paths():
    model = scalar(
        "-x - 0.5*gamma_memory(x, 1, 2.5)", "0.2 + 0.5*x(t - 0.437) + 0.3*uniform_memory(x, 0, 1)", 0
    )
    ensemble = ed.simulate(model, until=20, every=1, paths=6000, dt=0.01)
    assert (ensemble.std[10:] ** 2).mean() == pytest.approx(ed.noise(model).variance["x"], rel=0.03)


def test_share_below_a_level_counts_dips_between_the_steps():
    ensemble = ed.simulate(scalar("0", "1"), until=1, t_eval=[0.5], paths=20_000, dt=0.1, below={"x": 0.2})
    found, exact = ensemble.below["x"], 2 * stats.norm.cdf(-0.8)
    assert found["standard_error"] == pytest.approx(math.sqrt(exact * (1 - exact) / 20_000), rel=0.01)
    assert found["share"] == pytest.approx(exact, abs=3 * found["standard_error"])
    assert ensemble.mean.shape == (1, 1)


def test_extinction_of_a_branching_diffusion_is_final_and_has_fellers_probability():
    model = scalar("0.5*x", "sqrt(x)", nonnegative=True)
    ensemble = ed.simulate(model, until=4, every=1, paths=8000, dt=0.002, below={"x": 0})
    assert ensemble.below["x"]["share"] == pytest.approx(math.exp(-1 / (1 - math.exp(-2))), abs=0.02)
    assert ensemble.quantiles[0.25][-1, 0] == 0
    assert ensemble["x"][-1] == pytest.approx(math.exp(2), rel=0.05)
    assert not ensemble.failed


def test_noise_on_flows_conserves_people_even_when_stopped_at_zero():
    model = ed.Model(
        equations={"S": "-0.1*S*I", "I": "0.1*S*I - I", "R": "I"},
        noise={"infection": {"S": "-3", "I": "3"}, "recovery": {"I": "-2*sqrt(I)", "R": "2*sqrt(I)"}},
        history={"S": 19, "I": 1, "R": 0},
    )
    ensemble = ed.simulate(model, until=10, paths=200, dt=0.01)
    assert ensemble.samples.sum(axis=2) == pytest.approx(20, abs=1e-10)
    assert ensemble.mean.sum(axis=1) == pytest.approx(20, abs=1e-10)
    assert ensemble.samples.min() == 0
    assert ensemble.crossed_zero["I"] > 150
    assert not ensemble.failed
    about_zero = [warning[:12] for warning in ensemble.warnings if "zero" in warning]
    assert about_zero == ["Noise would ", "Paths return"]


def test_paths_that_blow_up_are_counted_and_left_out():
    ensemble = ed.simulate(scalar("x^3 - x", "0.5", 0), until=5, paths=400, dt=0.005)
    assert 10 < ensemble.failed < 390
    assert any(f"{ensemble.failed} of 400 paths blew up" in warning for warning in ensemble.warnings)
    assert np.abs(ensemble.quantiles[0.75]).max() < 1
    with pytest.raises(ed.SimulationError, match="Every path blew up") as failure:
        ed.simulate(scalar("x^2", "0.001"), until=2, paths=20, dt=0.001)
    assert failure.value.time == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("drift", "amplitude", "words"),
    [("10*(1 - x)", "0.1", "fastest rate"), ("0", "2*x", "in one step"), ("cos(40*t)", "0.1", "noise off")],
)
def test_a_coarse_step_draws_a_warning_and_the_default_does_not(drift, amplitude, words):
    model = scalar(drift, amplitude)
    assert words in ed.simulate(model, until=2, every=1, paths=1, dt=0.1).warnings[0]
    assert not ed.simulate(model, until=2, every=1, paths=1).warnings


def test_default_step_does_not_chase_a_square_root_to_zero():
    ensemble = ed.simulate(scalar("-x", "sqrt(x)", nonnegative=True), until=20, paths=2000)
    assert ensemble.dt >= 1e-3
    assert ensemble["x"][50] == pytest.approx(math.exp(-1), abs=0.035)


def test_default_step_follows_a_fast_rate():
    ensemble = ed.simulate(scalar("500*(1 - x)", "1"), until=10, every=0.5, paths=160)
    assert (ensemble.std[1:] ** 2).mean() == pytest.approx(1 / 1000, rel=0.08)


def test_numbers_depend_on_the_seed_but_not_on_the_workers(streamed):
    def run(**options):
        model = ed.load("sis-saturated").with_parameters(sigma1=0.4)
        return ed.simulate(model, until=5, every=0.5, dt=0.01, below={"I": 1.9}, **{"paths": 1001, **options})

    one = run(workers=1)
    assert not one._exact_quantiles
    assert one.to_dict() == run(workers=3).to_dict() == run(workers=8).to_dict()
    assert np.array_equal(one.samples, run(paths=5).samples)
    assert not np.array_equal(one.samples, run(seed=1).samples)


def test_a_cluster_gives_the_same_numbers(streamed):
    distributed = pytest.importorskip("distributed")
    model, options = ed.load("sis-saturated"), {"until": 2, "every": 0.1, "paths": 300, "below": {"I": 2}}
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        remote = ed.simulate(model, scheduler=cluster.scheduler_address, **options)
        client_for(cluster.scheduler_address).close()  # or it would redial during later tests
    assert remote.to_dict() == ed.simulate(model, **options).to_dict()


@pytest.mark.parametrize("amplitude", ["0.8*x", "sqrt(x)"])
def test_streamed_summary_matches_the_exact_one(amplitude, request):
    options = {"until": 2, "every": 1, "paths": 30_000, "dt": 0.05}
    model = scalar("0.1*x", amplitude, nonnegative=True)
    exact = ed.simulate(model, **options)
    request.getfixturevalue("streamed")
    binned = ed.simulate(model, **options)
    assert (exact._exact_quantiles, binned._exact_quantiles) == (True, False)
    assert binned.mean == pytest.approx(exact.mean, rel=1e-12)
    assert binned.std == pytest.approx(exact.std, rel=1e-11)
    for probability, band in exact.quantiles.items():
        assert binned.quantiles[probability] == pytest.approx(band, rel=0.01, abs=1e-300)


def test_few_paths_have_numpys_statistics():
    ensemble = ed.simulate(scalar("-x", "1"), until=1, paths=5)
    assert ensemble.mean == pytest.approx(ensemble.samples.mean(axis=0))
    assert ensemble.std == pytest.approx(ensemble.samples.std(axis=0, ddof=1))
    assert ensemble.quantiles[0.05] == pytest.approx(np.quantile(ensemble.samples, 0.05, axis=0))


def test_memory_does_not_grow_with_the_paths(streamed, monkeypatch):
    def peak(paths):
        tracemalloc.start()
        ed.simulate(scalar("-x", "1"), until=0.1, every=0.001, dt=0.001, paths=paths, workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    monkeypatch.setattr(sampling, "_MOST_BATCH_BLOCKS", 4)
    peak(1)
    assert peak(10_000) < 1.1 * peak(2500)


@pytest.mark.parametrize("paths", [1, 64])
def test_an_endless_run_can_be_interrupted(paths):
    model = scalar("-x", "1")
    ed.simulate(model, until=1, paths=1)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ed.simulate(model, until=1e8, paths=paths, dt=0.01, workers=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"paths": 0}, "paths is 0"),
        ({"paths": 2.5}, "whole number"),
        ({"seed": -1}, "seed is -1"),
        ({"dt": 0}, "dt is 0"),
        ({"dt": math.nan}, "dt is nan"),
        ({"dt": 1e-15}, "longer step"),
        ({"dt": 1e-9}, "too many to keep"),
        ({"below": {"X": 1}}, "Did you mean 'x'"),
        ({"below": 0.1}, "Give a level"),
        ({"workers": 0}, "workers is 0"),
        ({"every": 1e-7}, "fewer times"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ed.InputError, match=words):
        ed.simulate(scalar("-x(t - 1)", "1"), **{"until": 1, "paths": 10, **options})


def test_the_bias_of_repeated_cuts_at_zero_is_reported():
    """The true mean of this square-root process tends to 0.1."""
    ensemble = ed.simulate(scalar("0.1 - x", "sqrt(x)", 0.1, nonnegative=True), until=5, paths=2000, dt=0.02)
    assert ensemble["x"][-1] > 0.12
    assert any("means are too high" in warning for warning in ensemble.warnings)


def test_noise_about_a_missing_endemic_state_is_named_as_the_cause():
    model = ed.load("sis-saturated").with_parameters(beta=0.01)
    for study in (ed.noise, lambda model: ed.simulate(model, until=1, paths=2)):
        with pytest.raises(ed.NotApplicableError, match=r"\[noise\] table uses endemic"):
            study(model)
