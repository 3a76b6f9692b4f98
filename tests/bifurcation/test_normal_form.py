"""The first Lyapunov coefficient against closed forms, and against the same model written another way."""

import math

import pytest

import epidelay as ed


def first_hopf(model, **vary):
    return next(point for point in ed.thresholds(model, vary=vary).thresholds if point.changes_stability)


def test_mackey_glass(build):
    point = first_hopf(build({"x": "2*x(t - tau)/(1 + x(t - tau)^10) - x"}, tau=1), tau=(0, 1))
    assert (point.value, point.frequency) == pytest.approx((math.acos(-1 / 4) / 15**0.5, 15**0.5), rel=1e-11)
    assert point.lyapunov == pytest.approx(-13.34251655, rel=1e-9)


def test_normal_form_itself(build):
    equations = {"x": "a*x - 3*y + s*x*(x^2 + y^2)", "y": "3*x + a*y + s*y*(x^2 + y^2)"}
    assert first_hopf(build(equations, nonnegative=False, a=0, s=0.7), a=(-0.5, 1)).lyapunov == pytest.approx(
        2 * 0.7 / 3
    )


def test_nonlinear_memory_source_equals_its_chain(build):
    """The chain's eigenvector has two more entries, which |q| = 1 counts."""
    source = "2/(1 + x(t - tau)^8)"
    kernel = first_hopf(build({"x": f"gamma_memory({source}, 1, 2)^2 - x"}, tau=0), tau=(0, 1))
    chain = first_hopf(build({"x": "v^2 - x", "u": f"2*({source} - u)", "v": "2*(u - v)"}, tau=0), tau=(0, 1))
    stage = 1 / (1 + (chain.frequency / 2) ** 2)
    assert kernel.value == pytest.approx(chain.value, rel=1e-10)
    assert kernel.lyapunov == pytest.approx(chain.lyapunov * (1 + 16 * (stage + stage**2)), rel=1e-8)


def test_conserved_total_equals_the_reduced_model(build):
    """R is tau times a uniform memory of I, so one equation says the same as three."""
    equations = {"S": "-3*S*I + I(t - tau)", "I": "3*S*I - I", "R": "I - I(t - tau)"}
    full = first_hopf(build(equations, {"S": 1, "I": 0, "R": 0}, infected=["I"], tau=1), tau=(1, 8))
    reduced = first_hopf(build({"I": "3*(1 - I - tau*uniform_memory(I, 0, tau))*I - I"}, tau=1), tau=(1, 8))
    z = 1j * full.frequency
    recovered = (1 - math.e ** (-z * full.value)) / z
    assert full.value == pytest.approx(reduced.value, rel=1e-10)
    size = 1 + abs(recovered) ** 2 + abs(1 + recovered) ** 2
    assert full.lyapunov * size == pytest.approx(reduced.lyapunov, rel=1e-7)
