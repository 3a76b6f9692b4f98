import math

import pytest

import epidelay as ed
from epidelay._model.evaluate import evaluate

PARAMETERS = {"beta": 2, "tau": 1, "a": 3, "μ1": 5}


def build(equation, **tables):
    return ed.Model(
        equations={"S": equation, "I": 0}, history={"S": 1, "I": 1}, parameters=PARAMETERS, **tables
    )


def value_of(equation, **tables):
    system = build(equation, **tables)._system
    return evaluate(system.at_rest(system.rhs[0]), {**PARAMETERS, "S": 7, "I": 11, "t": 0.5})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-a^2", -9),
        ("2^3^2", 512),
        ("2**-1*a", 1.5),
        ("a/beta/beta", 0.75),
        ("a - beta - 1", 0),
        ("1e-3*S + .5 + 2.", 2.507),
        ("min(S, I, a) + max(S, I)", 14),
        ("step(0) + step(-t)", 1),
        ("piecewise(S > 8, 1, 0 < t <= 0.5 and I > 1, 2, 3)", 2),
        ("sqrt(abs(-4)) + cosh(0) + 4*atan(1)", 3 + math.pi),
        ("−beta\u00a0×\u2009S·I²", -2 * 7 * 121),
        ("S⁻¹ + ½ + µ₁", 1 / 7 + 5.5),
        ("S *\n  I", 77),
        ("(1 + 1e-9)^1e9", math.pow(1 + 1e-9, 1e9)),
    ],
)
def test_values(text, value):
    assert value_of(text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause", "fix", "marked"),
    [
        ("bta*S", "unknown name 'bta'", "Did you mean 'beta'?", "bta"),
        ("beta*SI", "unknown name 'SI'", "S*I", "SI"),
        ("2S", "'*' is missing", "2*S", "S"),
        ("beta S I", "'*' is missing", "beta*S", "S"),
        ("(a + 1)(a - 1)", "'*' is missing", ")*(", "("),
        ("beta(1 - S)", "not a function", "beta*(", "beta(1 - S)"),
        ("a*S(1 - S)", "not a time", "S*(", "S(1 - S)"),
        ("I(t + tau)", "future", "t - tau", "t + tau"),
        ("delay(I, -2)", "negative delay", "zero or more", "-2"),
        ("I(t - (tau - a))", "the delay is negative (-2)", "a or tau", "t - (tau - a)"),
        ("I(t - S)", "state-dependent delay is not supported", "parameters", "t - S"),
        ("I(t/2)", "time-varying delay", "parameters", "t/2"),
        ("gamma_memory(I, tau)", "2 arguments", "mean, shape", "gamma_memory(I, tau)"),
        ("gamma_memory(I, tau, 0)", "the shape is 0", "positive", "0"),
        ("uniform_memory(I, a, tau)", "negative", "a or tau", "uniform_memory(I, a, tau)"),
        ("exp*S", "is a function", "exp(x)", "exp"),
        ("S*[1 - I]", "no meaning", "round brackets", "["),
        ("0,5*S", "comma", "0.5", ","),
        ("S + (I > 1)", "condition", "piecewise", "(I > 1)"),
        ("piecewise(S, 1, 0)", "condition is needed", "Compare", "S"),
        ("S/(a - a)", "not a finite", "division by zero", "S/(a - a)"),
        ("S*log(-1)", "not a finite", "logarithm", "log(-1)"),
        ("9^9^9^9", "too large", "1e308", "9^9^9"),
        ("(2*S)^1e9", "too large", "exponents", "(2*S)^1e9"),
        ("1e999", "too large", "1e308", "1e999"),
        ("endemic(S)", "circular", "[noise]", "endemic(S)"),
        ("__import__('os')", "no meaning", "prime", "'"),
    ],
)
def test_errors_point_at_the_place_and_give_the_fix(text, cause, fix, marked):
    with pytest.raises(ed.ModelError) as caught:
        build(text)
    first, shown, carets, advice = str(caught.value).split("\n")
    assert first.startswith("equations.S: ")
    assert cause in first
    assert fix in advice
    assert shown[carets.index("^") : len(carets)] == marked


def test_definitions_stand_in_any_order_and_can_be_delayed():
    definitions = {"late": "force(t - tau)", "force": "f(I(t - a), S)", "f(S, x)": "S^2*x"}
    system = build("late + delay(S*t, 2)", definitions=definitions)._system
    assert {tap.symbol.name for tap in system.delayed} == {"I(t - (a + tau))", "S(t - tau)", "S(t - 2)"}
    assert value_of("late + delay(S*t, 2)", definitions=definitions) == 121 * 7 + 7 * -1.5


def test_circular_definitions_show_the_circle():
    with pytest.raises(ed.ModelError, match=r"circular: (p -> q -> p|q -> p -> q)"):
        build("p", definitions={"p": "q + 1", "q": "2*p"})


def test_a_mistake_in_an_unused_function_is_found():
    with pytest.raises(ed.ModelError, match="unknown name 'bet'"):
        build("0", definitions={"f(x)": "bet*x"})


def test_any_name_but_t_is_free():
    names = ["E", "N", "gamma", "lambda", "pi", "step", "delay", "e", "or", "oo", "τ"]
    model = ed.Model(
        equations={"exp": " + ".join(names) + " + step(t) + delay(0, τ)"},
        history={"exp": 0},
        parameters=dict.fromkeys(names, 1),
    )
    assert ed.simulate(model, until=1)["exp"][-1] == pytest.approx(len(names) + 1)
    with pytest.raises(ed.ModelError, match="reserved"):
        ed.Model(equations={"t": 1}, history={"t": 0})


@pytest.mark.parametrize(
    ("equation", "definitions"),
    [
        ("(" * 5000 + "S" + ")" * 5000, {}),
        ("-" * 5000 + "S", {}),
        ("S" + "^S" * 5000, {}),
        ("S + " * 50_000 + "S", {}),
        ("d60", {"d0": "S", **{f"d{k + 1}": f"sin(d{k}) + cos(d{k})" for k in range(60)}}),
        ("d400", {"d0": "S", **{f"d{k + 1}": f"sin(d{k})" for k in range(400)}}),
        ("f400(S)", {"f0(x)": "x", **{f"f{k + 1}(x)": f"f{k}(x)" for k in range(400)}}),
        ("f60(S)", {"f0(x)": "x", **{f"f{k + 1}(x)": f"f{k}(2*x) - f{k}(x + 1)" for k in range(60)}}),
    ],
    ids=range(8),
)
def test_runaway_expressions_meet_a_limit(equation, definitions):
    with pytest.raises(ed.ModelError, match="limit") as caught:
        build(equation, definitions=definitions)
    assert len(str(caught.value)) < 1000


def test_deep_but_allowed_nesting_runs():
    model = build("-" + "sin(" * 90 + "S" + ")" * 90)
    assert 0 < ed.simulate(model, until=1)["S"][-1] < 1
