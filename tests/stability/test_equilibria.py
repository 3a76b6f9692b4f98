import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from stability.zoo import model, open_sir, saturated_treatment, states, two_strains

import epidelay as ed
from epidelay._stability.conservation import conservation_of
from epidelay._stability.equilibria import endemic_state, find_equilibria
from epidelay._stability.steady.exact import exact_equilibria

SIGNED = {"nonnegative": False}


@pytest.mark.parametrize("prove", [True, False])
@pytest.mark.parametrize("size", [1e-6, 1, 1e9])
def test_any_population_size(size, prove):
    found = find_equilibria(open_sir(size), prove=prove)
    susceptible = (0.2 + 4e-5) / 0.5
    infected = 4e-5 * (1 - susceptible) / (0.2 + 4e-5)
    expected = size * np.array([[1, 0, 0], [susceptible, infected, 5000 * infected]])
    assert np.array(found.points) == approx(expected, rel=1e-11, abs=0)
    assert found.complete == prove


@pytest.mark.parametrize("prove", [True, False])
@pytest.mark.parametrize(("excess", "count"), [(-1e-6, 1), (0, 1), (2e-16, 1), (1e-6, 2)])
def test_the_endemic_state_appears_only_past_the_threshold(excess, count, prove):
    assert len(find_equilibria(open_sir(beta=0.20004 * (1 + excess)), prove=prove).points) == count


def test_a_backward_bifurcation():
    analysis = ed.analyze(saturated_treatment())
    infected = sorted(np.roots([0.004, -0.258, 0.06]))
    assert [state[1] for state in states(analysis)] == approx([0, *infected], rel=1e-12)
    assert [equilibrium.stability for equilibrium in analysis.equilibria] == ["stable", "unstable", "stable"]
    assert "a stable endemic state exists" in analysis.warnings[0]
    assert endemic_state(saturated_treatment())[1] == approx(infected[1])


def test_each_strain_has_its_own_face():
    analysis = ed.analyze(two_strains())
    assert np.array(states(analysis)) == approx(np.array([[10, 0, 0], [1.75, 0, 8.25 / 7], [2, 4 / 3, 0]]))
    assert [equilibrium.stability for equilibrium in analysis.equilibria] == [
        "unstable",
        "stable",
        "unstable",
    ]


def test_equal_strains_make_a_family():
    analysis = ed.analyze(two_strains().with_parameters(b2=0.3, g2=0.5))
    _, mixed = analysis.equilibria
    assert (mixed.family, mixed.structural_zeros, mixed.stability) == (("I1", "I2"), 1, "stable")
    assert mixed.state["I1"] + mixed.state["I2"] == approx(4 / 3)
    assert not analysis.complete


def test_a_point_where_the_equations_are_undefined_is_left_out():
    equations = {"S": "S*(1 - S) - 2*S*I/(S + I)", "I": "2*S*I/(S + I) - 1.5*I"}
    analysis = ed.analyze(model(equations, [1, 1], "I"))
    assert np.array(states(analysis)) == approx(np.array([[1, 0], [0.5, 0.5 / 3]]))
    assert analysis.complete


def test_a_treatment_capacity_is_solved_piece_by_piece():
    equations = {"S": "16 - 0.1*S - 0.01*S*I", "I": "0.01*S*I - 0.2*I - min(2*I, 2)"}
    analysis = ed.analyze(model(equations, [10, 1], "I"))
    assert [state[1] for state in states(analysis)] == approx([0, 30 - math.sqrt(800), 30 + math.sqrt(800)])
    assert (analysis.complete, analysis.r0) == (True, approx(1.6 / 2.2))


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("x*log(1e9/x)", [1e9]),
        ("tanh(3 - x)", [3]),
        ("2*x(t - 2)/(1 + x(t - 2)^9.65) - x", [0, 1]),
        ("x*(4*exp(-x/1e6) - 1)", [0, 1e6 * math.log(4)]),
        ("(1 - x)*(x - 1.001)*(x - 50)*exp(x/100)", [1, 1.001, 50]),
    ],
)
def test_other_functions_are_searched_and_not_called_complete(rate, expected):
    analysis = ed.analyze(model({"x": rate}, [1]))
    assert [state[0] for state in states(analysis)] == approx(expected, rel=1e-10)
    assert not analysis.complete
    assert "numerical search" in analysis.warnings[0]


@pytest.mark.parametrize("rate", ["4*x - x^2 - 4", "-(x - 2)^2*exp(x)"])
def test_a_double_solution_is_listed_once_and_is_marginal(rate):
    (only,) = ed.analyze(model({"x": rate}, [1])).equilibria
    assert (only.state["x"], only.stability) == (approx(2, rel=1e-6), "marginal")


@pytest.mark.parametrize("prove", [True, False])
def test_negative_equilibria_where_they_are_allowed(prove):
    found = find_equilibria(model({"x": "y", "y": "x - x^3 - y(t - 0.2)"}, [1, 1], extra=SIGNED), prove=prove)
    assert np.array(found.points) == approx(np.array([[-1, 0], [0, 0], [1, 0]]))


def test_coupled_quadratics_need_more_than_substitution():
    found = find_equilibria(model({"x": "x^2 + y^2 - 5", "y": "x^2*y^2 - 4"}, [1, 1], extra=SIGNED))
    expected = {(i * a, j * b) for a, b in ((1, 2), (2, 1)) for i in (1, -1) for j in (1, -1)}
    assert {tuple(x) for x in found.points} == expected
    assert found.complete


def test_a_model_without_equilibria():
    analysis = ed.analyze(model({"x": "1 + x"}, [1]))
    assert (analysis.equilibria, analysis.complete) == ((), True)
    assert "There are no non-negative equilibria" in repr(analysis)


@pytest.mark.parametrize(
    ("rate", "reason"),
    [
        ("1 - x - abs(x - 1)/2", "kink"),
        ("-sqrt(x)", "no finite derivative"),
        ("1 - x - step(x - 1) + step(x - 1)*x^2 - 3*max(x - 1, 0)", "kink"),
    ],
)
def test_no_verdict_where_there_is_no_derivative(rate, reason):
    analysis = ed.analyze(model({"x": rate}, [1]))
    assert (analysis.equilibria[0].stability, analysis.equilibria[0].roots) == (None, ())
    assert any(reason in warning for warning in analysis.warnings)


def test_a_guard_against_negative_values_is_no_kink():
    analysis = ed.analyze(model({"S": "1 - S - 1.5*S*max(I, 0)", "I": "1.5*S*max(I, 0) - I"}, [1, 1], "I"))
    assert (analysis.r0, analysis.equilibria[0].roots[0]) == approx((1.5, 0.5))


@pytest.mark.parametrize("totals", [{"C": "0.005*S*I"}, {"C": "0.005*S*I", "seen": "0.001*S*I", "D": "I"}])
def test_running_totals_are_left_out(totals):
    equations = {**totals, "S": "1 - 0.005*S*I - 0.01*S", "I": "0.005*S*I - 0.11*I"}
    counted = model(equations, [*[0] * len(totals), 90, 10], "I")
    analysis = ed.analyze(counted)
    assert states(analysis) == [approx([100, 0]), approx([22, 0.78 / 0.11])]
    assert analysis.warnings[0].endswith(f"{', '.join(totals)}.")
    assert ed.simulate(counted.with_history(S="endemic(S)"), until=1)["S"][0] == approx(22)


def test_a_running_total_is_left_out_of_a_closed_population():
    equations = {"S": "R - 4*S*I", "I": "4*S*I - I", "R": "I - R", "C": "4*S*I"}
    endemic = ed.analyze(model(equations, [0.9, 0.1, 0, 0], "I")).equilibria[1]
    assert (endemic.state, endemic.stability) == (approx({"S": 0.25, "I": 0.375, "R": 0.375}), "stable")


def test_endemic_state_says_when_there_is_none():
    with pytest.raises(ed.NotApplicableError, match="no endemic equilibrium"):
        endemic_state(open_sir(beta=0.1))


@settings(max_examples=25)
@given(st.sampled_from(["carrier", "sis-saturated", "four-delays", "seir-memory"]), st.integers(0, 10_000))
def test_the_quick_search_finds_what_exact_algebra_finds(name, seed):
    base, random = ed.load(name), np.random.default_rng(seed)
    varied = base.with_parameters(
        {key: v * 10 ** random.uniform(-1, 1) for key, v in base.parameters.items()}
    )
    exact = sorted(map(tuple, exact_equilibria(varied, conservation_of(varied))))
    quick = sorted(map(tuple, find_equilibria(varied, prove=False).points))
    assert np.array(quick) == approx(np.array(exact), rel=1e-8, abs=0)


@pytest.mark.parametrize("growth", ["max(1 - x(t - 1), -0.5)", "min(1 - x, 0.5)", "min(max(1 - x, -2), 0.2)"])
def test_the_quick_search_sees_through_a_clipped_rate(growth):
    found = find_equilibria(model({"x": f"x*{growth}"}, [0.5]), prove=False)
    assert np.ravel(found.points) == approx([0, 1])
