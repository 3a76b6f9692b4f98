import math

import numpy as np
import pytest

import epidelay as ed

EXAMPLE = ed.load("vaccination-treatment")  # R0 = 10 / ((1 + r)(1 + c))
PLANE = ed.Model(equations={"x": 0}, history={"x": 1}, parameters={"p": 0, "q": 0})
UNIT = {"p": (0, 1), "q": (0, 1)}


def mix(cost, keep="R0 < 1"):
    return ed.control(EXAMPLE, vary={"r": (0, 10), "c": (0, 10)}, keep=keep, cost=cost, points=11)


def test_frontier_and_cheapest_mix_match_lagrange():
    found = mix({"r": 2, "c": 1})
    assert found.value == pytest.approx({"r": math.sqrt(5) - 1, "c": math.sqrt(20) - 1}, abs=1e-4)
    assert found.cost == pytest.approx(4 * math.sqrt(5) - 3, abs=1e-9)
    r, c = np.transpose(found.frontier)
    np.testing.assert_allclose(c, np.maximum(10 / (1 + r) - 1, 0), atol=1e-9)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        ({"r": 100, "c": 1}, {"r": 0, "c": 9}),
        ({"r": 1, "c": 100}, {"r": 9, "c": 0}),
        ("r^2 + c^2", {"r": math.sqrt(10) - 1, "c": math.sqrt(10) - 1}),
    ],
)
def test_corners_and_formulas(cost, expected):
    assert mix(cost).value == pytest.approx(expected, abs=1e-4)


def test_an_island_between_the_scanned_points_is_found():
    found = ed.control(PLANE, vary=UNIT, keep="(p - 0.53)^2 + (q - 0.44)^2 <= 1e-4", points=11)
    assert found.cost == pytest.approx(0.97 - 0.01 * math.sqrt(2), abs=1e-6)
    assert "No --cost was given" in found.warnings[-1]


def test_out_of_reach():
    found = ed.control(PLANE, vary=UNIT, keep="p + q >= 3", cost="p + q", points=5)
    assert (found.value, found.cost, found.frontier) == (None, None, ())
    assert found.closest == {"p": 1, "q": 1}


def test_more_of_the_first_being_worse_is_reported():
    found = ed.control(PLANE, vary=UNIT, keep="q >= p", cost="p + q", points=5)
    assert "More is not always better: with q = 0" in found.warnings[0]


def test_a_mix_for_a_trajectory():
    model = ed.Model(equations={"x": "-p*q*x"}, history={"x": 1}, parameters={"p": 0, "q": 0})
    found = ed.control(model, vary=UNIT, keep="x <= exp(-1)", after=4, until=8, cost={"p": 1, "q": 2})
    assert found.cost == pytest.approx(math.sqrt(2), rel=1e-8)
