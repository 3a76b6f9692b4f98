import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from stability.zoo import model

import epidelay as ed
from epidelay._stability.kernels import Kernel
from epidelay._stability.linearisation import Linearisation
from epidelay._stability.roots import count_unstable, rightmost_roots


def linear(present, *past):
    matrices = [np.atleast_2d(matrix) for matrix in (present, *(matrix for _, matrix in past))]
    return Linearisation((Kernel(), *(kernel for kernel, _ in past)), np.array(matrices, dtype=float))


def ordered(roots):
    return sorted((complex(root) for root in roots if root.imag >= -1e-25), key=lambda z: (-z.real, z.imag))


def lambert_roots(a, b, tau, branches=9):
    argument = b * tau * mpmath.exp(-mpmath.mpf(a) * tau)
    with mpmath.workdps(40):
        exact = [a + mpmath.lambertw(argument, k) / tau for k in range(-1, branches)]
        return [complex(z) for z in sorted((z for z in exact if z.imag >= 0), key=lambda z: -z.real)]


@pytest.mark.parametrize("tau", [1e-6, 1e-3, 1, 100, 1000])
@pytest.mark.parametrize(("a", "b"), [(-1, -2), (-1, 0.5), (0, -1), (1, -0.3), (-1, 1e-8), (-100, -50)])
def test_scalar_roots_are_lambert_w(a, b, tau):
    spectrum = rightmost_roots(linear(a, (Kernel(tau), b)))
    assert spectrum.verified
    assert spectrum.roots == approx(lambert_roots(a, b, tau)[:6], rel=1e-11, abs=1e-12)


@settings(max_examples=40)
@given(st.floats(-3, 3), st.floats(0.05, 3), st.sampled_from([-1, 1]), st.floats(0.05, 20))
def test_counts_agree_with_lambert_w(a, size, sign, tau):
    roots = lambert_roots(a, sign * size, tau, branches=14)
    if min(abs(root.real) for root in roots) > 1e-6:
        expected = sum(2 if root.imag else 1 for root in roots if root.real > 0)
        assert count_unstable(linear(a, (Kernel(tau), sign * size))) == expected


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_mixed_and_rescaled_scalar_problems_keep_their_roots(seed):
    random = np.random.default_rng(seed)
    a, b, taus = random.uniform(-2, 1, 3), random.uniform(-2, 2, 3), random.uniform(0.2, 4, 3)
    basis = np.linalg.qr(random.normal(size=(3, 3)))[0] * np.array([[1], [1e9], [1e-3]])
    inverse = np.linalg.inv(basis)
    past = [(Kernel(taus[i]), b[i] * np.outer(basis[:, i], inverse[i])) for i in range(3)]
    spectrum = rightmost_roots(linear(basis @ np.diag(a) @ inverse, *past))
    expected = ordered(root for i in range(3) for root in lambert_roots(a[i], b[i], taus[i]))
    assert spectrum.verified
    assert spectrum.roots == approx(expected[:6], abs=1e-9)


def test_a_long_delay_whose_rightmost_roots_are_fast():
    """The delayed term is felt most at the resonance ω ≈ 2, some 300 roots up the chain."""
    spectrum = rightmost_roots(linear([[0, 1], [-4, -0.3]], (Kernel(1000), [[0, 0], [0.5, 0]])))
    z = 2j * np.pi * np.arange(1, 1000) / 1000
    for _ in range(30):
        z = (np.log(0.5 / (z**2 + 0.3 * z + 4)) + 2j * np.pi * np.arange(1, 1000)) / 1000
    assert spectrum.verified
    assert spectrum.roots == approx(ordered(z)[:6], abs=1e-11)


def test_a_stiff_exchange_behaves_as_one_state():
    spectrum = rightmost_roots(linear([[-1e8, 1e8], [1e8, -1e8 - 1]], (Kernel(5), [[-2, 0], [0, 0]])))
    assert spectrum.verified
    assert spectrum.roots == approx(lambert_roots(-0.5, -1, 5)[:6], abs=1e-6)


def test_multiple_roots_are_repeated_and_accurate():
    assert rightmost_roots(linear(0, (Kernel(1), -math.exp(-1)))).roots[:2] == approx([-1, -1], abs=1e-9)
    triple = linear([[0, 1], [-2, 2]], (Kernel(1), [[0, 0], [2, 0]]))
    assert rightmost_roots(triple).roots[:3] == approx([0, 0, 0], abs=1e-9)
    assert count_unstable(triple) == 0
    assert rightmost_roots(linear([[0, 1, 0], [0, 0, 1], [-1, -3, -3]])).roots == approx([-1] * 3, abs=1e-9)


def test_identical_groups_share_a_root():
    spectrum = rightmost_roots(linear(0.01 - np.eye(8), (Kernel(1), -2 * np.eye(8))), 8)
    assert spectrum.roots == approx(
        [lambert_roots(-0.92, -2, 1)[0], *[lambert_roots(-1, -2, 1)[0]] * 7], abs=1e-9
    )


def test_a_delay_that_cancels_leaves_finitely_many_roots():
    basis = np.array([[1.0, 2.0], [3.0, -1.0]])
    present, past = (basis @ m @ np.linalg.inv(basis) for m in (np.diag([-1, -2]), np.eye(2, k=1)))
    spectrum = rightmost_roots(linear(present, (Kernel(1), past)))
    assert spectrum.roots == approx([-1, -2])
    assert spectrum.horizon == -math.inf


@pytest.mark.parametrize("shape", [1, 2, 5, 12])
def test_whole_gamma_shapes_give_the_roots_of_a_polynomial(shape):
    polynomial = np.polynomial.Polynomial([1, 1]) * np.polynomial.Polynomial([1, 3 / shape]) ** shape + 2
    spectrum = rightmost_roots(linear(-1, (Kernel.gamma(3, shape), -2)))
    assert spectrum.roots == approx(ordered(polynomial.roots())[:6], abs=1e-8)


@pytest.mark.parametrize("mean", [0.01, 1, 50])
def test_a_half_shape_stays_on_the_principal_branch(mean):
    """With u² = 1 + λ·mean/2.5 the equation is a polynomial in u, and the principal branch is Re u > 0."""
    rate = 2.5 / mean
    u = np.polynomial.Polynomial([2, 0, 0, 0, 0, 1 - rate, 0, rate]).roots()
    expected = [root for root in ordered(rate * (u[u.real > 0] ** 2 - 1)) if root.real > -rate]
    spectrum = rightmost_roots(linear(-1, (Kernel.gamma(mean, 2.5), -2)))
    assert spectrum.verified
    assert spectrum.roots == approx(expected, rel=1e-9)


def test_no_root_right_of_the_cut_is_stable():
    spectrum = rightmost_roots(linear(-1, (Kernel.gamma(1, 0.3), -2)))
    assert (len(spectrum.roots), spectrum.stability, spectrum.verified) == (0, "stable", True)
    assert spectrum.abscissa == approx(-0.3, rel=1e-5)


def test_a_uniform_kernel_at_its_threshold():
    """x' = -b·(mean of x over the last unit) has the root iπ at b = π²/2."""
    spectrum = rightmost_roots(linear(0, (Kernel.uniform(0, 1), -(math.pi**2) / 2)))
    assert spectrum.roots[0] == approx(1j * math.pi, abs=1e-11)
    assert spectrum.stability == "marginal"


def test_a_memory_has_the_roots_of_its_helper_state_but_not_the_false_one():
    kernel = ed.load("seir-memory")
    helper = kernel._extended(
        {"definitions": {"Z": "Y"}, "equations": {"Y": "(S - Y)/T"}, "history": {"Y": 2}}
    )
    short, long = ed.analyze(kernel).equilibria, ed.analyze(helper).equilibria
    assert short[-1].roots == approx(long[-1].roots, abs=1e-10)
    assert short[0].roots == approx([root for root in long[0].roots if abs(root + 1 / 0.38) > 1e-9])


@pytest.mark.parametrize("rate", [1e-9, 1, 1e9])
def test_the_verdict_does_not_depend_on_the_unit_of_time(rate):
    verdicts = [
        rightmost_roots(linear(0, (Kernel(1 / rate), -rate * math.pi / 2 * factor))).stability
        for factor in (1 - 1e-7, 1, 1 + 1e-7)
    ]
    assert verdicts == ["stable", "marginal", "unstable"]


def test_terms_that_cancel_to_rounding_are_marginal():
    (only,) = ed.analyze(model({"I": "b*I*(1 - I) - g*I - d*I"}, [0.5], "I", b=0.3, g=0.1, d=0.2)).equilibria
    assert (only.stability, only.roots) == ("marginal", (0,))


def test_roots_that_cannot_be_counted_are_not_called_verified():
    analysis = ed.analyze(model({"x": "y", "y": "-1e12*x - y + 5e11*x(t - 1000)"}, [1, 1]))
    assert not analysis.equilibria[0].verified
    assert analysis.equilibria[0].stability != "stable"
    assert "not verified" in analysis.warnings[0]


@pytest.mark.parametrize(("a", "b", "tau"), [(-1e4, -1, 100), (-1e6, 2, 1)])
def test_a_chain_of_roots_that_is_all_but_vertical(a, b, tau):
    spectrum = rightmost_roots(linear(a, (Kernel(tau), b)))
    assert spectrum.verified
    assert spectrum.roots == approx(lambert_roots(a, b, tau)[:6], rel=1e-11)
