import pytest

import epidelay as ed
from epidelay._bifurcation.all_delays import lag_parameters, stable_for_all_delays


def is_unstable(model, witness):
    return ed.analyze(model.with_parameters(witness)).equilibria[0].stability == "unstable"


@pytest.mark.parametrize(
    ("rate", "holds"),
    [
        ("-x - 0.999*x(t - tau)", True),
        ("-x - 1.001*x(t - tau)", False),  # only past tau = 69
        ("-x - 0.5*x(t - tau) + 0.49*x(t - tau - delta)", True),
        ("-x - 0.6*x(t - tau) - 0.6*x(t - delta)", False),
        ("-x - 0.6*x(t - tau) - x(t - 2*tau)", False),
        ("-x - 0.8*x(t - tau) - 0.3*x(t - 2*tau)", True),
        ("-x + 0.6*x(t - tau) - 0.5*x(t - 2*tau)", True),  # though not for two independent delays
        ("-x + 0.6*x(t - tau/2) - 0.5*x(t - tau)", True),
        ("-x + 0.6*x(t - tau) - 0.5*x(t - delta)", False),
        ("-x - 0.9*gamma_memory(x, tau, 2.5)", True),
        ("-x - 20*gamma_memory(x, tau, 4)", False),
        ("-x - 0.9*x(t - tau^2)", True),
    ],
)
def test_scalar_equations(build, rate, holds):
    model = build({"x": rate}, nonnegative=False, tau=0, delta=0)
    verdict = stable_for_all_delays(model, [0.0])
    assert verdict.holds is holds
    assert verdict.witness is None if holds else is_unstable(model, verdict.witness)


def test_a_scan_is_not_taken_for_a_proof(build):
    """Stable for every mean, but the test covers kernels only as a whole disc."""
    model = build({"x": "-x - 5*exp_memory(x, T)"}, nonnegative=False, T=1)
    assert stable_for_all_delays(model, [0.0]).holds is None


def test_closed_population(build):
    model = build({"S": "-2*S*I(t - tau) + I", "I": "2*S*I(t - tau) - I"}, infected=["I"], tau=1)
    assert stable_for_all_delays(model, [0.5, 1.5]).holds


def test_a_delay_in_a_coefficient_is_not_a_lag(build):
    model = build({"x": "-x + exp(-tau)*x(t - tau - delta)"}, tau=1, delta=1)
    assert lag_parameters(model) == ("delta",)
    assert stable_for_all_delays(model, [0.0], ["tau"]).holds is None


def test_thresholds_tests_the_varied_delay_and_then_all():
    alone, together = ed.thresholds(ed.load("vaccination-treatment"), vary={"delta": (0, 1)}).all_delays
    assert (alone.delays, alone.stable) == (("delta",), True)
    assert (together.delays, together.stable) == (("tau", "delta"), False)
