"""Checking the `vary` argument that several studies take."""

import itertools
from collections.abc import Mapping, Sequence

from epidelay._errors import InputError
from epidelay._model.expressions import constant
from epidelay._model.model import Model

Vary = Mapping[str, Sequence[float]]
_MOST_CORNERS = 8


def checked_ranges(model: Model, vary: Vary, *counts: int) -> dict[str, tuple[float, float]]:
    """`{parameter: (low, high)}`, with as many entries as one of `counts` (any number if none is given)."""
    if not isinstance(vary, Mapping) or not vary or (counts and len(vary) not in counts):
        wanted = " or ".join(map(str, counts)) or "one or more"
        raise InputError(
            f"Vary {wanted} parameter{'s' * (counts != (1,))} here. Write each as --vary tau=0:10, "
            'or in Python as vary={"tau": (0, 10)}.'
        )
    ranges = {}
    for name, ends in vary.items():
        if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise InputError(f"vary {name}: give the two ends of a range, low and high.")
        low, high = (constant(f"vary {name}", end) for end in ends)
        if not low < high:
            raise InputError(f"vary {name}: the range {low:g}:{high:g} is empty. Give the lower end first.")
        ranges[model._parameter_name(name)] = (low, high)
    if len(ranges) <= _MOST_CORNERS:
        for corner in itertools.product(*ranges.values()):
            model.with_parameters(dict(zip(ranges, corner, strict=True)))  # refuses a negative delay
    return ranges
