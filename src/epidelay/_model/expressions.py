"""Expressions that users give outside the model's tables: in options, claims and targets."""

from epidelay._errors import ModelError
from epidelay._model.build import translator_for
from epidelay._model.evaluate import evaluate
from epidelay._model.grammar import Source
from epidelay._model.schema import Document, number_or_expression
from epidelay._model.system import Expr
from epidelay._model.translate import Translator


def constant(place: str, written: object) -> float:
    """A finite number, given as one or as text such as `1/7`."""
    try:
        value = number_or_expression(written)
    except ValueError as error:
        raise ModelError(f"{place}: {written!r:.60} is not usable; {error}.") from None
    if not isinstance(value, str):
        return value
    source = Source.of(place, value)
    for node in source.parse().find_data("name"):
        if node.children[0] not in ("pi", "π"):
            fix = "Write a number, such as 0.5 or 1/7. A formula in parameters belongs in [definitions]."
            raise source.error(node, "this is not a number", fix)
    return evaluate(Translator((), (), {}).translate(source), {})


def parse_expression(
    document: Document, place: str, text: str, *, condition: bool = False, extra_names: tuple[str, ...] = ()
) -> Expr:
    """`text` in the symbols of the model's System. `extra_names` become further plain symbols."""
    return translator_for(document, extra_names).translate(Source.of(place, text), condition=condition)
