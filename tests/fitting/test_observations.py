"""What a column measures, and which rows count."""

import numpy as np
import pandas as pd
import pytest

import epidelay as ed

DECAY = ed.Model(
    equations={"y": "-flow"}, definitions={"flow": "k*y"}, history={"y": 1000}, parameters={"k": 0.5}
)
T = np.array([1.0, 2, 3, 4, 7, 8])
DATES = np.datetime64("2021-05-01") + T.astype(int)


def level(t):
    return 1000 * np.exp(-0.2 * np.asarray(t))


NEW = -np.diff(level([0, *T]))


def fitted(observe, columns, *, model=DECAY, free="k", **options):
    return ed.fit(model, pd.DataFrame(columns), observe=observe, free=free, starts=2, **options)


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("y", level(T)),
        ("y(t - 1)", level(T - 1)),
        ("new(flow)", NEW),
        ("0.5*new(k*y) + new(flow)", 1.5 * NEW),
        ("new(flow)/(y + 100)", NEW / (level(T) + 100)),
        ("total(flow) + 5", 1005 - level(T)),
        ("piecewise(t >= 3, 1, 0.5)*new(flow)", np.where(T >= 3, 1, 0.5) * NEW),
    ],
)
def test_expressions(expression, values):
    fit = fitted(f"n = all (new) [x]={expression}", {"t": T, "n = all (new) [x]": values})
    assert fit.estimates["k"].value == pytest.approx(0.2, rel=1e-6)
    assert fit.sse < 1e-8


def test_dated_counts_start_one_interval_before_the_first_row():
    fit = fitted("n=new(flow)", {"date": DATES, "n": NEW})
    assert (fit.to_dict()["start"], fit.estimates["k"].value) == ("2021-05-01", pytest.approx(0.2))
    assert "unevenly spaced: 'n' at 2021-05-08" in " ".join(fit.warnings)


def test_a_missing_value_still_ends_its_interval():
    fit = fitted(["n=new(flow)", "y=y"], {"t": T, "n": np.where(T == 3, np.nan, NEW), "y": level(T)})
    assert (fit.to_dict()["observations"], fit.estimates["k"].value) == (11, pytest.approx(0.2))


def test_rows_outside_start_and_end_are_left_out():
    fit = fitted("n=new(flow)", {"date": DATES, "n": NEW}, free="k,y", start="2021-05-03", end="9 May 2021")
    assert fit.estimates["y"].value == pytest.approx(level(2))
    assert "left out: 2021-05-02, 2021-05-03." in " ".join(fit.warnings)
    assert fitted("n=y", {"t": T + 10, "n": level(T)}, start=10, end=14).to_dict()["observations"] == 4


def test_dates_are_converted_to_the_models_time_unit():
    model = ed.Model(equations={"y": "-k*y"}, history={"y": 1000}, parameters={"k": 50}, time_unit="years")
    fit = fitted("n=y", {"date": DATES, "n": level(T)}, model=model, start="2021-05-01")
    assert fit.estimates["k"].value == pytest.approx(0.2 * 365.25)


def test_small_counts_after_a_huge_total_keep_their_accuracy():
    t = np.arange(1.0, 101)
    new = -np.diff(1e6 * level([0, *t]))
    fit = fitted("n=new(flow)", {"t": t, "n": new}, model=DECAY.with_history(y=1e9), likelihood="poisson")
    assert fit.to_dict()["series"]["n"]["fitted"] == pytest.approx(new, rel=1e-5)


def test_negative_and_fractional_counts_are_reported():
    fit = fitted("n=new(flow)", {"t": T, "n": np.where(T == 3, -7, NEW)}, likelihood="poisson")
    notes = " ".join(fit.warnings)
    assert "'n' was left out at time 3" in notes and "not a whole number" in notes
    assert fit.to_dict()["series"]["n"]["observed"] == NEW[T != 3].tolist()


def test_a_reporting_fraction_stays_below_one_unless_given_bounds():
    columns = {"t": T, "n": 1.5 * NEW}
    assert fitted("n=rho*new(flow)", columns, free="k,rho").estimates["rho"].at_bound
    assert fitted("n=rho*new(flow)", columns, free="k,rho=0:9").model.parameters["rho"] == pytest.approx(1.5)


def test_a_state_called_total_does_not_hide_the_running_total():
    model = ed.Model(equations={"total": "-k*total"}, history={"total": 1000}, parameters={"k": 0.5})
    fit = fitted("n=total(k*total)", {"t": T, "n": 1000 - level(T)}, model=model)
    assert fit.estimates["k"].value == pytest.approx(0.2)


def test_new_cases_from_a_history_at_the_endemic_state():
    model = ed.Model(
        equations={"I": "b*I*(100 - I) - I"},
        history={"I": "endemic(I)"},
        parameters={"b": 0.03},
        infected=["I"],
    )
    fit = ed.fit(model, pd.DataFrame({"t": [1, 2, 3], "n": 50}), observe="n=new(I)", free="b", starts=1)
    assert fit.estimates["b"].value == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observe": "n"}, "COL=EXPR"),
        ({"observe": "m=y"}, "no column 'm'"),
        ({"observe": "n=new(flwo)"}, "Did you mean 'flow'"),
        ({"observe": "n=new(total(flow))"}, "takes one rate"),
        ({"observe": "n=new(flow) + y(t - 1)"}, "must stand inside"),
        ({"free": "K"}, "Did you mean 'k'"),
        ({"free": "k=1"}, "LOW:HIGH"),
        ({"free": "k=2:1"}, "is empty"),
        ({"free": "y,history.y"}, "are the same"),
        ({"free": ""}, "Say what to estimate"),
        ({"likelihood": "negbin"}, "negative-binomial"),
        ({"start": "2021-05-01"}, "plain times"),
        ({"start": 99}, "no value to fit"),
        ({"end": 1}, "too few"),
        ({"forecast": -1}, "--forecast"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ed.InputError, match=message):
        ed.fit(DECAY, pd.DataFrame({"t": T, "n": NEW}), **{"observe": "n=y", "free": "k", **options})


def test_duplicate_rows_of_new_cases_are_refused():
    with pytest.raises(ed.DataError, match="several rows at time 2"):
        fitted("n=new(flow)", {"t": [1, 2, 2, 3], "n": [4, 3, 3, 2]})


def steady_inflow(table, observe, **options):
    model = ed.Model(equations={"x": "a"}, history={"x": 0}, parameters={"a": 1}, time_unit="days")
    return ed.fit(model, pd.DataFrame(table), observe=observe, free="a", starts=1, **options)


@pytest.mark.parametrize(("heading", "rate"), [("week", 10), ("time (weeks)", 10), ("day", 70), ("t", 70)])
def test_plain_times_are_converted_to_the_models_unit(heading, rate):
    fit = steady_inflow({heading: [1, 2, 3, 4], "n": [69, 71, 68, 72]}, "n=new(a)")
    assert fit.estimates["a"].value == pytest.approx(rate)


def test_totals_that_do_not_count_from_the_start_are_reported():
    late = steady_inflow({"t": [1, 2, 3, 4, 5], "n": [10, 21, 29, 41, 50]}, "n=total(a)", start=2)
    assert '"n=total(a) + 21"' in " ".join(late.warnings)
    daily = steady_inflow({"t": [1, 2, 3, 4, 5], "n": [10, 21, 29, 12, 3]}, "n=total(a)")
    assert "rises and falls" in " ".join(daily.warnings)
