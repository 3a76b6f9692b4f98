import math

import numpy as np
import pytest
from matplotlib.path import Path

import epidelay as ed


def kind_at(result, *point):
    (kind,) = (
        region.kind
        for region in result.regions
        if Path(region.boundary).contains_point(point)
        and not any(Path(h).contains_point(point) for h in region.holes)
    )
    return kind


def test_two_delays_of_example_5_3():
    model = ed.load("vaccination-treatment", scenario="example-5-3")
    result = ed.stability_map(model, vary={"tau": (0, 10), "delta": (0, 5)})
    (curve,) = (curve for curve in result.curves if curve.changes_stability)
    assert curve.points[[0, -1]] == pytest.approx(np.array([[4.561670229, 0], [1.441603015, 5]]), abs=1e-8)
    assert curve.frequencies[0] == pytest.approx(0.393996184, abs=1e-8)
    assert [kind_at(result, 1, 1), kind_at(result, 6, 1)] == ["endemic", "unstable"]
    assert sum(region.share for region in result.regions) == pytest.approx(1, abs=1e-3)
    assert not result.warnings


def test_fold_and_transcritical_curves_enclose_bistability(saturated_treatment):
    result = ed.stability_map(saturated_treatment, vary={"beta": (0, 0.2), "k": (0, 5)})
    curves = {curve.kind: curve for curve in result.curves}
    assert len(curves) == len(result.curves) == 3
    assert curves["transcritical"].points[[0, -1]] == pytest.approx(np.array([[0.12, 0], [0.12, 5]]))
    beta, k = curves["fold"].points.T
    assert (1.2 * beta + 0.02 * k - k * beta) ** 2 == pytest.approx(0.8 * k * beta * (0.12 - beta), abs=1e-10)
    assert curves["fold"].points[0] == pytest.approx([0.12, 1.44])
    places = [(0.03, 1), (0.18, 0.5), (0.1, 4.5)]
    assert [kind_at(result, *place) for place in places] == ["disease-free", "endemic", "bistable"]
    assert not result.warnings


@pytest.mark.parametrize(
    ("equations", "options", "kind", "inside"),
    [
        ({"x": "-(pi/2 + bump)*x(t - 1)"}, {"nonnegative": False}, "hopf", "unstable"),
        ({"I": "(1 + bump)*I*(1 - I) - I"}, {"infected": ["I"]}, "transcritical", "endemic"),
        ({"x": "bump - (x - 2)^2"}, {}, "fold", "other"),
    ],
)
def test_small_island(build, equations, options, kind, inside):
    bump = {"bump": "0.03^2 - (a - 0.42)^2 - (b - 0.58)^2"}
    result = ed.stability_map(
        build(equations, definitions=bump, a=0, b=0, **options), vary={"a": (0, 1), "b": (0, 1)}
    )
    (curve,) = result.curves
    assert (curve.kind, curve.closed) == (kind, True)
    assert np.linalg.norm(curve.points - [0.42, 0.58], axis=1) == pytest.approx(0.03, abs=1e-9)
    assert kind_at(result, 0.42, 0.58) == inside
    assert result.regions[1].share == pytest.approx(math.pi * 0.03**2, rel=0.02)


def test_mean_and_shape_of_a_gamma_kernel(build):
    model = build({"x": "-gamma_memory(x, T, n)"}, nonnegative=False, T=1, n=2)
    (curve,) = ed.stability_map(model, vary={"T": (0, 6), "n": (1.8, 4.5)}).curves
    mean, shape = curve.points.T
    angle = np.pi / (2 * shape)
    assert mean == pytest.approx(shape * np.tan(angle) / np.cos(angle) ** shape, rel=1e-9)


def test_fixed_immunity_in_a_closed_population(build):
    """The history conserves 991 + g·w people and leaves R at zero without disease, but only to rounding."""
    equations = {"S": "g*I(t - w) - b*S*I/1000", "I": "b*S*I/1000 - g*I", "R": "g*I - g*I(t - w)"}
    model = build(equations, {"S": 990, "I": 1, "R": "g*w"}, infected=["I"], b=0.3, g=0.1, w=6)
    found = ed.stability_map(model, vary={"w": (0, 30), "b": (0, 0.2)})
    (curve,) = found.curves
    w, b = curve.points.T
    assert (w.min(), w.max()) == (0, 30)
    assert b == pytest.approx(100 / (991 + 0.1 * w), rel=1e-8)
    assert not found.warnings
