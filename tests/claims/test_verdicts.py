import math

import pytest

LINEAR = {
    "equations": {"x": "1 - a*x + b*x(t - tau)"},
    "parameters": {"a": 2, "b": -1, "tau": 1},
    "history": {"x": 1},
    "nonnegative": False,
}
# In polar form r' = r(-m + r² - r⁴): the origin is stable, and so is a cycle as long as m < 1/4.
RINGS = {
    "equations": {"x": "x*growth - y", "y": "y*growth + x"},
    "definitions": {"growth": "-m + (x^2 + y^2) - (x^2 + y^2)^2"},
    "parameters": {"m": 0.1},
    "history": {"x": 1, "y": 1},
    "nonnegative": False,
}
CLOSED = {
    "equations": {"S": "-b*S*I(t - tau)/N + I", "I": "b*S*I(t - tau)/N - I"},
    "parameters": {"b": 2, "N": 1e9, "tau": 1},
    "history": {"S": "N - 1", "I": 1},
    "infected": ["I"],
}
# R0 is 0, yet the endemic state I = (2 + √2)/4 is stable.
BISTABLE = {"equations": {"I": "8*I^2*(1 - I) - I"}, "history": {"I": 0.1}, "infected": ["I"]}


@pytest.mark.parametrize(
    ("model", "claim", "expected"),
    [
        ("sis-saturated", "R0 = 17.859", "confirmed"),
        ("sis-saturated", "R0 = 17.9", "confirmed"),
        ("sis-saturated", "R0 = 17.90", "refuted"),
        ("sis-saturated", "R0 = 17.858", "refuted"),
        ("vaccination-treatment", "R0 = 1 for r = 3.9", "refuted"),
        ("vaccination-treatment", "R0 < 1 for r = 4", "refuted"),
        ("vaccination-treatment", "R0 <= 1 for r = 4", "confirmed"),
        ("vaccination-treatment", "transcritical at c = 4.00000", "confirmed"),
        ("vaccination-treatment", "endemic is stable if R0 < 1", "undecided"),
        ("vaccination-treatment", "endemic is stable for r = 5", "refuted"),
        ("vaccination-treatment", "endemic is stable for tau < 1.38", "refuted"),
        ("vaccination-treatment", "endemic is stable for tau < 1.4", "refuted"),
        ("vaccination-treatment", "endemic is unstable for 1.37 < tau < 3", "confirmed"),
        ("vaccination-treatment", "Hopf at tau = 0.997977319 for delta = 0.5", "confirmed"),
        ("vaccination-treatment", "Hopf at tau = 1.374 with frequency 1.3", "refuted"),
        ("vaccination-treatment", "endemic regains stability at tau = 1.374", "refuted"),
        ("seir", "endemic exists for 0 < beta < 1", "refuted"),
        ("sir", "(500, 0, 500) is an equilibrium", "confirmed"),
        ("sir", "(500, 1, 500) is an equilibrium", "refuted"),
        ("sir", "disease-free is unique", "refuted"),
        ("carrier", "endemic is stable", "undecided"),
        ("carrier", "endemic with C = 0 is unstable", "confirmed"),
        ("sis-saturated", "disease-free is stable for 0 < beta < 0.02", "confirmed"),
        ("sis-saturated", "disease-free is stable for 0 < beta < 0.03", "refuted"),
        (
            "sis-saturated",
            "endemic loses mean-square stability at sigma1 = 0.7960137 for tau = 0",
            "confirmed",
        ),
        ("sis-saturated", "endemic is mean-square stable for sigma1 = 0.241, sigma2 = 0.241", "confirmed"),
        ("sis-saturated", "endemic is mean-square stable for sigma1 = 0.242, sigma2 = 0.242", "refuted"),
        (
            "four-delays",
            "the rightmost root of endemic is -0.3703907 + 5.2093143i "
            "for tau = 0.2, delta = 0.5, mu = 1, eta = 0.3",
            "confirmed",
        ),
        ("vaccination-treatment", "the roots of disease-free are 3, -2", "refuted"),
        ("vaccination-treatment", "the roots of disease-free include 3, -2", "confirmed"),
        (LINEAR, "the equilibrium is globally stable for -1.9 < b < 1.9, all delays", "confirmed"),
        (LINEAR, "the equilibrium is globally stable for -3 < b < 1.9, all delays", "refuted"),
        (LINEAR, "solutions stay non-negative", "refuted"),
        (CLOSED, "the infection dies out", "refuted"),
        (CLOSED, "disease-free is globally stable for b = 0.99, all delays", "confirmed"),
        (BISTABLE, "disease-free is stable", "confirmed"),
        (BISTABLE, "disease-free is globally stable", "refuted"),
    ],
)
def test_verdict(verdict, model, claim, expected):
    assert verdict(model, claim).verdict == expected


@pytest.mark.parametrize(
    ("model", "scenario", "claim"),
    [
        ("vaccination-treatment", "system-32", "Hopf at tau = 0.372875202 with frequency 3.480880485"),
        ("vaccination-treatment", "example-5-7", "R0 = 0.543812"),
        ("seir-memory", "gamma-kernel", "Hopf at T = 0.409211376 for shape = 2.5"),
        ("seir-memory", "fixed-delay", "endemic loses stability at T = 0.398064766"),
        ("carrier", "carrier-driven", "(195.5033461, 86.99904398, 291.2511950) is stable"),
    ],
)
def test_independently_computed_values_are_confirmed(verdict, model, scenario, claim):
    assert verdict(model, claim, scenario=scenario).verdict == "confirmed"


def test_extinction_is_proved_just_below_the_threshold_and_refuted_just_above(verdict):
    """R0 = 1 at beta = 0.202005."""
    below = verdict("seir", "disease-free is globally stable for 0.01 <= beta <= 0.202, all delays")
    assert (below.verdict, below.certificate) == ("confirmed", "comparison argument and M-matrix test")
    assert "all states positive" in below.evidence
    assert verdict("seir", "the infection dies out for beta = 0.20201").verdict == "refuted"


def test_samples_never_confirm_a_theorem(verdict):
    claim = verdict("seir", "endemic exists for 0 < beta < 1 if R0 > 1")
    assert claim.verdict == "undecided"
    assert "0 < beta < 1" in claim.evidence


def test_a_proved_box_is_not_global_stability(verdict):
    claim = verdict("vaccination-treatment", "disease-free is globally stable", scenario="example-5-6")
    assert claim.verdict == "undecided"
    assert "not the whole space" in claim.evidence
    low, high = claim.computed["box"]["x"]
    assert low + 0.1 < (math.sqrt(41) - 1) / 2 < high - 0.1


def test_a_cycle_beside_a_stable_equilibrium_refutes(verdict):
    claim = verdict(RINGS, "(0, 0) is globally stable")
    assert claim.verdict == "refuted"
    assert claim.computed["high"] == pytest.approx(math.sqrt((1 + math.sqrt(0.6)) / 2), rel=1e-3)


def test_slow_convergence_is_not_a_second_attractor(verdict):
    assert verdict(RINGS, "(0, 0) is globally stable for m = 0.250001").verdict == "undecided"
    cubic = {
        "equations": {"x": "-x^3 - y", "y": "x - y^3"},
        "history": {"x": 1, "y": 1},
        "nonnegative": False,
    }
    assert verdict(cubic, "(0, 0) is globally stable").verdict == "undecided"


@pytest.mark.parametrize("model", ["seir", CLOSED])
def test_neither_an_uninfected_history_nor_another_total_refutes_an_endemic_state(verdict, model):
    assert verdict(model, "endemic is globally stable").verdict == "undecided"


def test_a_huge_outbreak_that_subsides_is_not_a_runaway(verdict):
    burst = {"equations": {"x": "-x", "y": "(20*x(t - 1) - 1)*y"}, "history": {"x": 1, "y": 1}}
    assert verdict(burst, "solutions stay bounded").verdict == "undecided"


def test_blow_up_before_the_box_is_reached_spoils_no_proof(verdict):
    """x decays, so y would die out in the end, but a large y blows up first."""
    racing = {
        "equations": {"x": "-x", "y": "(x - 1)*y^2 - y"},
        "history": {"x": 3, "y": 3},
        "infected": ["y"],
    }
    assert verdict(racing, "the infection dies out").verdict == "refuted"


@pytest.mark.parametrize("rate", ["1/x - x", "2*step(x) - 1 - x"])
def test_a_negative_slope_proves_nothing_across_a_pole_or_a_jump(verdict, rate):
    """Both rates fall wherever they have a slope, yet both vanish at -1 as well as at 1."""
    model = {"equations": {"x": rate}, "history": {"x": 1}, "nonnegative": False}
    assert verdict(model, "(1) is globally stable").verdict != "confirmed"


def test_a_claim_with_no_meaning_for_the_model_is_undecided(verdict):
    claim = verdict("vaccination-treatment", "endemic is stable", scenario="periodic-vaccination")
    assert claim.verdict == "undecided"
    assert "depends on time" in claim.evidence
