"""The symbols against the numbers, the command, and the document."""

import shutil
import subprocess

import numpy as np
import pytest
import sympy
from matplotlib.mathtext import MathTextParser

import epidelay as ed
from epidelay._model.system import symbol
from epidelay._present.blocks import Formula
from epidelay._stability.field import field_of, parameter_values

LONG_SUM = " + ".join(f"rate_{k}*x^{k}" for k in range(1, 25))
AWKWARD = ed.Model(
    name="50% of #1 & {more}: café_感染",
    equations={"x": f"λ - x*(1 + {LONG_SUM}) - ({LONG_SUM})/(1 + T)", "_ω": "uniform_memory(x, 0, τ) - _ω"},
    parameters={"λ": 1, "T": 1, "τ": 1, **{f"rate_{k}": 0.1 for k in range(1, 25)}},
    history={"x": 1, "_ω": 1},
)


@pytest.mark.parametrize(
    ("name", "scenario"),
    [("four-delays", "all-delays"), ("carrier", "carrier-driven"), ("seir-memory", "gamma-kernel")],
)
def test_symbols_and_numbers_give_the_determinant(name, scenario):
    model, z = ed.load(name, scenario=scenario), 0.3 + 0.7j
    result = ed.derive(model)
    working, root = result._workings[-1], result._notation.root
    values = {symbol(key): value for key, value in model.parameters.items()}
    values |= {symbol(f"{state}*"): value for state, value in working.state.items()} | {root: z}

    def number(expression):
        return complex(sympy.S(expression).xreplace(result._symbolic.abbreviations).xreplace(values))

    linearisation = field_of(model).linearise(list(working.state.values()), parameter_values(model))
    for terms in (result._symbolic.characteristic, working.characteristic):
        total = sum(np.polyval(list(map(number, each)), z) * number(t.at(root)) for t, each in terms.items())
        assert total == pytest.approx(np.linalg.det(linearisation.characteristic(z)))


def test_the_working_takes_no_letter_from_the_model():
    assert ed.derive(ed.load("carrier")).to_dict()["variable"] != "lambda"


def test_the_command(cli):
    assert "0.636000125" in cli("derive", "sis-saturated").out
    assert (
        cli("derive", "sis-saturated", "--latex").out
        == cli("derive", "sis-saturated", "--json").json["latex"]
    )
    assert cli("derive", "sis-saturated", "--latex", "--json").status == 2
    assert cli("derive", "vaccination-treatment", "--scenario", "late-vaccination").status == 2


def test_mathtext_reads_the_formulas():
    blocks = ed.derive(ed.load("sis-saturated"))._blocks() + ed.derive(ed.load("seir-memory"))._blocks()[:30]
    for source in {
        block.latex for block in blocks if isinstance(block, Formula) and "pmatrix" not in block.latex
    }:
        assert MathTextParser("path").parse(f"${source}$").width > 0


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize(
    "model", [ed.load("carrier"), ed.load("seir-memory"), AWKWARD], ids=["carrier", "memory", "awkward"]
)
def test_the_document_compiles_and_stays_on_the_page(model, tmp_path):
    (tmp_path / "working.tex").write_text(ed.derive(model).latex, encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "working.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120).returncode == 0
    assert "Overfull" not in (tmp_path / "working.log").read_text(errors="replace")
