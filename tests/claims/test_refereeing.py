"""Claims whose truth is known by hand, and on which a careless checker goes wrong."""

import pytest

import epidelay as ed
from epidelay._stability.wellposed import boundedness

# S + I + g·∫I is conserved, so the disease-free S is 0.6 + tau/10 and infection persists for tau > 4.
IMMUNE_FOR_A_TIME = {
    "equations": {"S": "-S*I + I(t - tau)", "I": "S*I - I"},
    "parameters": {"tau": 1},
    "history": {"S": 0.5, "I": 0.1},
    "infected": ["I"],
}
# R0 = b·exp(-m·tau)·A/(m(m + g)) = 0.955.
SEIR = {
    "equations": {
        "S": "A - b*S*I - m*S",
        "E": "b*S*I - matured - m*E",
        "I": "matured - (m + g)*I",
        "R": "g*I - m*R",
    },
    "definitions": {"matured": "b*exp(-m*tau)*S(t - tau)*I(t - tau)"},
    "parameters": {"A": 1, "b": 0.07, "m": 0.1, "g": 0.5, "tau": 2},
    "history": {"S": 5, "E": 1, "I": 1, "R": 0},
    "infected": ["E", "I"],
}
# Hutchinson's equation stays below exp(r), however deep its troughs and high its peaks.
HUTCHINSON = {"equations": {"x": "r*x*(1 - x(t - 1))"}, "parameters": {"r": 30}, "history": {"x": 0.5}}
# R0 is b/g = 2.5 in the whole population, and 1.75 at S = 0.7.
CLOSED = {
    "equations": {"S": "-b*S*I + g*I", "I": "b*S*I - g*I"},
    "parameters": {"b": 0.5, "g": 0.2},
    "history": {"S": 0.7, "I": 0.3},
    "infected": ["I"],
}


def open_model(contact, **more):
    """Its R0 is `contact`."""
    equations = {"S": f"1 - S - ({contact})*S*I", "I": f"({contact})*S*I - I", **more}
    history = dict.fromkeys(equations, 1)
    return {"equations": equations, "parameters": {"p": 2}, "history": history, "infected": ["I"]}


@pytest.mark.parametrize(
    ("model", "claim", "right"),
    [
        (IMMUNE_FOR_A_TIME, "endemic does not exist for all delays", "refuted"),
        (IMMUNE_FOR_A_TIME, "endemic is stable for 5 <= tau <= 5.5", "confirmed"),
        (SEIR, "disease-free is globally stable", "confirmed"),
        (SEIR, "the infection dies out for b = 0.074", "refuted"),
        (SEIR, "solutions stay non-negative", "refuted"),
        (SEIR, "solutions stay bounded for A > 0, b > 0, m > 0, g > 0, all delays", "confirmed"),
        (HUTCHINSON, "solutions stay bounded", "undecided"),
        (HUTCHINSON, "solutions stay bounded for r > 0", "undecided"),
        (CLOSED, "R0 = b/g", "confirmed"),
        (CLOSED, "R0 = 1.75", "confirmed"),
        (CLOSED, "R0 = 2.0", "refuted"),
        (CLOSED, "R0 < 1 for b = 0.25", "undecided"),
        (CLOSED, "disease-free is stable for b = 0.25 if R0 < 1", "undecided"),
        (
            open_model("0.5 + exp(-((p - 0.7312)/0.002)^2)"),
            "disease-free is stable for 0 <= p <= 10",
            "refuted",
        ),
        (open_model("exp(-20*p)/2"), "disease-free is stable for 0 <= p <= 10", "confirmed"),
        (open_model("p"), "R0 < 1 for 0 < p < 1.0001", "refuted"),
        (open_model("1/p"), "disease-free loses stability at p = 1", "undecided"),
        (open_model("p", C="p*S*I"), "endemic = (S = 1/2, I = 1/2)", "confirmed"),
        (open_model("p", C="p*S*I"), "endemic does not exist", "refuted"),
        (open_model("p", C="p*S*I"), "endemic = (0.5, 0.5, 1)", "undecided"),
    ],
)
def test_verdict(verdict, model, claim, right):
    assert verdict(model, claim).verdict == right


@pytest.mark.parametrize(
    ("equations", "ranges"),
    [
        ({"x": "1 - p*x"}, "p >= 0"),
        ({"x": "1 - p*exp(-t)*x"}, "p > 0"),
        ({"x": "1 + p*t - p*x"}, "p > 0"),
        ({"x": "1 + p*y - p*x", "y": "p*x - p*y"}, "p > 0"),
        ({"x": "1 + q*x - p*x"}, "p > 0, q > 0"),
    ],
)
def test_positive_parameters_do_not_prove_too_much(verdict, equations, ranges):
    model = {"equations": equations, "parameters": {"p": 1, "q": 0.5}, "history": dict.fromkeys(equations, 1)}
    assert verdict(model, f"solutions stay bounded for {ranges}").verdict != "confirmed"


@pytest.mark.parametrize(
    "equations",
    [{"x": "-y - x", "y": "y"}, {"x": "-1"}, {"x": "-1 - x + x(t - 1)"}, {"x": "-1 - x", "y": "-x*y - y/2"}],
)
def test_a_state_that_goes_negative_may_still_run_away(equations):
    assert not boundedness(ed.Model(equations=equations, history=dict.fromkeys(equations, 1))).holds
