"""The working, against closed forms, published values, and the numerical route of `thresholds`."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epidelay as ed


def linear(present, past, look="X(t - tau)"):
    names = [f"x{i}" for i in range(len(present))]
    terms = [*names, *(look.replace("X", name) for name in names)]
    rows = np.hstack([present, past]).tolist()
    equations = {
        name: " + ".join(f"({c!r})*{term}" for c, term in zip(row, terms, strict=True))
        for name, row in zip(names, rows, strict=True)
    }
    return ed.Model(
        equations=equations, history=dict.fromkeys(names, 1), parameters={"tau": 1}, nonnegative=False
    )


def scalar(rate, **parameters):
    return ed.Model(equations={"x": rate}, history={"x": 0.5}, parameters=parameters)


def last_delay(model, index=0):
    return ed.derive(model).equilibria[-1]["delays"][index]


@pytest.mark.parametrize(
    ("name", "scenario", "settings", "delay", "frequency"),
    [
        ("vaccination-treatment", "example-5-1", {}, 1.374025511, 1.245344287),
        ("vaccination-treatment", "example-5-3", {}, 4.561670229, 0.393996184),
        ("vaccination-treatment", "system-32", {}, 0.372875202, 3.480880485),
        ("four-delays", None, {}, 0.444131519, 2.968504540),
        ("sis-saturated", None, {}, 0.636000125, 0.667283798),
        ("seir-memory", None, {}, 0.432441043, 0.503184725),
        ("seir-memory", "gamma-kernel", {}, 0.412482617, None),
        ("seir-memory", "gamma-kernel", {"shape": 2.5}, 0.409211376, None),
        ("seir-memory", "fixed-delay", {}, 0.398064766, None),
    ],
)
def test_first_critical_delay(name, scenario, settings, delay, frequency):
    working = last_delay(ed.load(name, scenario=scenario).with_parameters(settings))
    (crossing,) = working["crossings"]
    assert crossing["critical_delays"][0] == pytest.approx(delay, abs=1e-9)
    assert frequency is None or crossing["frequency"] == pytest.approx(frequency, abs=1e-9)
    assert crossing["transversality"] == 1
    assert working["stable_intervals"] == [[0, crossing["critical_delays"][0]]]


def test_the_carrier_model_switches_five_times():
    working = last_delay(ed.load("carrier"))
    switches = [0, 0.222728923, 6.733482692, 14.49774333, 25.40075388, 28.77275774]
    assert np.ravel(working["stable_intervals"]) == pytest.approx(switches)
    assert [crossing["transversality"] for crossing in working["crossings"]] == [1, -1]


def test_the_polynomials_of_example_5_3():
    """P = λ³ + 7λ² + 6λ and Q = 4λ + 2. G follows by putting the imaginary part into the real part."""
    endemic = ed.derive(ed.load("vaccination-treatment", scenario="example-5-3")).equilibria[-1]
    tau, delta = endemic["delays"]
    t = np.polynomial.Polynomial([0, 1])
    cubic = t * (10 - 2 * t) ** 2 - (1 + 7 * t) * (7 + 2 * t) * (10 - 2 * t) + 2 * (1 + 7 * t) ** 2
    assert endemic["routh_hurwitz"]["determinants"] == pytest.approx([7, 68, 136])
    assert tau["frequency_polynomial"] == pytest.approx([1, 37, 20, -4])
    assert tau["pseudo_delay_polynomial"] == pytest.approx(cubic.coef[::-1])
    assert cubic(tau["crossings"][0]["pseudo_delay"]) == pytest.approx(0, abs=1e-9)
    assert (delta["crossings"], delta["stable_intervals"]) == ([], [[0, None]])


def test_positive_coefficients_are_not_enough():
    model = linear([[0, 1, 0], [0, 0, 1], [-2, -1, -1]], np.zeros((3, 3)))
    conditions = ed.derive(model).equilibria[0]["routh_hurwitz"]
    assert conditions["coefficients"] == [1, 1, 1, 2]
    assert (conditions["met"], conditions["stable"]) == ([True, False, False], False)
    assert "2 roots have" in repr(ed.derive(model))


def test_a_root_that_is_zero_but_for_rounding_is_not_called_stable():
    model = scalar("x*(a + b - c - x)", a=0.1, b=0.7, c=0.8)
    assert ed.derive(model).equilibria[0]["routh_hurwitz"]["determinants"] == [0]


def test_a_kink_at_the_equilibrium_has_no_linearisation():
    result = ed.derive(scalar("a - x - max(x - a, 0)", a=0.3))
    assert result.equilibria[0]["matrices"] is None
    assert "kink" in repr(result)


def test_the_angle_may_pass_pi():
    """For x'' + 0.1x' + x = 0.5·x(t - τ) at its faster frequency, the sine is negative."""
    working = last_delay(linear([[0, 1], [-1, -0.1]], [[0, 0], [0.5, 0]]))
    crossing = max(working["crossings"], key=lambda crossing: crossing["frequency"])
    root, delay = 1j * crossing["frequency"], crossing["critical_delays"][0]
    assert abs(root) * delay > math.pi
    assert root**2 + 0.1 * root + 1 == pytest.approx(0.5 * cmath.exp(-root * delay))
    assert crossing["pseudo_delay"] < 0


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.integers(1, 3), st.sampled_from(["X(t - tau)", "gamma_memory(X, tau, 3)"]))
def test_random_models_agree_with_thresholds(seed, rank, look):
    random = np.random.default_rng(seed)
    past = 2 * random.normal(size=(3, 3)).round(2) * (np.arange(3) < rank)
    model = linear(random.normal(size=(3, 3)).round(2) - np.eye(3), past, look)
    working, numerical = last_delay(model), ed.thresholds(model, vary={"tau": (0, 2)})
    derived = sorted(
        (delay, c["frequency"], c["transversality"])
        for c in working["crossings"]
        for delay in c["critical_delays"]
    )
    expected = [(point.value, point.frequency, point.direction) for point in numerical.thresholds]
    assert np.ravel([each for each in derived if each[0] < 2]) == pytest.approx(np.ravel(expected), rel=1e-7)
    stable = [(low, min(high or 2, 2)) for low, high in working["stable_intervals"] if low < 2]
    assert np.ravel(stable) == pytest.approx(np.ravel([each[:2] for each in numerical.stable_intervals]))


@pytest.mark.parametrize(
    ("past", "expected"),
    [
        ("x(t - 1)", math.pi / 2),
        ("x(t - 2*tau)", math.pi / 4),
        ("(x(t - tau) + x(t - 2*tau))/2", 2 * math.pi / 27**0.5),
        ("gamma_memory(x, tau, 2)", 4),
        ("gamma_memory(x, tau, 1.5)", 1.5 * math.tan(math.pi / 3) / math.cos(math.pi / 3) ** 1.5),
        ("uniform_memory(x, 0, tau)", math.pi**2 / 2),
        ("exp_memory(x(t - tau), 1)", math.atan(((5**0.5 - 1) / 2) ** -0.5) / ((5**0.5 - 1) / 2) ** 0.5),
    ],
)
def test_closed_forms_of_the_logistic_equation(past, expected):
    assert last_delay(scalar(f"x*(1 - {past})", tau=1))["stable_intervals"] == [[0, pytest.approx(expected)]]


@pytest.mark.parametrize(("delta", "delay"), [(0.5, 0.997977319), (2, 0.698018219), (5, 0.700737830)])
def test_critical_delay_beside_a_second_lag(delta, delay):
    model = ed.load("vaccination-treatment").with_parameters(delta=delta)
    working = ed.derive(model).equilibria[-1]["delays"][0]
    assert working["parameter"] == "tau"
    assert working["stable_intervals"][0] == [0, pytest.approx(delay, rel=1e-8)]


def test_a_window_about_the_delay_starts_where_it_can():
    """The root iω needs ω = sin(ωh)/(ωh) and ωτ = π/2. With ωh = π/6, ω = 3/π."""
    half = math.pi**2 / 18
    working = last_delay(scalar(f"x*(1 - uniform_memory(x, tau - {half}, tau + {half}))", tau=1))
    assert working["stable_intervals"] == [pytest.approx([half, math.pi**2 / 6])]


def test_the_scan_finds_a_narrow_band_of_frequencies():
    """|Q/P| peaks at 1 + 1e-8, at a sharp resonance. The two lags add up, so one alone gives the answer."""
    peak = 1e-3 * math.sqrt(1 - 1e-6 / 4) * (1 + 1e-8)

    def crossings(lag):
        equations = {"x": "y", "y": f"-x - 0.001*y - {peak}*x(t - {lag})"}
        model = ed.Model(
            equations=equations, history={"x": 1, "y": 1}, parameters={"tau": 1}, nonnegative=False
        )
        found = last_delay(model)["crossings"]
        return [value for c in found for value in (c["critical_delays"][0], c["transversality"])]

    shifted = np.array(crossings("tau")) - [0.25, 0, 0.25, 0]
    assert crossings("tau - 0.25") == pytest.approx(shifted, rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "reason"),
    [
        ("x*(exp(-tau) - x(t - tau))", "also stands in a coefficient"),
        ("x*(1 - uniform_memory(x, tau, 2*tau))", "several different kernels"),
        ("x*(1 - x(t - tau^2))", "not proportional"),
    ],
)
def test_a_delay_that_cannot_be_worked_says_why(rate, reason):
    working = last_delay(scalar(rate, tau=1, delta=1))
    assert reason in working["reason"]
    assert working["crossings"] is None


def test_a_closed_population_loses_its_zero_root():
    equations = {"S": "w*R - b*S*I(t - tau)/N", "I": "b*S*I(t - tau)/N - I", "R": "I - w*R"}
    history = {"S": "N - 1", "I": 1, "R": 0}
    model = ed.Model(equations=equations, history=history, parameters={"b": 3, "w": 0.1, "N": 1e9, "tau": 0})
    endemic = max(ed.derive(model).equilibria, key=lambda each: each["state"]["I"])
    assert endemic["structural_zeros"] == 1
    assert endemic["routh_hurwitz"]["coefficients"] == pytest.approx([1, 0.1 + 2 / 11, 0.2])


@pytest.mark.parametrize("size", [30, 64])
def test_a_long_chain_is_worked_in_numbers(size):
    """(1 + λ/n)^n + 1.05·exp(-λτ) = 0."""
    equations = {f"x{i}": f"{size}*(x{i - 1} - x{i})" for i in range(1, size)}
    equations["x0"] = f"{size}*(3 - 1.05*x{size - 1}(t - tau) - x0)"
    model = ed.Model(equations=equations, history=dict.fromkeys(equations, 1), parameters={"tau": 0})
    result = ed.derive(model)
    frequency = size * math.sqrt(1.05 ** (2 / size) - 1)
    (crossing,) = result.equilibria[0]["delays"][0]["crossings"]
    assert crossing["critical_delays"][0] == pytest.approx(
        (math.pi - size * math.atan(frequency / size)) / frequency
    )
    assert "too large to write in symbols" in repr(result)
