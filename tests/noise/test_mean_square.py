import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import solve_continuous_lyapunov

import epidelay as ed
from epidelay._moments.noise import mean_square


def scalar(drift, noise, **parameters):
    return ed.Model(
        equations={"x": drift}, noise={"x": noise}, history={"x": 1}, parameters=parameters, nonnegative=False
    )


def gain(model):
    return mean_square(model, np.zeros(len(model.states)), zeros=0).gain


def closed_sis(noise, beta=0.5, size=1000.0):
    return ed.Model(
        equations={"S": "-beta*S*I/N + gamma*I", "I": "beta*S*I/N - gamma*I"},
        parameters={"beta": beta, "gamma": 1, "N": size, "sigma": 0.2},
        history={"S": 0.99 * size, "I": 0.01 * size},
        infected=["I"],
        noise=noise,
    )


ON_THE_FLOW = {"infection": {"S": "-sigma*S*I/N", "I": "sigma*S*I/N"}}


@pytest.mark.parametrize(
    ("tau", "names", "critical", "digits"),
    [
        (0, "sigma1,sigma2", 0.578756968, 9),
        (0.3, "sigma1,sigma2", 0.395343, 6),
        (0.5, "sigma1,sigma2", 0.241583, 6),
        (0, "sigma1", 0.796013725, 9),
    ],
)
def test_critical_intensities_of_the_saturated_sis_model(tau, names, critical, digits):
    result = ed.noise(ed.load("sis-saturated").with_parameters(tau=tau), vary={names: (0, 2)})
    assert (result.equilibrium, result.mean_square_stable) == ("endemic", True)
    assert result.critical == pytest.approx(critical, abs=0.6 * 10.0**-digits)


def test_the_bound_of_kumar_et_al_holds_and_is_cautious():
    """It is sharp only at its corner, where their Lyapunov function is constant in the mean."""
    model = ed.load("sis-saturated").with_parameters(tau=0)

    def gain_at(square1, square2):
        return ed.noise(model.with_parameters(sigma1=square1**0.5, sigma2=square2**0.5)).gain

    assert gain_at(0.254170, 0.417337) == pytest.approx(1, abs=3e-6)
    assert gain_at(0.254170, 0.254170) == pytest.approx(0.254170 / 0.578756968**2)
    assert gain_at(0, 0.417337) < 0.7


def test_scalar_delay_equation_has_its_closed_form_threshold():
    model = scalar("-x(t - 1)", "sigma*x", sigma=0.8)
    result = ed.noise(model, vary={"sigma": (0, 2)})
    assert result.mean_square_stable is False
    assert result.critical == pytest.approx(math.sqrt(2 * math.cos(1) / (1 + math.sin(1))), rel=1e-9)
    assert result.critical == pytest.approx(0.766039154, abs=1e-9)


@pytest.mark.parametrize("tau", [0, 1e-9, 1e-3, 0.37, 1.5, 1.5707])
@pytest.mark.parametrize("unit", [1e-4, 1, 365])
def test_gain_for_any_delay_and_unit_of_time(tau, unit):
    model = scalar("-b*x(t - tau)", "sigma*x", b=unit, tau=tau / unit, sigma=math.sqrt(unit))
    assert gain(model) == pytest.approx((1 + math.sin(tau)) / (2 * math.cos(tau)), rel=1e-8)


@pytest.mark.parametrize("tau", [0, 1e-4, 0.7, 200])
def test_delayed_term_in_the_noise(tau):
    model = scalar("-2*x", "0.5*x - 1.5*x(t - tau)", tau=tau)
    assert gain(model) == pytest.approx((0.25 + 2.25 - 1.5 * math.exp(-2 * tau)) / 4, rel=1e-7)


def test_memories_in_the_noise():
    window = scalar("-x", "uniform_memory(x, 1, 3)")
    assert gain(window) == pytest.approx((1 + math.exp(-2)) / 4, rel=1e-8)
    fractional = scalar("-x", "gamma_memory(x, 2, 0.4)")
    power = quad(lambda w: (1 + 25 * w * w) ** -0.4 / (1 + w * w), 0, np.inf, epsabs=1e-12)[0]
    assert gain(fractional) == pytest.approx(power / math.pi, rel=1e-8)


def test_gamma_kernel_equals_its_chain_of_states():
    chain = ed.Model(
        equations={"x": "-z", "y": "2*(x - y)", "z": "2*(y - z)"},
        noise={"x": "0.3*x + 0.2*z"},
        history=dict.fromkeys("xyz", 1),
        nonnegative=False,
    )
    kernel = scalar("-gamma_memory(x, 1, 2)", "0.3*x + 0.2*gamma_memory(x, 1, 2)")
    assert gain(kernel) == pytest.approx(gain(chain), rel=1e-9)


def linear_model(size, sources):
    def row(prefix):
        return " + ".join(f"{prefix}_{j}*x{j}" for j in range(size))

    states = range(size)
    prefixes = [f"{letter}{i}" for letter in ("a", *sources) for i in states]
    return ed.Model(
        equations={f"x{i}": row(f"a{i}") for i in states},
        noise={s: {f"x{i}": f"{row(f'{s}{i}')} + {s}{i}_{size}" for i in states} for s in sources},
        parameters={f"{prefix}_{j}": 0 for prefix in prefixes for j in range(size + 1)},
        history={f"x{i}": 1 for i in states},
        nonnegative=False,
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([1.0, 1e9]))
def test_random_systems_agree_with_the_kronecker_moment_equation(seed, unit):
    random = np.random.default_rng(seed)
    a, b, c = random.normal(size=(3, 3, 4)) * np.array([1, 0.5, 0.5])[:, None, None]
    a[:, :3] -= 2 * np.eye(3)
    c[:, :3] = np.outer(c[:, 0], c[0, :3])  # a source of rank one, as on a flow
    assume(np.linalg.eigvals(a[:, :3]).real.max() < -0.01)
    drift = np.kron(a[:, :3], np.eye(3)) + np.kron(np.eye(3), a[:, :3])
    renewal = sum(np.kron(m[:, :3], m[:, :3]) for m in (b, c))
    units = np.array([1, unit, 1, 1])
    values = {
        f"{letter}{i}_{j}": matrix[i, j] * units[i] / units[j]
        for letter, matrix in zip("abc", (a, b, c), strict=True)
        for i, j in np.ndindex(3, 4)
    }
    verdict = mean_square(linear_model(3, "bc").with_parameters(values), np.zeros(3), zeros=0)
    assert verdict.gain == pytest.approx(
        np.abs(np.linalg.eigvals(np.linalg.solve(drift, renewal))).max(), 1e-7
    )
    assert (verdict.variance is not None) == (np.linalg.eigvals(drift + renewal).real.max() < 0)
    if verdict.variance is not None:
        moments = np.linalg.solve(drift + renewal, -sum(np.kron(m[:, 3], m[:, 3]) for m in (b, c)))
        assert verdict.variance == pytest.approx(moments[::4] * units[:3] ** 2, rel=1e-6)


def test_many_states_agree_with_lyapunov_equations():
    size = 30
    model = ed.Model(
        equations={f"x{i}": f"0.9*x{(i + 1) % size} - {1 + i / 10}*x{i}" for i in range(size)},
        noise={f"x{i}": f"x{i}" for i in range(size)},
        history={f"x{i}": 1 for i in range(size)},
    )
    a = 0.9 * np.roll(np.eye(size), 1, axis=1) - np.diag(1 + np.arange(size) / 10)
    renewal = [np.diag(solve_continuous_lyapunov(a, -np.diag(unit))) for unit in np.eye(size)]
    assert gain(model) == pytest.approx(np.abs(np.linalg.eigvals(renewal)).max(), rel=1e-6)


def test_stationary_variance_with_a_delay():
    result = ed.noise(scalar("-x(t - tau)", "0.3", tau=1), vary={"tau": (0, 3)})
    assert result.mean_square_stable is None
    assert "does not vanish" in result.reason
    assert result.variance["x"] == pytest.approx(0.09 * (1 + math.sin(1)) / (2 * math.cos(1)), rel=1e-8)
    assert result.critical == pytest.approx(math.pi / 2, rel=1e-7)


@pytest.mark.parametrize("size", [1, 1e9])
def test_closed_population_with_noise_on_a_flow(size):
    result = ed.noise(closed_sis(ON_THE_FLOW, size=size), vary={"sigma": (0, 3)})
    assert (result.equilibrium, result.mean_square_stable) == ("disease-free", True)
    assert result.critical == pytest.approx(1.0, rel=1e-8)  # σ² = 2(γ - β)

    endemic = ed.noise(closed_sis(ON_THE_FLOW, beta=3, size=size))
    offset, slope = 0.2 * size * 2 / 9, -0.2 / 3
    assert endemic.equilibrium == "endemic"
    assert list(endemic.variance.values()) == pytest.approx([offset**2 / (4 - slope**2)] * 2, rel=1e-8)
    assert ed.noise(closed_sis(ON_THE_FLOW, beta=3), equilibrium="disease-free").mean_square_stable is False


def test_noise_that_breaks_a_conserved_total():
    wandering = ed.noise(closed_sis({"I": "sigma*I"}, beta=3))
    assert wandering.mean_square_stable is False
    assert "without bound" in wandering.reason
    shifted = ed.noise(closed_sis({"I": "sigma*I"}))
    assert shifted.mean_square_stable is None
    assert shifted.gain == pytest.approx(0.04)


def test_a_rate_can_be_varied_and_stability_gained():
    result = ed.noise(closed_sis(ON_THE_FLOW), vary={"gamma": (0.1, 2)})
    assert result.to_dict()["crossings"] == [{"value": pytest.approx(0.52, rel=1e-8), "stability": "gained"}]


def test_a_window_narrower_than_the_scan_is_found():
    result = ed.noise(scalar("-x", "200*(s - 0.51)*x", s=0), vary={"s": (0, 1)})
    values = [crossing["value"] for crossing in result.to_dict()["crossings"]]
    assert values == pytest.approx([0.51 - 2**0.5 / 200, 0.51 + 2**0.5 / 200])


def test_deterministic_instability_and_ranges_with_no_critical_value():
    model = ed.load("sis-saturated")
    unstable = ed.noise(model.with_parameters(tau=1), vary={"sigma1": (0, 1)})
    assert (unstable.equilibrium, unstable.mean_square_stable, unstable.critical) == ("endemic", False, None)
    assert "even without noise" in unstable.critical_reason
    calm = ed.noise(model, vary={"sigma1": (0, 0.1)})
    assert calm.critical is None
    assert "holds" in calm.critical_reason


@pytest.mark.parametrize("amplitude", ["abs(x)", "sqrt(x)", "max(x, 0)", "3*x*step(x)"])
def test_no_verdict_where_the_noise_has_no_derivative(amplitude):
    verdict = mean_square(scalar("-x", amplitude), [0.0])
    assert (verdict.outcome, verdict.stable) == ("not-smooth", None)


def test_noise_of_second_order_leaves_the_linearisation_alone():
    assert ed.noise(scalar("-x", "5*x^2")).mean_square_stable is True


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (lambda: ed.Model(equations={"x": "-x"}, history={"x": 1}), {}, "no noise"),
        (lambda: scalar("-x", "sin(t)*x"), {}, "depends on t"),
        (lambda: scalar("-x", "s*x", s=1, r=1), {"vary": {"s": (0, 1), "r": (0, 1)}}, "join their names"),
        (lambda: scalar("-x", "s*x", s=1), {"vary": {"s,q": (0, 1)}}, "no parameter 'q'"),
        (lambda: scalar("-x", "x"), {"equilibrium": "endemc"}, "Did you mean 'endemic'"),
        (lambda: scalar("-x", "x"), {"equilibrium": "endemic"}, "No endemic equilibrium"),
    ],
)
def test_refusals(model, options, words):
    with pytest.raises(ed.InputError, match=words):
        ed.noise(model(), **options)
