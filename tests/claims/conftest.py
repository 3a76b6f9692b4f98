import functools

import pytest

import epidelay as ed


@pytest.fixture(scope="session")
def checked():
    """`checked("carrier")`: the catalog model's verdicts, computed once."""
    return functools.cache(lambda name: ed.check(ed.load(name), workers=1))


@pytest.fixture
def verdict():
    """`verdict("sir", "R0 > 1")`: one claim, on a catalog model or on the arguments of a Model."""

    def decide(model, claim, **keys):
        document = ed.load(model)._document if isinstance(model, str) else model
        return ed.check(ed.Model(**{**document, "claims": [{"claim": claim, **keys}]}), workers=1).claims[0]

    return decide
