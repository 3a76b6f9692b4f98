"""What a mix of two efforts costs."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epidelay._errors import InputError
from epidelay._model.evaluate import evaluate
from epidelay._model.expressions import constant, parse_expression
from epidelay._model.model import Model
from epidelay._model.system import Expr, names_in

Prices = Mapping[str, float | str] | str
_PRICE = re.compile(r"\s*(\w+)\s*=([^=]+)")


@dataclass(frozen=True)
class Cost:
    text: str
    formula: Expr
    names: tuple[str, ...]
    parameters: dict[str, float]

    def __call__(self, first: float, second: float) -> float:
        """Infinite where the formula is undefined, so that such a mix is never chosen."""
        values = self.parameters | dict(zip(self.names, (first, second), strict=True))
        cost = evaluate(self.formula, values)
        return cost if math.isfinite(cost) else math.inf


def cost_of(model: Model, names: Sequence[str], prices: Prices) -> Cost:
    """From a price for one unit of each varied parameter, or from a formula in parameters."""
    usage = (
        f"Write --cost {names[0]}=2 --cost {names[1]}=1, or a formula: --cost '2*{names[0]} + {names[1]}^2'."
    )
    if isinstance(prices, Mapping):
        known = {model._parameter_name(name): constant(f"cost {name}", prices[name]) for name in prices}
        if set(known) != set(names):
            raise InputError(
                f"cost: give a price for {' and for '.join(names)}, and for nothing else. {usage}"
            )
        prices = " + ".join(f"{repr(known[name]).removesuffix('.0')}*{name}" for name in names)
    if not isinstance(prices, str):
        raise InputError(f"cost: {prices!r:.60} is neither prices nor a formula. {usage}")
    formula = parse_expression(model._document, "cost", prices)
    used = names_in(formula)
    if not used <= set(model.parameters) or not used & set(names):
        raise InputError(f"cost: it must depend on the varied parameters, and not on states or t. {usage}")
    return Cost(prices, formula, tuple(names), dict(model.parameters))


def cost_from_flags(texts: Sequence[str]) -> Prices | None:
    """`--cost r=2 --cost c=1`, `--cost r=2,c=1` or `--cost "2*r + c"` as the `cost` argument."""
    matches = [_PRICE.fullmatch(part) for text in texts for part in text.split(",")]
    prices = {match[1]: match[2] for match in matches if match}
    if len(prices) == len(matches):
        return prices or None
    if len(texts) > 1:
        raise InputError("--cost: give NAME=PRICE once for each varied parameter, or else one formula.")
    return texts[0]
