import pytest

import epidelay as ed
from epidelay._stability.wellposed import boundedness, nonnegativity

PULSE = {"every": 1}


def model_of(equations, **more):
    return ed.Model(equations=equations, history=dict.fromkeys(equations, 1), **more)


@pytest.mark.parametrize(
    ("equations", "holds"),
    [
        ({"S": "-S*I/(S + I)", "I": "S*I/(S + I) - I"}, True),
        ({"x": "0.3 - 0.1 - 0.2 - x"}, True),
        ({"x": "1 + sin(t) - x"}, True),
        ({"x": "1 - exp(-y) - x", "y": "-y"}, True),
        ({"x": "gamma_memory(x, 2, 2.5) - x^2"}, True),
        ({"x": "1 - x(t - 1)"}, False),
        ({"x": "1 - 1.000001 + x"}, False),
        ({"x": "1 - uniform_memory(x, 0, 1)"}, False),
        ({"E": "I - I(t - 1)", "I": "I(t - 1) - I"}, False),
        ({"x": "-x/abs(x)"}, None),
        ({"x": "sin(t) - x"}, None),
    ],
)
def test_nonnegativity(equations, holds):
    assert nonnegativity(model_of(equations)).holds is holds


@pytest.mark.parametrize(
    ("equations", "holds"),
    [
        ({"S": "-S*I + R(t - 3)", "I": "S*I - I", "R": "I - R"}, True),
        ({"S": "1 - S*I - S", "I": "7*exp(-0.3)*delay(S*I, 2) - I"}, True),
        ({"S": "1 - S*I - S", "I": "gamma_memory(S*I, 2, 3) - I"}, True),
        ({"S": "S*(1 - S) - S*I", "I": "3*S*I - I"}, True),
        ({"x": "5*x(t - 1)/(1 + x(t - 1)) - x"}, True),
        ({"x": "y - x", "y": "x - y"}, True),
        ({"x": "y - x", "y": "1.000001*x - y"}, None),
        ({"x": "1 + x(t - 1) - x"}, None),
        ({"S": "1 - S*I - S", "I": "S(t - 1)*I - I"}, None),
        ({"x": "t - x"}, None),
        ({"x": "1/y - x", "y": "-y"}, None),
        ({"x": "y", "y": "-y + 1"}, None),
        ({"x": "0.01*x"}, False),
    ],
)
def test_boundedness(equations, holds):
    assert boundedness(model_of(equations)).holds is holds


def test_the_term_at_fault_is_named():
    model = ed.load("four-delays")
    assert nonnegativity(model).holds
    assert boundedness(model).holds
    assert "-c*u(t - eta)" in nonnegativity(model.with_parameters(eta=1)).explanation
    assert "b1*u(t - tau)*v" in boundedness(model.with_parameters(tau=1)).explanation


def test_pulses_count():
    equations = {"S": "1 - S", "V": "-V"}
    moved = model_of(equations, pulses=[{**PULSE, "set": {"S": "S/2", "V": "V + S/2"}}])
    assert (nonnegativity(moved).holds, boundedness(moved).holds) == (True, True)
    assert nonnegativity(model_of(equations, pulses=[{**PULSE, "set": {"S": "S - 1"}}])).holds is None
    assert boundedness(model_of(equations, pulses=[{**PULSE, "set": {"V": "10*V"}}])).holds is None


def test_a_model_with_signed_states_is_not_examined():
    assert nonnegativity(model_of({"x": "-x"}, nonnegative=False)).holds is None


def test_a_long_chain_whose_weights_all_differ():
    equations = {f"x{i}": f"1.01*x{i - 1}(t - 1) - x{i}" for i in range(1, 30)}
    assert boundedness(model_of({"x0": "1 - x0", **equations})).holds
