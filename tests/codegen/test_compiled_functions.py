import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import epidelay as ed
from epidelay._codegen import native
from epidelay._codegen.derivatives import CompiledJacobian
from epidelay._codegen.function import CompiledFunction
from epidelay._model.evaluate import evaluate
from epidelay._model.printing import as_written

UNARY = [
    *("exp(-abs({}))", "log(1+({})^2)", "sqrt(1+({})^2)", "sin({})", "cos({})", "tanh({})", "atan({})"),
    *("-({})", "step({})", "({})^3"),
]
BINARY = [
    "({})+({})",
    "({})-({})",
    "({})*({})",
    "({})/(2+sin({}))",
    "min({},{})",
    "max({},{})",
    "(2+cos({}))^tanh({})",
]


@st.composite
def expressions(draw, depth=3):
    if depth == 0 or draw(st.integers(0, 4)) == 0:
        return draw(st.sampled_from(["x", "y", "p", "t", "0.3", "2", "pi"]))
    form = draw(st.sampled_from([*UNARY, *BINARY, *BINARY, "piecewise({} < x, {}, {})"]))
    return form.format(*(draw(expressions(depth - 1)) for _ in range(form.count("{}"))))


POINT = {"x": 0.8137, "y": -1.3719, "p": 0.4591, "t": 2.2113}
PYTHON = {**vars(math), **POINT, "step": lambda v: float(v >= 0), "piecewise": lambda c, a, b: a if c else b}


def system_of(text):
    return ed.Model(equations={"x": text, "y": 0}, history={"x": 0, "y": 0}, parameters={"p": 0})._system


@settings(max_examples=120)
@given(expressions())
def test_machine_code_agrees_with_python_and_with_differences(text):
    system = system_of(text)
    expected = eval(text.replace("^", "**"), PYTHON)
    function = CompiledFunction(system.rhs[:1], system.states, system.parameters)
    x, p, t = np.array([POINT["x"], POINT["y"]]), [POINT["p"]], POINT["t"]
    assert function(x, p, t)[0] == pytest.approx(expected, rel=1e-11, abs=1e-12)
    assert evaluate(system.rhs[0], POINT) == pytest.approx(expected, rel=1e-11, abs=1e-12)
    assert evaluate(system_of(as_written(system.rhs[0])).rhs[0], POINT) == pytest.approx(expected, abs=1e-12)

    ahead, behind = (function(x + step * np.eye(2), p, t)[:, 0] for step in (1e-6, -1e-6))
    assume(np.abs(ahead + behind - 2 * expected).max() < 1e-9)  # not on a jump or a bend
    jacobian = CompiledJacobian(system.rhs[:1], system.states, system.states, system.parameters)
    assert jacobian(x, p, t)[0] == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-6)


def test_arguments_broadcast():
    system = system_of("x*p + t")
    function = CompiledFunction(system.rhs, system.states, system.parameters)
    values = function(np.ones((3, 1, 2)), np.arange(4.0)[:, None], np.arange(3)[:, None])
    assert (values[..., 0] == np.arange(4) + np.arange(3)[:, None]).all()


def test_a_damaged_cache_entry_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIDELAY_CACHE", str(tmp_path))
    native._store("kernels.o", b"machine code")
    assert native._cached("kernels.o") == b"machine code"
    (tmp_path / "kernels.o").write_bytes((tmp_path / "kernels.o").read_bytes()[:-1])
    assert native._cached("kernels.o") is None
