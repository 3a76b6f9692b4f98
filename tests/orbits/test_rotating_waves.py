"""z' = g(|z|²)·z + K·(kernel * z) has cycles z = R·exp(iΩt), with multipliers from a 2 by 2 determinant."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import newton

import epidelay as ed

SHEAR = 0.3
KERNELS = {
    "X(t - tau)": lambda z, tau: cmath.exp(-z * tau),
    "exp_memory(X, tau)": lambda z, tau: 1 / (1 + z * tau),
    "gamma_memory(X, tau, 3)": lambda z, tau: (1 + z * tau / 3) ** -3,
    "gamma_memory(X, tau, 5.807)": lambda z, tau: (1 + z * tau / 5.807) ** -5.807,
    "uniform_memory(X, tau, 9*tau)": lambda z, tau: (
        (cmath.exp(-z * tau) - cmath.exp(-9 * z * tau)) / (8 * z * tau)
    ),
    "exp_memory(X(t - tau), tau)": lambda z, tau: cmath.exp(-z * tau) / (1 + z * tau),
}


def oscillator(past, **parameters):
    return ed.Model(
        equations={
            "x": f"growth*x - turning*y + K*{past.replace('X', 'x')}",
            "y": f"growth*y + turning*x + K*{past.replace('X', 'y')}",
        },
        definitions={"s": "(x^2 + y^2)/size^2", "growth": "mu + s - s^2", "turning": f"1 + {SHEAR}*s"},
        parameters={"mu": 0, "K": 0.05, "tau": 1, "size": 1, **parameters},
        history={"x": 0.1, "y": 0},
        nonnegative=False,
    )


def assert_exact(model, past, result):
    for orbit in result.orbits:
        p = {**model.parameters, result.parameter: orbit.value}
        s, rate = (orbit.max["x"] / p["size"]) ** 2, 2j * math.pi / orbit.period
        g, slope = p["mu"] + 1j + (1 + SHEAR * 1j) * s - s**2, s * (1 + SHEAR * 1j - 2 * s)

        def response(z, p=p):
            return z - p["K"] * KERNELS[past](z, p["tau"])

        def determinant(z, a=g + slope, c=slope, rate=rate, response=response):
            return (response(z + rate) - a) * (response(z - rate) - a.conjugate()) - abs(c) ** 2

        assert abs(response(rate) - g) < 1e-7
        assert orbit.min["y"] == pytest.approx(-orbit.max["x"], rel=1e-6)
        for multiplier in [m for m in orbit.multipliers if abs(m) > 0.01 and abs(m - 1) > 1e-3]:
            guesses = [cmath.log(multiplier) / orbit.period + k * rate for k in range(-3, 4)]
            exponent = newton(determinant, min(guesses, key=lambda z: abs(determinant(z))), tol=1e-12)
            assert multiplier == pytest.approx(cmath.exp(exponent * orbit.period), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("past", KERNELS)
def test_a_subcritical_branch_turns_at_its_fold(past):
    model = oscillator(past)
    result = ed.orbits(model, vary={"mu": (-0.5, 0.5)})
    assert_exact(model, past, result)
    (fold,) = (index for index, orbit in enumerate(result.orbits) if orbit.bifurcation)
    assert (result.orbits[fold].bifurcation, result.orbits[fold].stability) == ("fold", "marginal")
    assert result.orbits[fold].value == min(orbit.value for orbit in result.orbits)
    assert {orbit.stability for orbit in result.orbits[:fold]} == {"unstable"}
    assert {orbit.stability for orbit in result.orbits[fold + 1 :]} == {"stable"}
    assert result.orbits[-1].value == 0.5


@pytest.mark.parametrize("size", [1e-6, 1e9])
def test_the_fold_is_exact_at_any_scale(size):
    result = ed.orbits(oscillator("X(t - tau)", K=0, size=size), vary={"mu": (-0.5, 0.5)})
    (fold,) = (orbit for orbit in result.orbits if orbit.bifurcation)
    assert fold.value == pytest.approx(-0.25, abs=1e-9)
    assert fold.max["x"] == pytest.approx(size * math.sqrt(0.5), rel=1e-5)


def test_a_branch_that_folds_outside_the_range_comes_back():
    result = ed.orbits(oscillator("X(t - tau)", K=0), vary={"mu": (-0.2, 0.1)})
    peaks = [orbit.max["x"] ** 2 for orbit in result.orbits if orbit.value == -0.2]
    assert peaks == pytest.approx([0.5 - math.sqrt(0.05), 0.5 + math.sqrt(0.05)], rel=1e-6)


@settings(max_examples=3)
@given(st.floats(-7, -1.5))
def test_a_range_may_end_just_beside_the_fold(exponent):
    low = -0.25 + 10**exponent
    result = ed.orbits(oscillator("X(t - tau)", K=0), vary={"mu": (low, 0.3)})
    squares = [orbit.max["x"] ** 2 for orbit in result.orbits if orbit.value == low]
    assert squares == pytest.approx(0.5 + np.array([-1, 1]) * 10 ** (exponent / 2), rel=1e-5)


def test_a_delay_longer_than_the_period_gives_torus_points():
    model = oscillator("X(t - tau)", tau=9.4, K=0.2)
    result = ed.orbits(model, vary={"mu": (-0.1, 0.0)})
    assert_exact(model, "X(t - tau)", result)
    tori = [orbit for orbit in result.orbits if orbit.bifurcation == "torus"]
    assert tori
    for orbit in tori:
        assert sum(abs(abs(m) - 1) < 1e-5 and abs(m.imag) > 0.01 for m in orbit.multipliers) == 2


def test_helper_states_add_no_multipliers():
    """The two chains hold more states than the equations can see."""
    past = "(gamma_memory(X, tau, 2) + gamma_memory(2*X, tau, 2))/3"
    single, double = (
        ed.orbits(oscillator(text, tau=8), vary={"mu": (0.3, 0.4)}).orbits[-1]
        for text in ("gamma_memory(X, tau, 2)", past)
    )
    assert list(double.max) == ["x", "y"]
    assert double.multipliers == pytest.approx(single.multipliers, abs=1e-6)
