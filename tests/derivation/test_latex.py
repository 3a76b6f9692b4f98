import shutil
import subprocess

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

import epidelay as ed
from epidelay._model.system import symbol
from epidelay._present.latex import latex, latex_name, latex_number, latex_text

AWKWARD = ed.Model(
    equations={
        "S_h": "_a*β_h*S_h(t - (τ + mu1))^2 - 1e-9*décès*S_h + 0.3*piecewise(S_h > 1 and 感染 <= 2, 1, 0)^2",
        "感染": "gamma_memory(S_h^2/(1 + a__b_*sqrt(S_h)), τ, 2.5) - min(感染, 1)*abs(S_h) + atan(感染)*R0x",
    },
    parameters=dict.fromkeys(["_a", "β_h", "τ", "mu1", "décès", "a__b_", "R0x"], 1),
    history={"S_h": 1, "感染": 1},
)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lambda", r"\lambda"),
        ("μ1", r"\mu_{1}"),
        ("beta_hv", r"\beta_{\mathrm{hv}}"),
        ("doses", r"\mathrm{doses}"),
        ("input", r"\mathrm{input}"),
        ("S1*", "S_{1}^{*}"),
        ("I(t - tau)", r"I(t - \tau)"),
        ("exp_memory(S^2, T)", r"\mathrm{exp\_memory}(S^{2}, T)"),
    ],
)
def test_names(name, expected):
    assert latex_name(name) == expected


def test_numbers_keep_the_form_they_were_typed_in():
    assert latex(sympy.Rational(241, 250) * symbol("x")) == "0.964 x"
    assert latex_number(-2.5e-9) == r"-2.5 \times 10^{-9}"


def test_mathtext_reads_every_model():
    for model in (AWKWARD, *ed.models().values()):
        for rate in model._system.rhs:
            assert MathTextParser("path").parse(f"${latex(rate)}$").width > 0


@settings(max_examples=50)
@given(st.text())
def test_any_text_becomes_one_line_of_ascii(text):
    assert latex_text(text).isascii()
    assert "\n" not in latex_text(text)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_reads_awkward_names_and_prose(tmp_path):
    prose = latex_text(r"50% of R₀ & ω² ≤ #1 {\undefined} $_^~ café 感染 – “so”")
    body = "".join(rf"\[{latex(rate)}\]" for rate in AWKWARD._system.rhs)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{prose}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "a.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120).returncode == 0
