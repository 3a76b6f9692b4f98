"""Stable cycles, against the end of a long simulation from the model's own history."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import epidelay as ed


def model_of(equations, history, infected=None, **parameters):
    states = dict(zip(equations, history, strict=True))
    return ed.Model(equations=equations, history=states, parameters=parameters, infected=infected)


def waning(back):
    equations = {"S": f"{back} - 3*S*I/N", "I": "3*S*I/N - I", "R": f"I - {back}"}
    return model_of(equations, ["0.9*N", "0.01*N", "0.09*N"], ["I"], N=1e9, tau=5)


HUTCHINSON = model_of({"x": "r*x*(1 - x(t - 1))"}, [0.5], r=1)
MACKEY_GLASS = model_of({"x": "2*x(t - tau)/(1 + x(t - tau)^10) - x"}, [0.5], tau=1)
CASES = {
    "troughs of 1e-20": (HUTCHINSON, "r", 1, 4),
    "a closed population of 1e9": (waning("I(t - tau)"), "tau", 3, 9),
    "a closed population with a window": (waning("uniform_memory(I, tau, tau + 1)"), "tau", 3, 9),
    "a closed population with a gamma memory": (waning("gamma_memory(I, tau, 20)"), "tau", 11, 12),
    "a total with two lags in one term": (
        model_of(
            {
                "S": "I(t - tau) - 9*S*I(t - 0.1)",
                "E": "9*S*I(t - 0.1) - 9*S(t - 0.3)*I(t - 0.4)",
                "I": "9*S(t - 0.3)*I(t - 0.4) - I",
                "R": "I - I(t - tau)",
            },
            [0.9, 0.05, 0.01, 0.1],
            ["E", "I"],
            tau=5,
        ),
        "tau",
        5,
        6,
    ),
    "a delay that is also a coefficient": (
        model_of({"x": "40*exp(-0.2*tau)*x(t - tau)*exp(-x(t - tau)) - x"}, [1], tau=1),
        "tau",
        1,
        3,
    ),
    "a kink": (model_of({"x": "2/(1 + x(t - tau)^10) - min(x, x/2 + 0.6)"}, [0.5], tau=1), "tau", 0, 1),
    "a fast state": (
        model_of({"x": "x*(1 - y)", "y": "1e4*(x(t - tau) - y)"}, [0.5, 0.5], tau=1),
        "tau",
        1,
        2,
    ),
    "a mean of zero": (
        model_of({"x": "2/(1 + exp_memory(x(t - 1), T)^10) - x"}, [0.5], T=1),
        "T",
        1,
        0,
    ),
}


def simulated(model, period):
    """The period between upward crossings of the mean, and each state's extremes."""
    end = 60 * period
    run = ed.simulate(model, until=end, rtol=1e-11, atol=1e-60)
    t = np.linspace(end - 2.2 * period, end, 3000)
    values = np.array([run(time) for time in t])
    level = values[:, 0].mean()
    rises = np.flatnonzero((values[:-1, 0] < level) & (values[1:, 0] >= level))
    times = [brentq(lambda s: run(s)[0] - level, t[k], t[k + 1]) for k in rises]

    def extreme(state, sign):
        k = 1 + np.argmin(sign * values[1:-1, state])
        options = {"xatol": 1e-10}
        return (
            sign
            * minimize_scalar(lambda s: sign * run(s)[state], bounds=t[[k - 1, k + 1]], options=options).fun
        )

    return times[-1] - times[-2], *([extreme(i, sign) for i in range(values.shape[1])] for sign in (1, -1))


@pytest.mark.parametrize("case", CASES)
def test_period_and_extremes(case):
    model, name, start, value = CASES[case]
    (orbit,) = (o for o in ed.orbits(model, vary={name: sorted((start, value))}).orbits if o.value == value)
    period, least, greatest = simulated(model.with_parameters({name: value}), orbit.period)
    assert orbit.stability == "stable"
    assert orbit.period == pytest.approx(period, rel=1e-7)
    assert list(orbit.min.values()) == pytest.approx(least, rel=1e-5, abs=0)
    assert list(orbit.max.values()) == pytest.approx(greatest, rel=1e-5, abs=0)


def test_the_period_doubles_where_it_is_marked():
    (doubling,) = (o for o in ed.orbits(MACKEY_GLASS, vary={"tau": (1, 1.5)}).orbits if o.bifurcation)
    assert doubling.bifurcation == "period-doubling"
    assert min(abs(multiplier + 1) for multiplier in doubling.multipliers) < 1e-5

    def alternation(tau):
        run = ed.simulate(MACKEY_GLASS.with_parameters(tau=tau), until=3000, every=0.005)
        x = run["x"][-4000:]
        troughs = x[1:-1][(x[1:-1] < x[:-2]) & (x[1:-1] < x[2:]) & (x[1:-1] < 0.75)]
        return abs(troughs[-1] - troughs[-2])

    assert alternation(doubling.value - 0.01) < 1e-4
    assert alternation(doubling.value + 0.01) > 1e-2


def test_an_absent_strain_stays_absent_and_invades_at_a_branch_point():
    """y grows at the rate mean(x²) - 1.2, which gives its multiplier."""
    model = model_of({"x": "x*(1 - x(t - tau) - y)", "y": "y*(x^2 - 1.2)"}, [0.5, 0.1], tau=1)
    result = ed.orbits(model, vary={"tau": (1, 1.8)})
    (invasion,) = (orbit for orbit in result.orbits if orbit.bifurcation)
    assert invasion.bifurcation == "branch-point"
    assert (invasion.min["y"], invasion.max["y"]) == (0, 0)
    x = invasion(np.linspace(0, invasion.period, 500, endpoint=False))[:, 0]
    assert np.mean(x**2) == pytest.approx(1.2, rel=1e-6)
    assert result.orbits[-1].stability == "unstable"
