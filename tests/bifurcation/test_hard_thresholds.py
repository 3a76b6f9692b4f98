"""Models built so that their thresholds are known in closed form, and are easy to miss."""

import math

import numpy as np
import pytest

import epidelay as ed


def values(result, kind=None):
    return [point.value for point in result.thresholds if kind in (None, point.kind)]


def test_long_range_with_many_crossings(build):
    result = ed.thresholds(build({"x": "-x(t - tau)"}, nonnegative=False, tau=1), vary={"tau": (0, 300)})
    assert values(result) == pytest.approx(np.arange(math.pi / 2, 300, 2 * math.pi), rel=1e-11)
    assert [point.changes_stability for point in result.thresholds[:2]] == [True, False]


def test_hopeless_range_gives_the_first_crossings_and_says_so(build, monkeypatch):
    monkeypatch.setattr("epidelay._bifurcation.block_scan._MOST_ROOTS", 50)
    result = ed.thresholds(build({"x": "-x(t - tau)"}, nonnegative=False, tau=1), vary={"tau": (0, 3e8)})
    assert values(result)[:2] == pytest.approx([math.pi / 2, 5 * math.pi / 2], rel=1e-8)
    assert "too many roots" in result.warnings[0]


@pytest.mark.parametrize("ends", [(0, math.pi / 2), (math.pi / 2, 2), (0, math.pi), (1, math.pi / 2 + 1e-8)])
def test_hopf_point_at_an_end_or_the_middle(build, ends):
    (point,) = ed.thresholds(
        build({"x": "-x(t - tau)"}, nonnegative=False, tau=1), vary={"tau": ends}
    ).thresholds
    assert point.value == pytest.approx(math.pi / 2, abs=1e-10)
    assert point.changes_stability


@pytest.mark.parametrize("half_width", [1e-2, 1e-4])
def test_narrow_window_of_oscillation(build, half_width):
    model = build({"x": "-(pi/2 + w^2 - (a - 0.42)^2)*x(t - 1)"}, nonnegative=False, a=0, w=half_width)
    result = ed.thresholds(model, vary={"a": (0, 1)})
    assert values(result) == pytest.approx([0.42 - half_width, 0.42 + half_width], abs=1e-9)
    assert [point.direction for point in result.thresholds] == [1, -1]


def test_narrow_window_of_endemicity(build):
    definitions = {"R0": "1 + 1e-8 - (a - 0.42)^2"}
    model = build({"S": "1 - S - R0*S*I", "I": "R0*S*I - I"}, infected=["I"], definitions=definitions, a=0)
    result = ed.thresholds(model, vary={"a": (0, 1)})
    assert values(result) == pytest.approx([0.4199, 0.4201], abs=1e-9)
    assert [interval.equilibrium for interval in result.stable_intervals] == [
        "disease-free",
        "endemic",
        "disease-free",
    ]


def test_small_isola(build):
    result = ed.thresholds(build({"x": "1e-4 - (x - 2)^2 - (a - 0.61)^2"}, a=0), vary={"a": (0, 1)})
    assert values(result, "fold") == pytest.approx([0.6, 0.62], abs=1e-10)
    assert [interval[:2] for interval in result.stable_intervals] == [pytest.approx((0.6, 0.62))]


@pytest.mark.parametrize("k", [2, 3.3265])  # the second is close to a Bogdanov-Takens point
def test_backward_bifurcation(saturated_treatment, k):
    result = ed.thresholds(saturated_treatment.with_parameters(k=k), vary={"beta": (0, 0.2)})
    (beta,) = values(result, "fold")
    a, b, c = 0.2 * k * beta, 1.2 * beta + 0.02 * k - k * beta, 0.12 - beta
    assert b * b == pytest.approx(4 * a * c, rel=1e-9)
    assert (result.thresholds[-1].value, result.thresholds[-1].backward) == (pytest.approx(0.12), True)
    assert "backward bifurcation" in " ".join(repr(result).split())
    assert not result.warnings


def test_fold_at_a_kink(build):
    model = build({"S": "1 - b*S*I - 0.1*S", "I": "b*S*I - 0.2*I - min(I, 0.3)"}, infected=["I"], b=0.1)
    assert values(ed.thresholds(model, vary={"b": (0, 0.2)}), "fold")[1:] == pytest.approx([0.1875], abs=1e-8)


def test_survival_factor_ends_the_endemic_branch(build):
    equations = {"S": "1 - 0.5*S*I - d*S", "I": "0.5*exp(-d*tau)*S(t - tau)*I(t - tau) - 0.5*I"}
    result = ed.thresholds(build(equations, infected=["I"], d=0.1, tau=1), vary={"tau": (0, 100)})
    end = pytest.approx(10 * math.log(10), rel=1e-11)
    assert result.stable_intervals == ((0, end, "endemic"), (end, 100, "disease-free"))
    assert not result.all_delays


@pytest.mark.parametrize("top", [3e-9, 1e-3])
def test_a_billion_people(build, top):
    equations = {"S": "mu*N - beta*S*I - mu*S", "I": "beta*S*I - (0.2 + mu)*I"}
    model = build(equations, {"S": 1e9, "I": 10}, infected=["I"], mu=4e-5, N=1e9, beta=1e-9)
    result = ed.thresholds(model, vary={"beta": (0, top)})
    assert values(result) == pytest.approx([0.20004e-9], rel=1e-10, abs=0)
    assert [interval.equilibrium for interval in result.stable_intervals] == ["disease-free", "endemic"]


def test_closed_population_stays_on_the_total_of_its_history(build):
    equations = {"S": "-beta*S*I(t - 1) + R", "I": "beta*S*I(t - 1) - I", "R": "I - R"}
    result = ed.thresholds(
        build(equations, {"S": 7, "I": 1, "R": 0}, infected=["I"], beta=1), vary={"beta": (0, 0.4)}
    )
    assert values(result) == pytest.approx([1 / 8])
    for arc in result.branches:
        assert sum(arc.states.values()) == pytest.approx(8)
    assert [interval.equilibrium for interval in result.stable_intervals] == ["disease-free", "endemic"]


def test_two_strains_exchange_stability(build):
    equations = {"S": "1 - b*S*I - 4*S*J - S", "I": "b*S*I - 2*I", "J": "4*S*J - 2*J"}
    result = ed.thresholds(build(equations, infected=["I", "J"], b=3), vary={"b": (0, 6)})
    found = {(round(point.value, 9), point.equilibrium, point.invading) for point in result.thresholds}
    assert found == {(2, "disease-free", ("I",)), (4, "endemic", ("I",)), (4, "endemic", ("J",))}


def test_pitchfork_and_its_two_branches(build):
    model = build({"x": "b*x - x(t - 0.3)^3"}, nonnegative=False, b=1)
    result = ed.thresholds(model, vary={"b": (-1, 2)})
    hopf = math.acos(1 / 3) / (0.3 * math.sqrt(8))
    assert values(result) == pytest.approx([0, hopf, hopf], abs=1e-10)
    assert len(result.stable_intervals) == 3


def test_identical_groups_cross_together(build):
    names = [f"x{i}" for i in range(10)]
    equations = {
        name: f"-{name}(t - tau) - 0.1*({' + '.join(f'{n}(t - tau)' for n in names)})" for name in names
    }
    result = ed.thresholds(build(equations, nonnegative=False, tau=1), vary={"tau": (0, 2)})
    assert values(result) == pytest.approx([math.pi / 4, math.pi / 2])
    assert [(point.multiplicity, point.lyapunov) for point in result.thresholds] == [(1, 0), (9, None)]
    assert not result.warnings


def test_uniform_memory(build):
    model = build({"x": "-uniform_memory(x, 0, w)"}, nonnegative=False, w=1)
    (point,) = ed.thresholds(model, vary={"w": (0, 8)}).thresholds
    assert (point.value, point.frequency) == pytest.approx((math.pi**2 / 2, 2 / math.pi), rel=1e-10)


def test_a_centre_is_left_undecided(build):
    result = ed.thresholds(build({"x": "x*(1 - y)", "y": "a*y*(x - 1)"}, a=1), vary={"a": (0.5, 2)})
    assert not result.thresholds and not result.stable_intervals
    assert "undecided" in result.warnings[0]


def test_a_branch_that_turns_negative_is_reported():
    model = ed.load("vaccination-treatment", scenario="constant-vaccination")
    assert "k = 10, x reaches zero" in ed.thresholds(model, vary={"k": (0, 15)}).warnings[0]


def test_equilibrium_beside_a_flat_piece(build):
    model = build({"x": "x*max(1 - x(t - tau), -0.5)"}, {"x": 0.5}, tau=1)
    assert values(ed.thresholds(model, vary={"tau": (0, 2)})) == pytest.approx([math.pi / 2])


def test_a_branch_that_runs_off_to_infinity():
    """y = (10 - 4)/(2b - 1), so the endemic state exists only for b > 1/2."""
    result = ed.thresholds(ed.load("vaccination-treatment"), vary={"b": (0, 3)})
    assert [interval[:2] for interval in result.stable_intervals] == [pytest.approx((0.5, 3), abs=1e-6)]
    assert not result.warnings


def test_a_total_that_varies_with_the_parameter(build):
    equations = {"S": "I - 0.001*S*I", "I": "0.001*S*I - I"}
    model = build(equations, {"S": "N - 10", "I": 10}, infected=["I"], N=2000)
    result = ed.thresholds(model, vary={"N": (100, 3000)})
    assert values(result) == pytest.approx([1000], rel=1e-10)
    assert not result.warnings


def test_a_long_range_of_one_lag_has_every_crossing():
    """Each frequency of the carrier model returns every 2π/ω."""
    found = ed.thresholds(ed.load("carrier"), vary={"tau": (0, 300)})
    endemic = [point for point in found.thresholds if point.state["C"] > 0]
    for first, frequency, direction in [(0.222728923, 0.440152642, 1), (6.733482692, 0.336588312, -1)]:
        values = [point.value for point in endemic if point.direction == direction]
        assert values == pytest.approx(np.arange(first, 300, 2 * np.pi / frequency), rel=1e-8)
    assert not found.warnings
    assert str(found).index("28.77275774") < str(found).index("unstable on both sides")
