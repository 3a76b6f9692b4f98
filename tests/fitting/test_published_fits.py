"""Fits to published data, against values computed independently with SciPy's solvers."""

import pytest

import epidelay as ed


def school_fit(case_files, free):
    file = case_files / "influenza_england_1978_school.csv"
    return ed.fit(
        ed.load("sir").with_parameters(N=763), file, observe="in_bed=I", free=free, start="1978-01-21"
    )


def test_boarding_school(case_files):
    fit = school_fit(case_files, "beta,gamma")
    assert fit.estimates["beta"].value == pytest.approx(1.669226, abs=1e-6)
    assert fit.estimates["gamma"].value == pytest.approx(0.443450, abs=1e-6)
    assert fit.sse == pytest.approx(4121.94, abs=0.01)
    assert fit.r0.low < fit.r0.value < fit.r0.high
    assert not fit.warnings


def test_boarding_school_has_no_short_delay(case_files):
    fit = school_fit(case_files, "beta,gamma,tau=0:2,I(0)")
    assert fit.sse == pytest.approx(3590.654, abs=0.01)
    tau = fit.estimates["tau"]
    assert (tau.value, tau.low, tau.at_bound) == (0, 0, True)
    assert "tau is at its lower bound" in " ".join(fit.warnings)


def test_boarding_school_has_a_deeper_valley_at_a_long_delay(case_files):
    fit = school_fit(case_files, "beta,gamma,tau,I(0)")
    assert fit.sse == pytest.approx(2776.542, abs=0.01)
    assert (fit.estimates["tau"].value, fit.estimates["tau"].low) == (pytest.approx(3.4373, abs=1e-3), 0)
    assert "tau at its lower bound of 0" in " ".join(fit.warnings)


def test_singapore_sars(case_files):
    logistic = ed.Model(
        equations={"y": "B*y*(1 - y/C)"}, history={"y": "C/(1 + A)"}, parameters={"A": 10, "B": 0.5, "C": 100}
    )
    file, observe = case_files / "sars_2003_singapore_who.csv", "Cumulative number of case(s)=y"
    fit = ed.fit(logistic, file, observe=observe, free="C,A,B", start="2003-02-24")
    assert [each.value for each in fit.estimates.values()] == pytest.approx(
        [207.703, 53.161, 0.103421], rel=1e-5
    )
    assert fit.sse == pytest.approx(3053.42, abs=0.01)
    assert fit.r0 is None
