"""Thresholds of the catalog's models against independently computed values."""

import math

import pytest

import epidelay as ed

VACCINATION = "vaccination-treatment"


def switches(result):
    return [point for point in result.thresholds if point.changes_stability]


@pytest.mark.parametrize(
    ("name", "scenario", "vary", "value", "frequency", "lyapunov"),
    [
        (VACCINATION, "example-5-1", {"tau": (0, 3)}, 1.374025511, 1.245344287, -0.002210859),
        (VACCINATION, "example-5-3", {"tau": (0, 10)}, 4.561670229, 0.393996184, -0.016137301),
        (VACCINATION, "system-32", {"tau": (0, 1)}, 0.372875202, 3.480880485, None),
        ("seir-memory", None, {"T": (0, 1)}, 0.432441043, 0.503184725, None),
        ("four-delays", None, {"tau": (0, 1)}, 0.444131519, 2.968504540, -0.05272137),
        ("sis-saturated", None, {"tau": (0, 1)}, 0.636000125, 0.667283798, -0.005539682),
    ],
)
def test_first_hopf_point(name, scenario, vary, value, frequency, lyapunov):
    result = ed.thresholds(ed.load(name, scenario=scenario), vary=vary)
    (point,) = switches(result)
    assert (point.kind, point.equilibrium, point.direction) == ("hopf", "endemic", 1)
    assert (point.value, point.frequency) == pytest.approx((value, frequency), abs=1e-9)
    if lyapunov is not None:
        assert point.lyapunov == pytest.approx(lyapunov, rel=3e-7)
    assert result.stable_intervals == ((0, point.value, "endemic"),)
    assert not result.warnings


@pytest.mark.parametrize(
    ("scenario", "delta", "value"),
    [
        ("example-5-1", 0.5, 0.997977319),
        ("example-5-1", 1, 0.775179608),
        ("example-5-1", 2, 0.698018219),
        ("example-5-1", 5, 0.700737830),
        ("example-5-3", 5, 1.441603015),
    ],
)
def test_first_hopf_point_beside_a_second_delay(scenario, delta, value):
    model = ed.load(VACCINATION, scenario=scenario).with_parameters(delta=delta)
    assert switches(ed.thresholds(model, vary={"tau": (0, 2)}))[0].value == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("scenario", "settings", "value"),
    [
        ("gamma-kernel", {"shape": 2}, 0.412482617),
        ("gamma-kernel", {"shape": 2.5}, 0.409211376),
        ("fixed-delay", {}, 0.398064766),
    ],
)
def test_hopf_point_for_each_kernel(scenario, settings, value):
    model = ed.load("seir-memory", scenario=scenario).with_parameters(settings)
    assert switches(ed.thresholds(model, vary={"T": (0, 1)}))[0].value == pytest.approx(value, abs=1e-9)


def test_the_shape_of_a_kernel_can_vary():
    model = ed.load("seir-memory", scenario="gamma-kernel").with_parameters(T=0.409211376)
    (point,) = ed.thresholds(model, vary={"shape": (0.3, 20)}).thresholds
    assert point.value == pytest.approx(2.5, abs=2e-7)


def test_carrier_model_switches_five_times():
    result = ed.thresholds(ed.load("carrier"), vary={"tau": (0, 30)})
    found = switches(result)
    values = [0.222728923, 6.733482692, 14.49774333, 25.40075388, 28.77275774]
    assert [point.value for point in found] == pytest.approx(values, rel=3e-9)
    assert [point.direction for point in found] == [1, -1, 1, -1, 1]
    assert [point.frequency for point in found[:2]] == pytest.approx([0.440152642, 0.336588312], abs=1e-9)
    assert (found[0].lyapunov, found[3].lyapunov) == pytest.approx((-0.1217294, 0.1115678), abs=1e-7)
    assert [end for interval in result.stable_intervals for end in interval[:2]] == pytest.approx(
        [0, *values]
    )


def test_hopf_points_of_an_unstable_disease_free_state_are_listed():
    model = ed.load("sis-saturated")
    p = model.parameters
    loss, gain = p["d"] + p["gamma"], p["beta"] * p["k"] * (1 - p["d"] / p["r"])
    omega = math.sqrt(gain**2 - loss**2)
    expected = [(2 * math.pi * k - math.acos(loss / gain)) / omega for k in (1, 2, 3)]
    found = [
        h for h in ed.thresholds(model, vary={"tau": (0, 1)}).thresholds if h.equilibrium == "disease-free"
    ]
    assert [point.value for point in found] == pytest.approx(expected, rel=1e-10)
    assert not any(point.changes_stability for point in found)


@pytest.mark.parametrize(
    ("name", "delay", "top"),
    [
        (VACCINATION, "delta", 30),
        ("four-delays", "delta", 10),
        ("four-delays", "mu", 10),
        ("four-delays", "eta", 10),
    ],
)
def test_harmless_delays(name, delay, top):
    result = ed.thresholds(ed.load(name), vary={delay: (0, top)})
    assert not [point for point in result.thresholds if point.equilibrium == "endemic"]
    assert result.stable_intervals == ((0, top, "endemic"),)


@pytest.mark.parametrize("ends", [(0, 10), (1, 4), (4, 5), (3.9999999, 6)])
@pytest.mark.parametrize("name", ["r", "c"])
def test_r0_reaches_one_once_even_at_an_end_of_the_range(name, ends):
    result = ed.thresholds(ed.load(VACCINATION), vary={name: ends})
    (point,) = result.thresholds
    assert (point.kind, point.equilibrium, point.direction) == ("transcritical", "disease-free", -1)
    assert point.value == pytest.approx(4, abs=1e-10)
    assert point.changes_stability and not point.backward and point.invading == ("y",)
    assert not result.warnings


def test_r0_of_exactly_one_is_not_called_stable():
    result = ed.thresholds(ed.load(VACCINATION, scenario="example-5-2"), vary={"tau": (0, 5)})
    assert [arc.stability for arc in result.branches] == ["marginal"]
    assert not result.stable_intervals


def test_carriers_invade_before_r0_reaches_one():
    first, second = ed.thresholds(ed.load("carrier"), vary={"A": (0, 1)}).thresholds
    assert (first.value, first.invading) == (pytest.approx(0.024 * 3.6 / 2.7), ("C",))
    assert (second.value, second.changes_stability) == (pytest.approx(0.024 * 2.174 / 0.52), False)
