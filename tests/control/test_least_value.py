import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import epidelay as ed

EXAMPLE = ed.load("vaccination-treatment")
DELAYED = EXAMPLE.with_parameters(tau=0.1, delta=0.1).with_history(x=2, y=6, z=6)
LATE_VACCINE = ed.load("four-delays").with_parameters(eta=0.3)
CONSTANT = ed.Model(equations={"x": 0}, history={"x": 1}, parameters={"p": 0, "a": 0})


def infected_at_50(r):
    """Example 5.1 with both delays 0.1, by the method of steps on SciPy's solver."""
    past, state = (lambda t: (2, 6, 6)), (2, 6, 6)
    for step in range(500):

        def rates(t, now, past=past):
            (x, y, z), (x_then, y_then, _) = now, past(t - 0.1)
            return 10 - x * y - 2 * x + z, (x_then - r - 1) * y, r * y_then - z

        span = (step / 10, (step + 1) / 10)
        piece = solve_ivp(rates, span, state, "DOP853", dense_output=True, rtol=1e-11, atol=1e-14)
        past, state = piece.sol, piece.y[:, -1]
    return state[1]


def test_least_treatment_matches_a_second_solver():
    found = ed.control(DELAYED, vary={"r": (1, 10)}, keep="y <= 0.01", after=50, until=100)
    assert found.value == pytest.approx(4.079385, abs=1e-7)
    assert infected_at_50(found.value + 1e-7) < 0.01 < infected_at_50(found.value - 1e-7)
    assert found.intervals == ((found.value, 10),)
    assert (found.closest, found.warnings) == (None, ())


@pytest.mark.parametrize("name", ["r", "c"])
def test_r0_falls_below_one_at_four(name):
    found = ed.control(EXAMPLE, vary={name: (1, 10)}, keep="R0 < 1")
    assert found.value == pytest.approx(4, abs=1e-9)
    assert found.warnings == ()


def test_the_true_peak_is_used_and_not_a_sample_of_it():
    def peak(gamma):
        threshold = gamma * 1000 / 0.3
        return 1000 - threshold * (1 + math.log(999 / threshold))

    found = ed.control(ed.load("sir"), vary={"gamma": (0.05, 0.25)}, keep="I <= 100", until=1000)
    assert found.value == pytest.approx(brentq(lambda g: peak(g) - 100, 0.05, 0.25, xtol=1e-14), rel=1e-8)


def test_more_delayed_vaccination_causes_oscillation():
    found = ed.control(LATE_VACCINE, vary={"c": (0, 10)}, keep="stable", points=21)
    (hopf,) = (t for t in ed.thresholds(LATE_VACCINE, vary={"c": (0, 10)}).thresholds if t.changes_stability)
    assert found.intervals == ((0, pytest.approx(hopf.value, abs=1e-7)),)
    assert "More is not always better" in found.warnings[0]


def test_targets_combine_and_leave_a_window():
    # The disease-free state obeys u' = -d u - c u(t - eta), whose boundary is known.
    last = brentq(lambda c: math.acos(-0.5 / c) / math.sqrt(c * c - 0.25) - 0.2, 1, 20)
    model = LATE_VACCINE.with_parameters(eta=0.2)
    found = ed.control(model, vary={"c": (0, 12)}, keep=["R0 < 1", "disease-free stable"], points=13)
    np.testing.assert_allclose(found.intervals, [(6.1, last)], atol=1e-7)


def test_every_stable_window_of_a_delay_is_found():
    found = ed.control(ed.load("carrier"), vary={"tau": (0, 30)}, keep="stable(endemic)", points=31)
    expected = [(0, 0.222728923), (6.733482692, 14.49774333), (25.40075388, 28.77275774)]
    np.testing.assert_allclose(found.intervals, expected, atol=2e-7)


@pytest.mark.parametrize("high", [8, 9])
def test_stability_passing_between_equilibria_is_no_gap(high):
    found = ed.control(EXAMPLE, vary={"r": (0, high)}, keep="stable", points=9)
    assert (found.intervals, found.warnings) == (((0, high),), ())


def test_a_missing_equilibrium_misses_the_target():
    found = ed.control(EXAMPLE, vary={"r": (1, 8)}, keep="stable(endemic)", points=9)
    np.testing.assert_allclose(found.intervals, [(1, 4)], atol=1e-6)


def test_the_latest_start_time_is_plain():
    model = ed.Model(equations={"I": "I*(1 - 2*step(t - start))"}, history={"I": 1}, parameters={"start": 0})
    found = ed.control(model, vary={"start": (0, 10)}, keep="I <= 100", until=20)
    assert found.intervals == ((0, pytest.approx(math.log(100), abs=1e-8)),)
    assert "The greatest start that meets it is 4.60517" in " ".join(repr(found).split())


@settings(max_examples=25)
@given(centre=st.floats(0.2, 0.8), width=st.floats(1e-4, 1e-2), inside=st.booleans())
def test_a_window_or_gap_narrower_than_the_scan_is_found(centre, width, inside):
    keep = f"(p - a)^2 {'<' if inside else '>'} {width**2}"
    found = ed.control(CONSTANT.with_parameters(a=centre), vary={"p": (0, 1)}, keep=keep, points=11)
    ends = [centre - width, centre + width]
    np.testing.assert_allclose(np.ravel(found.intervals), ends if inside else [0, *ends, 1], atol=1e-9)


def test_a_range_of_many_decades_is_scanned_at_its_small_end():
    found = ed.control(CONSTANT, vary={"p": (1e-9, 1)}, keep="1e-7 <= p <= 2e-7")
    np.testing.assert_allclose(found.intervals, [(1e-7, 2e-7)], rtol=1e-9)


def test_out_of_reach_gives_the_closest_approach():
    found = ed.control(CONSTANT, vary={"p": (0, 1)}, keep="(p - 0.3337)^2 + 2 <= 1")
    assert (found.value, found.intervals) == (None, ())
    assert found.closest == pytest.approx(0.3337, abs=1e-6)


def test_a_lower_bound_uses_the_minimum():
    model = ed.Model(equations={"x": "-k*x"}, history={"x": "x0"}, parameters={"k": 0.1, "x0": 1})
    assert ed.control(model, vary={"x0": (0, 9)}, keep="1 <= x", until=10).value == pytest.approx(math.e)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (LATE_VACCINE, {"vary": {"c": (0, 10)}, "keep": "R0 < 1"}, "solutions oscillate away"),
        (
            ed.load("carrier", scenario="carrier-driven"),
            {"vary": {"nu": (0.01, 0.3)}, "keep": "R0 < 1"},
            "R0 < 1 does not mean safe",
        ),
        (ed.load("carrier"), {"vary": {"r0": (0, 2)}, "keep": "r0 < 1"}, "model's own r0"),
        (
            LATE_VACCINE.with_parameters(eta=1).with_history(u=10),
            {"vary": {"c": (2, 3)}, "keep": "w <= 1e6", "until": 1},
            "u turns negative at t = 0.228979",
        ),
        (ed.load("sir"), {"vary": {"gamma": (0.01, 0.3)}, "keep": "I <= 5", "until": 20}, "at the very end"),
        (
            ed.Model(equations={"x": "(1 - k)*x^2"}, history={"x": 1}, parameters={"k": 0}),
            {"vary": {"k": (0, 2)}, "keep": "x <= 0.5", "after": 5, "until": 10},
            "gave no reading",
        ),
    ],
)
def test_warnings(model, options, words):
    assert words in " ".join(ed.control(model, points=21, **options).warnings)


def test_a_level_may_be_a_formula_in_fixed_or_varied_parameters():
    model = ed.Model(equations={"x": "-k*x"}, history={"x": 8}, parameters={"k": 1, "N": 100})
    fixed = ed.control(model, vary={"k": (0, 9)}, keep="x <= 0.02*N", after=1, until=2)
    assert fixed.value == pytest.approx(math.log(4))
    assert fixed.to_dict()["targets"][0]["reached"] == pytest.approx(2)
    varied = ed.control(model, vary={"N": (0, 900)}, keep="x <= 0.02*N", until=2)
    assert varied.value == pytest.approx(400)


def test_an_expression_that_becomes_undefined_does_not_count_as_met():
    model = ed.Model(equations={"x": "-k"}, history={"x": 1}, parameters={"k": 1}, nonnegative=False)
    found = ed.control(model, vary={"k": (0, 2)}, keep="sqrt(x) <= 2", until=1, points=8)
    assert found.intervals == ((0, pytest.approx(1, abs=1e-6)),)
