"""The catalog's claims reach the independently computed findings, and their commands reproduce them."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

PAPERS = ("vaccination-treatment", "seir-memory", "carrier", "four-delays", "sis-saturated")
VT, KHAN, CARRIER, FOUR, SIS = PAPERS


def find(check, words):
    (claim,) = (claim for claim in check.claims if words in claim.says)
    return claim


@pytest.mark.parametrize(
    ("paper", "words", "key", "right"),
    [
        (VT, "every tau", "changes", [1.374025511]),
        (VT, "4.3204", "value", 4.561670229),
        (VT, "roots at (5, 0, 0)", "roots", [[0, 0], [-1, 0], [-2, 0]]),
        (VT, "λ³ + 3λ² + 4λ", "roots", [[0, 0], [-1, 0], [-4, 0]]),
        (VT, "System (32)", "equilibria", [5 / 3, 20 / 9, 40 / 9]),
        (KHAN, "R0 = (mu", "value", 4.493850520),
        (KHAN, "2.45902", "equilibria", [1.214574899, 3.185897508, 3.185897508, 3.185897508]),
        (KHAN, "every T above", "changes", [0.432441043]),
        (CARRIER, "every delay past", "changes", [6.733482692, 14.49774333, 25.40075388, 28.77275774]),
        (CARRIER, "dies out", "equilibria", [195.5033461, 86.99904398, 291.2511950]),
        (FOUR, "(1.6, 2, 1)", "equilibria", [5 / 3, 41 / 31, 123 / 124]),
        (FOUR, "every tau", "changes", [0.444131519]),
        (SIS, "reproduction number", "value", 17.85884945),
        (SIS, "2.7312", "equilibria", [2.752242610, 2.484743377]),
        (SIS, "Hopf", "value", 0.636000125),
    ],
)
def test_a_false_number_is_refuted_with_the_right_one(checked, paper, words, key, right):
    claim = find(checked(paper), words)
    found = list(claim.computed[key][0].values()) if key == "equilibria" else claim.computed[key]
    assert claim.verdict == "refuted"
    np.testing.assert_allclose(found, right, rtol=2e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("paper", "words"),
    [
        *(
            (VT, words)
            for words in ("(2, 6, 6)", "every delta", "(200, 10, 30)", "Example 5.6", "Example 5.7")
        ),
        *((KHAN, words) for words in ("origin", "at T = 0.38", "at T = 0.58", "Gamma = 6")),
        *((CARRIER, words) for words in ("bounded", "below the first", "carrier-free")),
        *((FOUR, words) for words in ("every mu", "every delta", "every eta")),
        *((SIS, words) for words in ("equation (7) is 1.8693", "sigma1 up to")),
    ],
)
def test_a_true_claim_is_confirmed(checked, paper, words):
    assert find(checked(paper), words).verdict == "confirmed"


def test_counterexamples_meet_the_hypotheses(checked):
    p = find(checked(VT), "Theorem 4.1").counterexample["parameters"]
    assert p["b1"] < min(p["b"] * (p["d1"] + p["r"]) / p["r"], p["c"] + p["d"])
    claim = find(checked(VT), "Theorem 4.2")
    p = claim.counterexample["parameters"]
    assert p["a"] / (p["c"] + p["d"]) < (p["d1"] + p["r"]) / p["b1"]
    assert min(claim.counterexample["history"].values()) > 0
    assert "not a proof" in claim.evidence


def test_positive_coefficients_do_not_make_a_cubic_stable(checked):
    roots = [complex(*root) for root in find(checked(VT), "Theorem 3.1").computed["roots"]]
    assert (np.poly(roots + [root.conjugate() for root in roots if root.imag]).real > 0).all()
    assert roots[0].real > 0


@pytest.mark.parametrize("paper", PAPERS)
def test_each_command_reproduces_its_refutation(checked, cli, paper):
    for claim in checked(paper).refuted:
        _, name, *arguments = shlex.split(claim.command)
        outcome = cli(name, *arguments, *["--json"] * (name != "simulate"))
        assert outcome.status == 0, claim.command
        {"simulate": simulation_shows, "analyze": analysis_shows, "thresholds": thresholds_show}[name](
            outcome, claim.computed
        )


def simulation_shows(outcome, computed):
    header, *rows = outcome.out.splitlines()
    column = np.loadtxt(rows, delimiter=",")[:, header.split(",").index(computed["name"])]
    if "value" in computed:
        assert column[-1] == pytest.approx(computed["value"], rel=1e-3)
        assert abs(column[-1]) > 1e6
    else:
        assert column[0] > 0 > column.min()


def analysis_shows(outcome, computed):
    equilibria = outcome.json["equilibria"]
    if "value" in computed:
        assert outcome.json["r0"] == pytest.approx(computed["value"])
    elif "roots" in computed:
        assert any(found["roots"][0] == pytest.approx(computed["roots"][0]) for found in equilibria)
    else:
        assert any(found["state"] == pytest.approx(computed["equilibria"][0]) for found in equilibria)


def thresholds_show(outcome, computed):
    assert any(found["value"] == pytest.approx(computed["value"]) for found in outcome.json["thresholds"])


def test_the_page_on_the_papers_is_current(checked):
    page = (Path(__file__).parents[2] / "docs" / "papers.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| (.+?)<br>.*? \| \*\*(confirmed|refuted|undecided)\*\* \|", page, re.MULTILINE)
    computed = [(claim.says, claim.verdict) for paper in PAPERS for claim in checked(paper).claims]
    assert [(says.replace("\\", ""), verdict) for says, verdict in listed] == computed, (
        "run tools/make_papers_page.py"
    )
