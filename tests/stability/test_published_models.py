"""The catalog's models against values computed independently."""

import pytest
from pytest import approx
from stability.zoo import states

import epidelay as ed

RAO = "vaccination-treatment"


def analysed(name, scenario=None, **parameters):
    return ed.analyze(ed.load(name, scenario=scenario).with_parameters(parameters))


@pytest.mark.parametrize(
    ("name", "scenario", "r0", "state", "count"),
    [
        (RAO, "example-5-1", 2.5, (2, 6, 6), 2),
        (RAO, "example-5-2", 1, (5, 0, 0), 1),
        (RAO, "example-5-3", 1.25, (2, 2, 2), 2),
        (RAO, "example-5-4", 1, (2.5, 0, 0), 1),
        (RAO, "example-5-5", None, (200 / 21, 10 / 21, 30 / 21), 1),
        (RAO, "example-5-6", 0.861914, (2.701562119, 0, 0), 1),
        (RAO, "example-5-7", 0.543812, (1.137458609, 0, 0), 1),
        (RAO, "system-32", 3, (5 / 3, 20 / 9, 40 / 9), 2),
        ("seir-memory", None, 4.493850520, (1.214574899, 3.185897508, 3.185897508, 3.185897508), 3),
        ("carrier", None, 0.11 * 0.52 / 0.024 / 2.174, (1.295650087, 0.050129859, 0.305507762), 3),
        ("carrier", "carrier-driven", 0.588235, (195.5033461, 86.99904398, 291.2511950), 2),
        ("four-delays", None, 2.64, (5 / 3, 41 / 31, 123 / 124), 2),
        ("sis-saturated", None, 17.85884945, (2.752242610, 2.484743377), 3),
    ],
)
def test_r0_and_equilibria(name, scenario, r0, state, count):
    analysis = analysed(name, scenario)
    assert analysis.r0 == (None if r0 is None else approx(r0, abs=5e-7))
    assert analysis.complete
    assert len(analysis.equilibria) == count
    assert states(analysis)[-1] == approx(state, rel=1e-9, abs=6e-10)
    assert [value == 0 for value in states(analysis)[-1]] == [value == 0 for value in state]
    assert all(equilibrium.verified for equilibrium in analysis.equilibria)


@pytest.mark.parametrize(("scenario", "roots"), [("example-5-2", (0, -1, -2)), ("example-5-4", (0, -1, -4))])
def test_r0_of_one_is_marginal(scenario, roots):
    (only,) = analysed(RAO, scenario).equilibria
    assert (only.kind, only.stability) == ("disease-free", "marginal")
    assert only.roots == approx(roots, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "scenario", "position", "root", "stability"),
    [
        (RAO, "example-5-5", 0, -0.911037950, "stable"),
        (RAO, "example-5-6", 0, -0.276171589, "stable"),
        (RAO, "example-5-7", 0, -0.912375827, "stable"),
        ("seir-memory", None, 0, 0.543323596, "unstable"),
        ("four-delays", "all-delays", 1, -0.370390721 + 5.209314291j, "stable"),
    ],
)
def test_rightmost_root(name, scenario, position, root, stability):
    equilibrium = analysed(name, scenario).equilibria[position]
    assert equilibrium.roots[0] == approx(root, abs=1e-9)
    assert equilibrium.stability == stability


@pytest.mark.parametrize(
    ("name", "scenario", "parameters", "frequency"),
    [
        (RAO, None, {"tau": 1.374025511}, 1.245344287),
        (RAO, "example-5-3", {"tau": 4.561670229}, 0.393996184),
        (RAO, "system-32", {"tau": 0.372875202}, 3.480880485),
        ("seir-memory", None, {"T": 0.432441043}, 0.503184725),
        ("carrier", None, {"tau": 0.222728923}, 0.440152642),
        ("carrier", None, {"tau": 25.40075388}, 0.336588312),
        ("four-delays", None, {"tau": 0.444131519}, 2.968504540),
        ("sis-saturated", None, {"tau": 0.636000125}, 0.667283798),
    ],
)
def test_a_root_lies_on_the_axis_at_each_hopf_point(name, scenario, parameters, frequency):
    endemic = analysed(name, scenario, **parameters).equilibria[-1]
    assert endemic.roots[0] == approx(1j * frequency, abs=3e-9)
    assert endemic.stability == "marginal"


@pytest.mark.parametrize(("shape", "mean"), [(2, 0.412482617), (2.5, 0.409211376)])
def test_hopf_points_of_gamma_kernels(shape, mean):
    endemic = analysed("seir-memory", "gamma-kernel", shape=shape, T=mean).equilibria[-1]
    assert endemic.roots[0].real == approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "parameters", "stability"),
    [
        ("seir-memory", {}, "stable"),
        ("seir-memory", {"T": 0.58}, "unstable"),
        ("seir-memory", {"Gamma": 6, "T": 0.68}, "stable"),
        *(("carrier", {"tau": tau}, "stable") for tau in (0.2, 7, 14, 26)),
        *(("carrier", {"tau": tau}, "unstable") for tau in (0.3, 6.5, 15, 29)),
    ],
)
def test_stability_between_thresholds(name, parameters, stability):
    assert analysed(name, **parameters).equilibria[-1].stability == stability


def test_the_origin_comes_after_the_state_that_r0_is_taken_at():
    assert states(analysed("seir-memory"))[:2] == [[5.7, 0, 0, 0], [0, 0, 0, 0]]


def test_carriers_make_a_small_r0_unsafe():
    analysis = analysed("carrier", "carrier-driven")
    assert [equilibrium.stability for equilibrium in analysis.equilibria] == ["unstable", "stable"]
    (warning,) = analysis.warnings
    assert "R0 < 1 does not mean safe" in warning
    assert "C can grow" in warning


def test_a_missing_r0_is_explained():
    assert "no disease-free state, since y changes" in analysed(RAO, "example-5-5").warnings[0]


def test_every_rational_scenario_is_proved_complete():
    unproved = {
        scenario
        for name, model in ed.models().items()
        for scenario in model.scenarios
        if model.with_scenario(scenario)._system.autonomous and not analysed(name, scenario).complete
    }
    assert unproved == {"tanh-vaccination", "logistic-vaccination"}
