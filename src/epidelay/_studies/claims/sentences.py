"""Reading the sentence of a claim, such as "the endemic equilibrium is stable"."""

import difflib
import re

import sympy

from epidelay._errors import suggestion
from epidelay._model.grammar import NAME
from epidelay._studies.claims import statements as say
from epidelay._studies.claims.phrases import Phrase
from epidelay._studies.claims.statements import Statement, Subject, Value
from epidelay._studies.claims.vocabulary import Vocabulary

EXAMPLES = (
    "R0 = 2.5",
    "endemic = (2, 6, 6)",
    "endemic exists",
    "endemic does not exist",
    "endemic is unique",
    "(0, 0) is an equilibrium",
    "the roots of disease-free are 0, -1, -2",
    "the rightmost root of endemic is -0.37 ± 5.21i",
    "endemic has a Hopf bifurcation at tau = 4.56",
    "endemic loses stability at tau = 4.56",
    "endemic is stable",
    "endemic is globally stable",
    "endemic is mean-square stable",
    "solutions stay non-negative",
    "solutions stay bounded",
    "the infection dies out",
)
_PROPERTIES = {
    "stable": "(locally )?(asymptotically )?stable|asymptotically locally stable",
    "unstable": "(locally )?unstable",
    "marginal": "marginal|marginally stable",
    "globally stable": "globally (asymptotically )?stable",
    "mean-square stable": r"(asymptotically )?mean[-\s]square (asymptotically )?stable",
    "mean-square unstable": r"mean[-\s]square unstable",
    "unique": "unique",
    "an equilibrium": "an equilibrium",
}
_AT = rf"at (?P<parameter>{NAME})\s*=\s*(?P<value>.+?)(,? with frequency (?P<frequency>.+))?"
_BIFURCATION = "(an? )?(?P<event>hopf|fold|transcritical)( bifurcation| point)?"
_KIND = r"((the|an?) )?((?P<kind>endemic|disease[-\s]free)( equilibrium| state)?|equilibrium)"
_ZERO = Value("0", sympy.S.Zero)


def read_sentence(sentence: Phrase, words: Vocabulary) -> Statement:
    for read in (_behaviour, _roots, _critical, _property, _comparison):
        if (statement := read(sentence, words)) is not None:
            return statement
    nearest = difflib.get_close_matches(sentence.text[:200], EXAMPLES, n=3, cutoff=0.0)
    raise sentence.error(
        "this is not a claim that can be checked",
        "The nearest forms are:\n" + "\n".join(f"    {x}" for x in nearest),
    )


def _behaviour(sentence: Phrase, words: Vocabulary) -> Statement | None:
    if sentence.match("(the )?(infection|disease) dies out") is not None:
        _require_infected(sentence, words)
        return say.Behaviour("dies out")
    if (
        parts := sentence.match("((all|the|every) )?solutions? (stays?|remains?|are|is) (?P<how>.+)")
    ) is None:
        return None
    if parts["how"].match("non-?negative") is not None:
        return say.Behaviour("non-negative")
    if parts["how"].match("bounded") is not None:
        return say.Behaviour("bounded")
    raise parts["how"].error(
        "this cannot be checked", "Write non-negative or bounded, each as a claim of its own."
    )


def _roots(sentence: Phrase, words: Vocabulary) -> Statement | None:
    head = "(the )?(rightmost )?(characteristic )?(roots?|eigenvalues?) (of|at) "
    parts = sentence.match(rf"{head}(?P<subject>.+)( (?P<verb>are|is|include) )(?P<list>.+)")
    if (parts := parts or sentence.match(rf"{head}(?P<subject>.+?)\s*(?<![<>])=\s*(?P<list>[^=]+)")) is None:
        return None
    roots = tuple(
        root for item in parts["list"].split(r",\s*and\b|,|\band\b") for root in _complex(item, words)
    )
    rightmost = "verb" not in parts or parts["verb"].text.lower() != "include"
    return say.Roots(_subject(parts["subject"], words), roots, rightmost)


def _complex(item: Phrase, words: Vocabulary) -> list[tuple[Value, Value]]:
    """A root. a + bi and a ± bi both stand for the pair; any other ± gives two real roots."""
    if (parts := item.match(r"(?P<both>|.*?[\d.)*±+\-\s])\s*(?-i:i)")) is None:
        readings = [item.text.replace("±", sign) for sign in "+-"] if "±" in item.text else [item.text]
        return [(words.value(item, text), _ZERO) for text in readings]
    both = parts["both"]
    last = both.split(r"(?<![\d.][eE])[+\-±]")[-1]
    real = both.part(0, last.start - both.start).text.rstrip("+-± ")
    imaginary = words.value(last, last.text.removesuffix("*").strip() or "1")
    return [(words.value(both, real) if real else _ZERO, imaginary)]


def _critical(sentence: Phrase, words: Vocabulary) -> Statement | None:
    parts = (
        sentence.match(f"(?P<subject>.+) (?P<event>loses|regains|gains) stability {_AT}")
        or sentence.match(rf"(?P<subject>.+) loses (?P<event>mean[-\s]square) stability {_AT}")
        or sentence.match(f"(?P<subject>.+) (has|undergoes) {_BIFURCATION} {_AT}")
        or sentence.match(f"(there is )?{_BIFURCATION} {_AT}")
    )
    if parts is None:
        return None
    if (name := parts["parameter"].text) not in words.model.parameters:
        raise parts["parameter"].error("this is not a parameter", suggestion(name, words.model.parameters))
    event = "-".join(parts["event"].text.lower().split())
    return say.Critical(
        _subject(parts["subject"], words) if "subject" in parts else Subject("equilibrium"),
        "regains" if event == "gains" else event,
        name,
        words.value(parts["value"]),
        words.value(parts["frequency"]) if "frequency" in parts else None,
    )


def _property(sentence: Phrase, words: Vocabulary) -> Statement | None:
    if parts := sentence.match("(?P<subject>.+?) (exists|(?P<not>does not exist))"):
        return say.Existence(_subject(parts["subject"], words), "none" if "not" in parts else "some")
    if parts := sentence.match(rf"(?P<subject>{_KIND}( with .+?)?)( is |\s*(?<![<>])=\s*)(?P<values>\(.*\))"):
        return say.Position(_subject(parts["subject"], words), _tuple(parts["values"], words))
    if (parts := sentence.match("(?P<subject>.+?) is (?P<what>.+)")) is None:
        return None
    subject, what = _subject(parts["subject"], words), parts["what"]
    match next((name for name, pattern in _PROPERTIES.items() if what.match(pattern) is not None), None):
        case None:
            fix = suggestion(what.text, _PROPERTIES)
            if re.search(r"\bat\b", what.text):
                fix = 'Put values after "for", as in: endemic is stable for tau = 1.'
            raise what.error("this is not a property that can be checked", fix)
        case "unique" | "an equilibrium" as name:
            return say.Existence(subject, "one" if name == "unique" else "some")
        case "globally stable":
            return say.GlobalStability(subject)
        case "mean-square stable" | "mean-square unstable" as name:
            return say.MeanSquareStability(subject, name == "mean-square stable")
        case name:
            return say.LocalStability(subject, name)


def _comparison(sentence: Phrase, words: Vocabulary) -> Statement | None:
    if re.search(r"[^\W\d]\s+(?!(and|or)\b)[^\W\d]", re.sub(r"\b(and|or)\b", ",", sentence.text)):
        return None  # two words in a row: prose, not a formula
    if len(sides := sentence.split(r"(?<![<>])==?")) == 2:
        if len(sides[1].split(",")) == 1 and sides[1].match(r"\([^()]*,.*\)") is not None:
            _subject(sides[0], words)
        return say.Equality(words.value(sides[0]), words.value(sides[1]))
    if re.search("[<>]", sentence.text):
        return say.Inequality(words.condition(sentence, states=False))
    return None


def _subject(phrase: Phrase, words: Vocabulary) -> Subject:
    parts = phrase.match(rf"({_KIND})?\s*(?P<values>\(.*?\))?( with (?P<condition>.+))?")
    if parts is None or not phrase.text:
        raise phrase.error(
            "this does not name an equilibrium",
            'Write endemic, disease-free, "the equilibrium" or its values, as in (2, 6, 6). '
            'To choose among several, write "endemic with C > 0".',
        )
    kind = None
    if "kind" in parts:
        _require_infected(parts["kind"], words)
        kind = "endemic" if parts["kind"].text.lower() == "endemic" else "disease-free"
    text = " ".join(filter(None, (kind, "equilibrium", parts["values"].text if "values" in parts else None)))
    return Subject(
        text + (f" with {parts['condition'].text}" if "condition" in parts else ""),
        kind,
        words.condition(parts["condition"], states=True) if "condition" in parts else None,
        _tuple(parts["values"], words) if "values" in parts else (),
    )


def _tuple(phrase: Phrase, words: Vocabulary) -> tuple[tuple[str, Value], ...]:
    """(2, 6, 6) in the order of the equations, or (S = 2, I = 6) for some states by name."""
    items, states = phrase.part(1, len(phrase.text) - 1).split(","), words.model.states
    named = [parts for item in items if (parts := item.match(rf"(?P<name>{NAME})\s*=(?P<value>.+)"))]
    if len(named) == len(items):
        for name in (parts["name"] for parts in named):
            if name.text not in states:
                raise name.error("this is not a state", suggestion(name.text, states))
        return tuple((parts["name"].text, words.value(parts["value"])) for parts in named)
    if named or len(items) != len(states):
        raise phrase.error(
            f"the model has {len(states)} states, and this does not give one value for each",
            f"Write them in the order {', '.join(states[:12])}, or name them all, as in ({states[0]} = 1).",
        )
    return tuple(zip(states, map(words.value, items), strict=True))


def _require_infected(phrase: Phrase, words: Vocabulary) -> None:
    if not words.model.infected:
        raise phrase.error(
            "the model does not say which states are infected",
            'Add a line such as infected = ["I"] at the top, or name an equilibrium by its values.',
        )
