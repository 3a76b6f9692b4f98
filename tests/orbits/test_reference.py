"""The catalog's orbits, against values computed independently."""

import functools

import numpy as np
import pytest

import epidelay as ed


@functools.cache
def followed(name, scenario, low, high):
    return ed.orbits(ed.load(name, scenario=scenario), vary={"tau": (low, high)})


@pytest.mark.parametrize(
    ("study", "value", "period", "state", "peak"),
    [
        (("vaccination-treatment", "example-5-3", 5, 7), 5, 17.41121927, "y", 5.482303),
        (("vaccination-treatment", "example-5-3", 5, 7), 7, 24.33885840, "y", 19.24084),
        (("four-delays", None, 0, 0.5), 0.5, 2.247173179, "v", 4.635421),
        (("sis-saturated", None, 0, 1), 1, 11.92619264, "I", 10.51143),
    ],
)
def test_period_and_peak_at_the_end_of_a_range(study, value, period, state, peak):
    (orbit,) = (orbit for orbit in followed(*study).orbits if orbit.value == value)
    assert orbit.period == pytest.approx(period, rel=1e-9)
    assert orbit.max[state] == pytest.approx(peak, rel=1e-6)
    assert orbit.stability == "stable"


def test_multipliers_of_example_5_3():
    trivial, leading, *_ = followed("vaccination-treatment", "example-5-3", 5, 7).orbits[-1].multipliers
    assert trivial == pytest.approx(1, abs=1e-7)
    assert leading == pytest.approx(0.1339, abs=5e-5)


def test_a_range_past_the_hopf_point_holds_only_its_own_orbits():
    result = followed("vaccination-treatment", "example-5-3", 5, 7)
    (branch,) = result.branches
    assert (branch.start, branch.end) == pytest.approx((4.561670229, 7))
    values = [orbit.value for orbit in result.orbits]
    assert values == sorted(values)
    assert (values[0], values[-1], branch.ending, result.warnings) == (5, 7, "range", ())


def test_cycles_with_negative_populations_are_not_followed():
    result = followed("sis-saturated", None, 0, 1)
    assert len(result.branches) == 1
    assert "not followed" in " ".join(repr(result).split())


def test_a_branch_between_two_hopf_points_is_reported_once():
    (branch,) = followed("carrier", None, 0, 7).branches
    assert (branch.start, branch.end) == pytest.approx((0.222728923, 6.733482692))
    assert branch.ending == "hopf"


def test_a_runaway_branch_says_so():
    result = followed("vaccination-treatment", None, 0, 2)
    (branch,) = result.branches
    assert branch.ending == "stopped"
    assert "run away" in branch.reason
    assert branch.reason in result.warnings[0]
    assert np.diff([orbit.max["y"] for orbit in result.orbits]).min() > 0
