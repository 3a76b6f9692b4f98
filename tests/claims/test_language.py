import pytest
from hypothesis import given
from hypothesis import strategies as st

import epidelay as ed
from epidelay._studies.claims.domain import printed_slack
from epidelay._studies.claims.reading import read_claims
from epidelay._studies.claims.sentences import EXAMPLES

SIS = ed.load("sis-saturated")._document


def read(claim, **keys):
    return read_claims(ed.Model(**{**SIS, "claims": [{"claim": claim, **keys}]}))[0]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("endemic is stable", "The endemic equilibrium is locally asymptotically stable."),
        ("disease-free is globally stable", "the disease free state is globally asymptotically stable"),
        ("endemic is stable for 0 <= tau < 4", "endemic is stable for tau ∈ [0, 4)"),
        ("endemic is stable for 0 <= tau < 4", "endemic is stable for 4 > tau"),
        ("endemic is stable for all delays", "endemic is stable for all tau ≥ 0"),
        ("endemic is stable for all delays", "endemic is stable for every tau"),
        ("endemic is stable for beta > 0 if R0 > 1", "endemic is stable whenever R₀ > 1, for beta > 0"),
        ("solutions stay non-negative", "All solutions remain nonnegative"),
        ("endemic = (1, 2)", "the endemic equilibrium is (S = 1, I = 2)"),
    ],
)
def test_wordings_that_mean_the_same(first, second):
    first, second = read(first), read(second)
    assert (first.statement, first.ranges, first.hypothesis) == (
        second.statement,
        second.ranges,
        second.hypothesis,
    )


def test_keys_and_clauses_mean_the_same():
    with_keys = read("endemic is stable", **{"for": "beta > 0, tau = 2", "if": "s > 1", "where": {"s": "R0"}})
    inline = read("endemic is stable for beta > 0, tau = 2 if R0 > 1")
    assert (with_keys.ranges, with_keys.hypothesis) == (inline.ranges, inline.hypothesis)
    assert with_keys.model.parameters["tau"] == 2


def test_complex_roots():
    roots = read("the roots of endemic are 1e-3 - 2.50i, ±i, (1 ± 3)/2, and -pi").statement.roots
    found = [complex(real.expression, imaginary.expression) for real, imaginary in roots]
    assert found == pytest.approx([0.001 + 2.5j, 1j, 2, -1, -3.14159265])
    assert roots[0][1].slack == 0.005


@pytest.mark.parametrize(
    ("text", "slack"),
    [("2.50", 0.005), ("2.5", 0.05), ("18", 0.5), ("1.20e3", 5), ("0", 0), ("1", 0), ("1.", 0.5), ("5/3", 0)],
)
def test_precision_is_that_printed(text, slack):
    assert printed_slack(text) == slack


@pytest.mark.parametrize(
    ("claim", "marked", "fix"),
    [
        ("endemic is stabel", "stabel", "Did you mean 'stable'?"),
        ("endemic stable", "endemic stable", "endemic is stable"),
        ("endemic is stable for tua > 0", "tua", "Did you mean 'tau'?"),
        ("endemic is stable for tau > beta", "tau > beta", '"if"'),
        ("endemic is stable for 2 < tau < 1", "2 < tau < 1", "lower end first"),
        ("endemic is stable for tau > 1, tau < 2", "tau", "both ends at once"),
        ("endemic = (1, 2, 3)", "(1, 2, 3)", "order S, I"),
        ("E* = (1, 2)", "E*", "Write endemic"),
        ("I < 3", "I < 3", "endemic(I)"),
        ("R0 = bta", "bta", "Did you mean 'beta'?"),
        ("Hopf at delay = 1", "delay", "tau"),
    ],
)
def test_errors_point_at_the_fault_and_give_the_fix(claim, marked, fix):
    with pytest.raises(ed.ModelError) as error:
        read(claim)
    place, text, carets, *rest = str(error.value).split("\n")
    assert place.startswith("claims[1].claim")
    assert text[carets.index("^") : len(carets)] == marked
    assert fix in "\n".join(rest)


@pytest.mark.parametrize(
    ("keys", "fix"),
    [
        ({"given": "R0 > 1"}, "Did you mean 'if'?"),
        ({"for": {"tau": 1}}, "text in quotes"),
        ({"scenario": "long-latncy"}, "Did you mean 'long-latency'?"),
        ({"where": {"beta": "1"}}, "already uses"),
        ({"where": {"s": "bta"}}, "claims[1].where.s"),
    ],
)
def test_errors_in_the_keys(keys, fix):
    with pytest.raises(ed.ModelError) as error:
        read("R0 > 1", **keys)
    assert fix in str(error.value)


WORDS = sorted(
    {word for example in EXAMPLES for word in example.split()} | {"for", "if", "with", "<", "in", "["}
)


@given(st.sampled_from(EXAMPLES), st.integers(0, 8), st.lists(st.sampled_from(WORDS), max_size=4))
def test_a_garbled_claim_is_read_or_refused(example, position, words):
    parts = example.split()
    text = " ".join([*parts[:position], *words, *parts[position + 1 :]])
    try:
        assert read(text).statement is not None
    except ed.ModelError as error:
        assert str(error).startswith("claims[1].claim")
