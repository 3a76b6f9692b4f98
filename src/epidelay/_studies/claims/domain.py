"""The parameter values that a claim is about: the `for` of "stable for 0 <= tau < 4"."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from epidelay._errors import ModelError, suggestion
from epidelay._model.expressions import constant
from epidelay._model.grammar import NAME
from epidelay._model.model import Model
from epidelay._stability.certificates.intervals import Interval
from epidelay._studies.claims.phrases import Phrase

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_INFINITY = re.compile(r"([+-]?)\s*(inf|infinity|∞)")
_FORMS = "Write a value or a range, as in: tau = 1, 0 <= tau < 4, tau > 4, tau in [0, 4), all delays."
_ROUNDED_END_DIGITS = 3


def printed_slack(text: str) -> float:
    """Half a unit in the last printed place. Formulas are exact, as are 0 and 1, which mark thresholds."""
    if not _DECIMAL.fullmatch(text) or text.lstrip("+") in ("0", "-0", "1"):
        return 0.0
    return float(Decimal(5).scaleb(int(Decimal(text).as_tuple().exponent) - 1))


@dataclass(frozen=True)
class End:
    """One end of a range. If it looks like a rounded threshold, `slack` is how far off it may be."""

    value: float
    included: bool = False
    slack: float = 0.0


@dataclass(frozen=True)
class Range:
    low: End = End(-math.inf)
    high: End = End(math.inf)

    def __contains__(self, value: float) -> bool:
        """Values within the slack of an end are not held against a claim."""
        if any(end.included and value == end.value and not end.slack for end in (self.low, self.high)):
            return True
        return self.low.value + self.low.slack < value < self.high.value - self.high.slack

    @property
    def interval(self) -> Interval:
        """Wide enough to hold the ends as decimals, which their doubles only round."""
        low, high = self.low.value, self.high.value
        return Interval(low and math.nextafter(low, -math.inf), high and math.nextafter(high, math.inf))

    def describe(self, name: str) -> str:
        low, high = (f"{end.value:.10g}" for end in (self.low, self.high))
        upper = f" {'<=' if self.high.included else '<'} {high}" * math.isfinite(self.high.value)
        if math.isinf(self.low.value):
            return name + upper if upper else f"any {name}"
        if not upper:
            return f"{name} {'>=' if self.low.included else '>'} {low}"
        return f"{low} {'<=' if self.low.included else '<'} {name}{upper}"


def read_domain(model: Model, phrases: Iterable[Phrase]) -> tuple[Model, dict[str, Range]]:
    """The model with the values that the phrases fix, and the ranges they give."""
    fixed: dict[str, float] = {}
    ranges: dict[str, Range] = {}
    every_delay = None
    for item in (item for phrase in phrases for item in phrase.split(r",|\band\b")):
        if item.match("(all|any|every) delays?") is not None:
            every_delay = item
            continue
        rest = (item.match("(all|any|every) (?P<rest>.+)") or {"rest": item})["rest"]
        written, found = (rest, Range()) if rest.text in model._system.delay_names else _item(rest)
        name = _parameter(model, written)
        if name in fixed or name in ranges:
            raise written.error(f"{name} is given twice", f"Give both ends at once, as in 0 <= {name} <= 1.")
        if isinstance(found, Range):
            ranges[name] = _possible(model, name, found, item)
        else:
            fixed[name] = found
    if every_delay is not None:
        if not (delays := model._system.delay_names):
            raise every_delay.error(
                "no delay of the model is a parameter", "Give each delay a name in [parameters]."
            )
        ranges |= {name: Range(End(0.0, True)) for name in delays if name not in fixed and name not in ranges}
    try:
        return model.with_parameters(fixed), ranges
    except ModelError as error:
        raise ModelError(f"{item.source.place}: {error}") from None


def _item(item: Phrase) -> tuple[Phrase, Range | float]:
    if parts := item.match(rf"(?P<name>{NAME})\s*=\s*(?P<value>[^<>=]+)"):
        return parts["name"], _number(parts["value"])
    parts = item.match(rf"(?P<name>{NAME})( in |\s*∈\s*)(?P<open>[(\[])(?P<ends>.+)(?P<close>[)\]])")
    if parts and len(ends := parts["ends"].split(",")) == 2:
        closed = parts["open"].text == "[", parts["close"].text == "]"
        return parts["name"], Range(_end(ends[0], closed[0]), _end(ends[1], closed[1]))
    sides, signs = item.split("[<>]=?"), re.findall("[<>]=?", item.text)
    if len(sides) - 1 != len(signs) or len(signs) > 2 or len({sign[0] for sign in signs}) != 1:
        raise item.error("this is not a value or a range", _FORMS)
    if signs[0][0] == ">":
        sides, signs = sides[::-1], signs[::-1]
    closed_at = ["=" in sign for sign in signs]
    if len(sides) == 2 and all(side.match(rf"(?!(pi|π|inf|infinity)$){NAME}") is not None for side in sides):
        raise item.error(
            "this relates two names", 'Give each a range of numbers, and put the relation after "if".'
        )
    if len(sides) == 3:
        return sides[1], Range(_end(sides[0], closed_at[0]), _end(sides[2], closed_at[1]))
    if sides[0].match(NAME) is not None and sides[0].match("pi|π") is None:
        return sides[0], Range(high=_end(sides[1], closed_at[0]))
    return sides[1], Range(low=_end(sides[0], closed_at[0]))


def _parameter(model: Model, written: Phrase) -> str:
    if written.text not in model.parameters:
        fix = suggestion(written.text, model.parameters)
        raise written.error("this is not a parameter", f'{fix} Any other condition goes in the key "if".')
    return written.text


def _possible(model: Model, name: str, found: Range, item: Phrase) -> Range:
    """The range, without the negative values that a delay cannot take."""
    if found.low.value < 0 and name in model._system.delay_names:
        found = Range(End(0.0, True), found.high)
    if not found.low.value + found.low.slack < found.high.value - found.high.slack:
        raise item.error(
            "this range is empty", f"Give the lower end first, or write {name} = ... for one value."
        )
    return found


def _end(written: Phrase, included: bool) -> End:
    if infinite := _INFINITY.fullmatch(written.text):
        return End(-math.inf if infinite[1] == "-" else math.inf)
    value, slack = _number(written), printed_slack(written.text)
    rounded = (
        slack and "." in written.text and len(Decimal(written.text).as_tuple().digits) >= _ROUNDED_END_DIGITS
    )
    return End(value, included, slack if rounded else 0.0)


def _number(written: Phrase) -> float:
    try:
        return constant(written.source.place, written.text)
    except ModelError:
        fix = 'Write a number, such as 0.5 or 1/7. A relation between parameters goes in the key "if".'
        raise written.error("this is not a number", fix) from None
