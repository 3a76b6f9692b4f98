import pytest

import epidelay as ed


def _model(equations, history=None, *, infected=None, nonnegative=None, definitions=None, **parameters):
    return ed.Model(
        equations=equations,
        history=history or dict.fromkeys(equations, 1),
        parameters=parameters,
        infected=infected,
        nonnegative=nonnegative,
        definitions=definitions,
    )


@pytest.fixture(scope="session")
def build():
    """`build({"x": "-a*x"}, a=1)` is a model whose history is 1."""
    return _model


@pytest.fixture(scope="session")
def saturated_treatment():
    """R0 = beta/0.12. Endemic states solve beta/(0.1 + beta I) = 0.2 + 1/(1 + k I)."""
    equations = {"S": "1 - beta*S*I - 0.1*S", "I": "beta*S*I - 0.2*I - I/(1 + k*I)"}
    return _model(equations, infected=["I"], beta=0.05, k=2)
