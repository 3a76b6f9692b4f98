import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from stability.zoo import fixed_latency, model, open_sir, two_strains

import epidelay as ed
from epidelay._model.evaluate import evaluate
from epidelay._stability.reproduction import r0_of

SURVIVING = model(
    {"S": "L - F - d*S", "E": "F - F(t - tau)*exp(-d*tau) - d*E", "I": "F(t - tau)*exp(-d*tau) - (g + d)*I"},
    [1, 0, 1],
    "E I",
    definitions={"F": "b*S*I"},
    **{"L": 2, "d": 0.02, "b": 0.005, "g": 0.2, "tau": 5},
)
MALARIA = model(
    {"x": "m*a*b*y(t - tau)*(1 - x) - r*x", "y": "a*c*x(t - tau)*(1 - y(t - tau))*exp(-mu*tau) - mu*y"},
    [0.1, 0.1],
    "x y",
    **{"m": 10, "a": 0.3, "b": 0.5, "c": 0.5, "r": 0.05, "mu": 0.1, "tau": 10},
)
CHOLERA = model(
    {"S": "mu*N - F - mu*S", "I": "F - (g + mu)*I", "W": "xi*I - w*W"},
    [1e4, 1, 0],
    "I W",
    definitions={"F": "b*S*W/(K + W) + c*S*I"},
    **{"mu": 1e-4, "N": 1e4, "b": 1, "K": 1e6, "c": 1e-5, "g": 0.2, "xi": 10, "w": 0.33},
)
LEAKY_VACCINE = model(
    {
        "S": "L - f*S - (v + d)*S",
        "V": "v*S - (1 - e)*f*V - d*V",
        "E": "f*S + (1 - e)*f*V - (s + d)*E",
        "A": "(1 - p)*s*E - (g + d)*A",
        "I": "p*s*E - (g + d)*I",
    },
    [1e3, 0, 0, 0, 1],
    "E A I",
    definitions={"f": "b*(I + h*A)/(S + V + E + A + I)"},
    **{"L": 10, "d": 0.01, "v": 0.03, "e": 0.7, "s": 0.2, "p": 0.6, "g": 0.1, "b": 0.9, "h": 0.5},
)
FIXED_DURATION = model({"S": "-F", "I": "F - F(t - 5)"}, [999, 1], "I", definitions={"F": "b*S*I"}, b=5e-4)
NET_RATE = model({"I": "I*(b*(1 - I) - g)"}, [0.1], "I", b=0.6, g=0.2)
CROWDED = model({"S": "S + I - (S + I)*S - b*S*I", "I": "b*S*I - (g + S + I)*I"}, [1, 0.1], "I", b=3, g=0.2)


@pytest.mark.parametrize(
    ("epidemic", "r0"),
    [
        (SURVIVING, 0.5 * math.exp(-0.1) / 0.22),
        (MALARIA, math.sqrt(10 * 0.09 * 0.25 * math.exp(-1) / 0.005)),
        (CHOLERA, (0.1 + 0.01 * 10 / 0.33) / 0.2001),
        (LEAKY_VACCINE, 0.9 * (0.25 + 0.3 * 0.75) * 0.2 / 0.21 * (0.6 + 0.5 * 0.4) / 0.11),
        (FIXED_DURATION, 5e-4 * 999 * 5),
        (fixed_latency("b*S*(I + e*E)"), 5e-4 * 999 * (0.3 * 5 + 5)),
        (NET_RATE, 3),
        (model({"I": "(b*N - g)*I - b*I^2"}, [1], "I", b=0.01, N=100, g=0.25), 4),
        (model({"I": "-(1 - p)*g*I + b*I*(1 - I)"}, [0.1], "I", b=1, p=0.5, g=0.25), 8),
        (CROWDED, 3 / 1.2),
        (two_strains(), 4 / 0.7),
    ],
)
def test_r0_is_the_textbook_value(epidemic, r0):
    analysis = ed.analyze(epidemic)
    assert (r0_of(epidemic), analysis.r0) == approx((r0, r0), rel=1e-11)
    assert analysis.r0_formula is not None


@settings(max_examples=12)
@given(st.sampled_from([SURVIVING, MALARIA, CHOLERA, LEAKY_VACCINE, two_strains()]), st.integers(0, 1000))
def test_the_formula_and_the_threshold_hold_at_other_values(epidemic, seed):
    random = np.random.default_rng(seed)
    other = epidemic.with_parameters(
        {k: v * random.uniform(0.1, 1.3) for k, v in epidemic.parameters.items()}
    )
    analysis = ed.analyze(other)
    assert evaluate(ed.analyze(epidemic)._formula.expression, other.parameters) == approx(analysis.r0)
    assert analysis.equilibria[0].stability == ("stable" if analysis.r0 < 1 else "unstable")


@pytest.mark.parametrize("name", ["v", "h", "s", "b"])
def test_the_formula_keeps_a_rate_that_happens_to_be_zero(name):
    formula = ed.analyze(LEAKY_VACCINE.with_parameters({name: 0}))._formula
    assert evaluate(formula.expression, LEAKY_VACCINE.parameters) == approx(r0_of(LEAKY_VACCINE))


def test_the_terms_counted_are_listed():
    analysis = ed.analyze(ed.load("seir"))
    assert analysis.new_infections == {"E": "I(t - tau)*S*beta/N"}
    assert analysis.r0_formula == "beta*sigma/((gamma + mu)*(mu + sigma))"


def test_the_model_may_choose_its_new_infections():
    per_host = MALARIA._extended({"new_infections": {"x": "m*a*b*y(t - tau)*(1 - x)"}})
    assert r0_of(per_host) == approx(r0_of(MALARIA) ** 2)


def test_r0_is_taken_where_the_healthy_population_settles():
    equations = {"S": "S*(S/10 - 1)*(1 - S/100) - 0.01*S*I", "I": "0.01*S*I - 0.7*I"}
    assert r0_of(model(equations, [5, 1], "I")) == approx(1 / 0.7)


@pytest.mark.parametrize(
    ("epidemic", "reason"),
    [
        (model({"S": "-S*I", "I": "S*I"}, [99, 1], "I"), "I would not die away"),
        (model({"S": "1 - S - S*sqrt(I)", "I": "S*sqrt(I) - I"}, [1, 1], "I"), "no finite derivative"),
        (model({"S": "1 + S - S*I", "I": "S*I - I"}, [1, 1], "I"), "the other states have no equilibrium"),
        (open_sir()._extended({"new_infections": {"I": "-g*I"}}), "new infections in I fall"),
    ],
)
def test_no_r0_where_the_method_does_not_apply(epidemic, reason):
    analysis = ed.analyze(epidemic)
    assert analysis.r0 is None
    assert reason in analysis.warnings[0]


def test_without_infected_states_every_equilibrium_is_other():
    analysis = ed.analyze(model({"x": "x*(1 - x(t - 1))"}, [0.5]))
    assert (analysis.r0, analysis.warnings) == (None, ())
    assert [equilibrium.kind for equilibrium in analysis.equilibria] == ["other", "other"]
