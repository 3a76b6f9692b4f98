import numpy as np
import pytest
from pytest import approx
from stability.zoo import fixed_latency, model, open_sir, states, temporary_immunity

import epidelay as ed
from epidelay._stability.conservation import conservation_of
from epidelay._stability.equilibria import structural_zeros


@pytest.mark.parametrize(("beta", "stability"), [(0.3, "unstable"), (0.05, "stable")])
def test_sir_has_a_family_whose_zero_roots_are_no_threshold(beta, stability):
    analysis = ed.analyze(ed.load("sir").with_parameters(beta=beta))
    (member,) = analysis.equilibria
    assert analysis.r0 == approx(beta * 0.999 / 0.1)
    assert (analysis.conserved, analysis.complete) == (("S + I + R",), False)
    assert (member.state, member.family) == ({"S": 999, "I": 0, "R": 0}, ("S", "R"))
    assert (member.stability, member.structural_zeros) == (stability, 2)
    assert member.roots == approx([beta * 0.999 - 0.1])


def test_sir_at_its_threshold_is_marginal():
    assert ed.analyze(ed.load("sir").with_parameters(beta=0.1 / 0.999)).equilibria[0].stability == "marginal"


@pytest.mark.parametrize("size", [1, 1e9])
def test_sis_keeps_the_total_of_its_history(size):
    equations = {"S": "-b*S*I/N + g*I", "I": "b*S*I/N - g*I"}
    analysis = ed.analyze(model(equations, [0.99 * size, 0.01 * size], "I", b=0.3, g=0.1, N=size))
    assert np.array(states(analysis)) == approx(size * np.array([[1, 0], [1 / 3, 2 / 3]]))
    assert [equilibrium.roots for equilibrium in analysis.equilibria] == [approx([0.2]), approx([-0.2])]
    assert (analysis.complete, analysis.r0) == (True, approx(2.97))
    assert "which has the history's total, it is 3" in " ".join(repr(analysis).split())


@pytest.mark.parametrize("history", [0.1, "0.1*exp(t/4)"])
@pytest.mark.parametrize("past", ["I(t - w)", "gamma_memory(I, w, 2.5)", "uniform_memory(I, 1, w)"])
def test_the_endemic_state_is_where_the_simulation_settles(past, history):
    closed = temporary_immunity(past, history)
    analysis = ed.analyze(closed)
    assert analysis.equilibria[-1].stability == "stable"
    assert states(analysis)[-1] == approx(ed.simulate(closed, until=300, rtol=1e-10).values[-1], rel=1e-6)


def test_a_jump_at_the_start_changes_the_totals():
    closed = temporary_immunity().with_initial(I=0.3)
    assert states(ed.analyze(closed))[-1] == approx(ed.simulate(closed, until=300).values[-1], rel=1e-6)


def test_a_latent_class_that_the_history_leaves_empty():
    analysis = ed.analyze(fixed_latency())
    assert states(analysis) == [[999, 0, 0, 0]]
    assert analysis.equilibria[0].structural_zeros == 3
    assert "E starts 2.4975 below" in analysis.warnings[0]
    assert not ed.analyze(fixed_latency(exposed=2.4975)).warnings


def test_a_weak_leak_is_not_conservation():
    assert not len(conservation_of(open_sir(1e9).with_parameters(mu=1e-9)))


def test_a_delay_that_creates_people_conserves_nothing():
    equations = {"S": "-b*S*I(t - 1) + g*I", "I": "b*S(t - 2)*I - g*I"}
    analysis = ed.analyze(model(equations, [0.9, 0.1], "I", b=0.3, g=0.1))
    assert analysis.conserved == ()
    assert [(e.kind, e.family) for e in analysis.equilibria] == [
        ("disease-free", ("S",)),
        ("endemic", ("I",)),
    ]


def test_the_level_set_equations_are_square_and_regular():
    closed = temporary_immunity()
    conservation, x = conservation_of(closed), np.array(states(ed.analyze(closed))[-1])
    steps = 1e-6 * np.eye(3)
    differences = (conservation.residual(x + steps) - conservation.residual(x - steps)).T / 2e-6
    assert conservation.residual(x) == approx(np.zeros(3), abs=1e-14)
    assert conservation.jacobian(x) == approx(differences, abs=1e-8)
    assert np.linalg.matrix_rank(conservation.jacobian(x)) == 3
    assert structural_zeros(closed, x) == 2
    assert structural_zeros(ed.load("sir"), [200, 0, 800]) == 2


def test_a_threshold_in_a_closed_model_is_not_a_structural_zero():
    at_threshold = model({"S": "-S*I + I", "I": "S*I - I"}, [0.9, 0.1], "I")
    assert structural_zeros(at_threshold, [1, 0]) == 1
    assert [equilibrium.stability for equilibrium in ed.analyze(at_threshold).equilibria] == ["marginal"]
