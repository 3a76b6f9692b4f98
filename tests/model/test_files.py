import pickle
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epidelay as ed
from epidelay._model.settings import command_line

TEXT = """name = "Décès"
infected = ["I"]
[parameters]
"β" = 0.5
shift = -1
gamma = "1/4"
[equations]
S = "-β*S*I"
I = "β*S*I - gamma*I"
[history]
S = 2
I = 1
"""


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "model.toml").write_bytes(text.encode(encoding))
        return ed.load(tmp_path / "model.toml")

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_windows_and_others_save_them(load, encoding, newline):
    assert load(TEXT.replace("\n", newline), encoding) == load(TEXT)


def test_text_pasted_from_a_paper(load):
    pasted = TEXT.replace('"β" = ', "β\u00a0=\u00a0").replace("= -1", "= −1").replace('"1/4"', "“1/4”")
    assert load(pasted) == load(TEXT)
    assert dict(load(pasted).parameters) == {"β": 0.5, "shift": -1, "gamma": 0.25}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[equations]", "[equation]", "Did you mean 'equations'?"),
        ("I = 1\n", "", "history of I is missing"),
        ("I = 1\n", "I = 1\ni = 2\n", "Did you mean 'I'?"),
        ("I = 1\n", 'I = "S"\n', "cannot depend on a state"),
        ('["I"]', '["Y"]', "'Y' is not a state"),
        ('["I"]', '"I"', "write a list"),
        ("shift = -1", "shift = nan", "finite"),
        ("shift = -1", "shift = true", "parameters.shift: write a number"),
        ("shift = -1", 'shift = "2*gamma"', "belongs in [definitions]"),
        ("shift = -1", "S = 1", "already in [equations]"),
        ("shift = -1", "shift = 0,5", "line 5"),
        ("shift = -1", "nonnegative = false", "top-level key"),
        ('S = "-β*S*I"', "S = -β*S*I", "expressions in quotes"),
        ('S = "-β', '"dS/dt" = "-β', "not dS/dt"),
        ("[history]", '[definitions]\nf(x) = "x"\n[history]', "in quotes"),
        ("name =", "format = 2\nname =", "Upgrade"),
        ("[history]", '[[pulses]]\nset.S = "0"\n[history]', "give either at"),
        ("[history]", '[[pulses]]\nevery = 0\nset.S = "0"\n[history]', "pulse interval is 0"),
        ("[history]", '[noise]\nX = "1"\n[history]', "'X' is not a state"),
        ("[history]", "[scenarios.a]\nparameter.gamma = 1\n[history]", "Did you mean 'parameters'?"),
        ("[history]", "[scenarios.a]\nparameters.gama = 1\n[history]", "Did you mean 'gamma'?"),
    ],
)
def test_mistakes_name_the_file_and_the_fix(load, old, new, words):
    with pytest.raises(ed.ModelError, match=r"model\.toml") as caught:
        load(TEXT.replace(old, new))
    assert words in str(caught.value)


def test_limits(load):
    with pytest.raises(ed.ModelError, match="1 MB"):
        load(TEXT + "#" * 1_000_000)
    with pytest.raises(ed.ModelError, match="limit of 500"):
        ed.Model(equations={f"x{k}": 0 for k in range(501)}, history={})


def test_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(ed.ModelError, match=r"line 1.*UTF-8"):
        load(TEXT.replace("β", "b"), "cp1252")


@settings(max_examples=300)
@given(st.integers(0, len(TEXT)), st.integers(0, 4), st.text("\"'[]=.,()*^-+e 19StI\n#βτ²<", max_size=4))
def test_a_damaged_file_loads_or_gets_a_model_error(tmp_path, start, length, inserted):
    path = tmp_path / "damaged.toml"
    path.write_text(TEXT[:start] + inserted + TEXT[start + length :], encoding="utf-8")
    try:
        assert ed.load(path).states
    except ed.ModelError as error:
        assert "damaged.toml" in str(error)


@pytest.mark.parametrize("name", ed.models())
def test_models_survive_saving_and_pickling(load, name):
    model = ed.load(name)
    for variant in (model, *map(model.with_scenario, model.scenarios)):
        assert load(variant.to_toml()).to_toml() == variant.to_toml()
        assert pickle.loads(pickle.dumps(variant)) == variant


def test_changing_a_model_leaves_the_original_and_compiles_nothing():
    model = ed.load("sis-saturated")
    changed = model.with_parameters(tau=1).with_history(S=9)
    assert (model.parameters["tau"], changed.parameters["tau"]) == (0.5, 1)
    assert changed._system is model._system
    with pytest.raises(TypeError):
        model.parameters["tau"] = 2


def test_a_printed_command_rebuilds_the_model(cli):
    model = (
        ed.load("carrier", scenario="carrier-driven").with_parameters(tau=1 / 3).with_history(Y="5 + sin(t)")
    )
    words = shlex.split(command_line("simulate", model.with_initial(C=1), "--until", "9", "--json"))
    assert cli(*words[1:]).json == ed.simulate(model.with_initial(C=1), until=9).to_dict()


def test_new_copies_a_model_and_never_overwrites(cli, tmp_path):
    path = tmp_path / "mine.toml"
    assert cli("new", "sir", path).status == 0
    assert ed.load(path) == ed.load("sir")
    path.write_text("my edits")
    assert cli("new", "sir", path).status == 2
    assert path.read_text() == "my edits"


def test_models_lists_the_catalog(cli):
    listed = {entry["name"]: entry for entry in cli("models", "--json").json["models"]}
    assert {"carrier", "four-delays", "seir-memory", "sis-saturated", "sir", "seir"} < set(listed)
    assert "example-5-7" in listed["vaccination-treatment"]["scenarios"]
    assert "Mishra" in cli("models").out
