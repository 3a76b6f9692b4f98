"""Estimates, intervals and bands, against closed forms and plain SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import epidelay as ed
from epidelay._studies.fitting.likelihoods import NegativeBinomial, Poisson

LINE = ed.Model(equations={"y": "b"}, history={"y": 0}, parameters={"b": 0}, nonnegative=False)
FLAT = ed.Model(equations={"y": 0}, history={"y": "m"}, parameters={"m": 1})
T = np.arange(1.0, 9.0)


def table(t, **columns):
    return pd.DataFrame({"t": t, **columns})


def test_a_straight_line_has_students_intervals_and_bands():
    y = -3 + 2 * T + np.random.default_rng(0).normal(size=8)
    fit = ed.fit(LINE, table(T, y=y), observe="y=y", free="b,history.y", starts=2)
    line, t = stats.linregress(T, y), stats.t.ppf(0.975, 6)
    for name, value, error in (
        ("b", line.slope, line.stderr),
        ("history.y", line.intercept, line.intercept_stderr),
    ):
        estimate = fit.estimates[name]
        assert estimate.value == pytest.approx(value, rel=1e-6)
        assert (estimate.low, estimate.high) == pytest.approx(
            (value - t * error, value + t * error), abs=1e-3 * error
        )
    mean, sigma = line.intercept + line.slope * T, np.sqrt(fit.sse / 8)
    assert fit.dispersion["y"] == pytest.approx(sigma)
    assert fit.aic == pytest.approx(2 * 3 - 2 * stats.norm.logpdf(y, mean, sigma).sum())
    forecast = fit.to_dict()["series"]["y"]["forecast"]
    leverage = 1 / 8 + (np.array(forecast["t"]) - T.mean()) ** 2 / ((T - T.mean()) ** 2).sum()
    reach = t * np.sqrt(fit.sse / 6 * (1 + leverage))
    assert forecast["t"] == [9, 10]
    assert np.subtract(forecast["high"], forecast["mean"]) == pytest.approx(reach, rel=0.02)


def test_a_poisson_mean_has_its_likelihood_ratio_interval():
    y = np.array([0, 2, 1, 0, 3, 1, 0, 1])
    fit = ed.fit(FLAT, table(T, y=y), observe="y=y", free="m", likelihood="poisson")

    def excess(m):
        return 2 * (stats.poisson.logpmf(y, 1) - stats.poisson.logpmf(y, m)).sum() - stats.chi2.ppf(0.95, 1)

    m = fit.estimates["m"]
    assert (m.value, m.low, m.high) == pytest.approx(
        (1, optimize.brentq(excess, 0.01, 1), optimize.brentq(excess, 1, 9)), rel=1e-4
    )
    assert fit.aic == pytest.approx(2 - 2 * stats.poisson.logpmf(y, 1).sum())


def test_the_negative_binomial_dispersion_is_estimated_and_counted():
    y = np.random.default_rng(1).negative_binomial(3, 3 / 23, 60)
    fit = ed.fit(FLAT, table(np.arange(60), y=y), observe="y=y", free="m", likelihood="negative-binomial")
    best = optimize.minimize_scalar(
        lambda k: -stats.nbinom.logpmf(y, k, k / (k + y.mean())).sum(), bounds=(1, 9)
    )
    assert (fit.estimates["m"].value, fit.dispersion["y"]) == pytest.approx((y.mean(), best.x), rel=1e-3)
    assert fit.aic == pytest.approx(2 * 2 + 2 * best.fun)
    poisson = ed.fit(FLAT, table(np.arange(60), y=y), observe="y=y", free="m", likelihood="poisson")
    assert "negative-binomial" in " ".join(poisson.warnings)


@given(st.integers(0, 10**6), st.floats(1e-3, 1e9), st.floats(0.1, 1e4))
def test_count_likelihoods_agree_with_scipy(count, mean, k):
    y, means = np.array([count], float), np.array([mean])
    for family, exact in (
        (Poisson(), lambda m: stats.poisson(m)),
        (NegativeBinomial(), lambda m: stats.nbinom(k, k / (k + m))),
    ):
        density = exact(mean).logpmf(count)
        assert family.log_density(y, means, k) == pytest.approx(density, rel=1e-6, abs=1e-6)
        deviance = 2 * ((exact(count).logpmf(count) if count else 0) - density)
        assert family.residuals(y, means, np.array([k])) ** 2 == pytest.approx(deviance, rel=1e-6, abs=1e-6)
        assert family.quantile(0.975, means, k) == pytest.approx(exact(mean).ppf(0.975), rel=1e-6)


def test_the_interval_of_r0_is_its_profile():
    """With R0 itself as a parameter, the same interval must come by the other route."""

    def sis(contact, **parameters):
        equations = {"S": f"mu*(100 - S) - {contact}*S*I", "I": f"{contact}*S*I - g*I"}
        return ed.Model(equations=equations, history={"S": 90, "I": 1}, parameters=parameters, infected=["I"])

    t, direct = np.arange(1.0, 21), sis("b", b=0.01, g=0.3, mu=0.05)
    data = table(
        t, y=ed.simulate(direct, until=20, t_eval=t)["I"] + np.random.default_rng(2).normal(0, 3, 20)
    )
    r0 = ed.fit(direct, data, observe="y=I", free="b,g,mu", starts=2).r0
    r = ed.fit(sis("R*g/100", R=3, g=0.3, mu=0.05), data, observe="y=I", free="R,g,mu", starts=2).estimates[
        "R"
    ]
    assert (r0.value, r0.low, r0.high) == pytest.approx((r.value, r.low, r.high), rel=1e-3)


def test_a_known_delay_and_reporting_fraction_are_recovered():
    fit = ed.fit(
        ed.load("sir").with_parameters(N=20_000),
        "simulated-outbreak",
        observe={"cases": "rho*new(incidence)", "ill": "I"},
        free="beta,gamma,tau,rho",
        likelihood="negative-binomial",
        starts=4,
    )
    for name, truth in {"beta": 0.9, "gamma": 0.25, "tau": 2, "rho": 0.4}.items():
        assert fit.estimates[name].value == pytest.approx(truth, rel=0.05)
    assert 1.6 < fit.estimates["tau"].low < 2 < fit.estimates["tau"].high < 2.4


def test_a_delay_is_found_among_trials_that_run_away():
    model, t = ed.load("vaccination-treatment"), np.arange(0.5, 30, 0.5)
    y = ed.simulate(model.with_parameters(tau=0.8), until=30, t_eval=t)["y"]
    data = table(t, y=y + np.random.default_rng(3).normal(0, 0.2, len(t)))
    assert ed.fit(model, data, observe="y=y", free="tau=0:4", starts=6).estimates[
        "tau"
    ].value == pytest.approx(0.8, abs=0.01)


def test_a_kernel_shape_is_recovered():
    model = ed.Model(
        equations={"x": "0", "y": "gamma_memory(x, mean, shape)"},
        history={"x": 0, "y": 0},
        initial={"x": 1},
        parameters={"mean": 3, "shape": 2},
    )
    data = table(T, seen=stats.gamma.cdf(T, 3.4, scale=4 / 3.4))
    fit = ed.fit(model, data, observe="seen=gamma_memory(x, mean, shape)", free="mean,shape", starts=1)
    assert [each.value for each in fit.estimates.values()] == pytest.approx([4, 3.4], rel=1e-5)


def test_a_contact_rate_that_starts_a_million_times_too_large():
    model = ed.Model(
        equations={"S": "-b*S*I", "I": "b*S*I - 0.3*I"}, history={"S": 1e6, "I": 10}, parameters={"b": 1}
    )
    y = ed.simulate(model.with_parameters(b=1.1e-6), until=24, t_eval=3 * T)["I"]
    b = ed.fit(
        model,
        table(3 * T, y=y + np.random.default_rng(4).normal(0, 3e3, 8)),
        observe="y=I",
        free="b",
        starts=3,
    )
    assert b.estimates["b"].low < 1.1e-6 < b.estimates["b"].high < 1.11e-6


def test_what_cannot_be_identified_is_said_and_left_open():
    model = ed.Model(equations={"y": "-a*b*y"}, history={"y": 9}, parameters={"a": 1, "b": 1, "idle": 2})
    y = 9 * np.exp(-0.3 * T) + np.random.default_rng(5).normal(0, 0.1, 8)
    fit = ed.fit(model, table(T, y=y), observe="y=y", free="a,b,idle", starts=2)
    assert [(each.low, each.high) for each in fit.estimates.values()] == [(0, None)] * 3
    assert fit.estimates["a"].value * fit.estimates["b"].value == pytest.approx(0.3, rel=0.05)
    assert "a and b cannot be identified separately" in " ".join(fit.warnings)
    assert "idle cannot be identified" in " ".join(fit.warnings)


def test_an_estimate_at_a_given_bound():
    fit = ed.fit(FLAT, table(T, y=5 + np.sin(T)), observe="y=y", free={"m": (0, 3)})
    assert (fit.estimates["m"].value, fit.estimates["m"].high, fit.estimates["m"].at_bound) == (3, 3, True)
    assert "m is at its upper bound, 3" in " ".join(fit.warnings)


def test_two_separate_fits_share_one_interval():
    fit = ed.fit(FLAT, table(T, y=4 + 0.1 * np.sin(T)), observe="y=(y - 5)^2", free="m=0:10")
    assert fit.estimates["m"].low < 3 and fit.estimates["m"].high > 7
    assert "separate fit" in " ".join(fit.warnings)


def test_a_model_that_always_blows_up_is_a_numerics_error():
    model = ed.Model(equations={"y": "y^2 + a"}, history={"y": 1}, parameters={"a": 1})
    with pytest.raises(ed.NumericsError, match="No trial"):
        ed.fit(model, table(T, y=T), observe="y=y", free="a", starts=2)


def test_a_negative_population_is_never_a_fit():
    model = ed.Model(equations={"S": 0}, history={"S": "N - 1"}, parameters={"N": 5})
    fit = ed.fit(model, table(T, y=-0.5 + 0.01 * np.sin(T)), observe="y=S", free="N", starts=2)
    assert fit.estimates["N"].value == pytest.approx(1, abs=1e-3)
    assert fit.estimates["N"].low is None


def test_no_recovery_leaves_no_r0_and_says_so():
    model = ed.Model(equations={"I": "0.1*I - g*I"}, history={"I": 1}, parameters={"g": 0.2}, infected=["I"])
    fit = ed.fit(model, table(T, y=np.exp(0.15 * T)), observe="y=I", free="g", starts=1)
    assert (fit.estimates["g"].value, fit.r0) == (0, None)
    assert "R0 has no finite value" in " ".join(fit.warnings)
