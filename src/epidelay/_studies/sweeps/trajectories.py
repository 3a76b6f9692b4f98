"""Peaks and final values of expressions, for many sets of parameter values at once."""

import functools
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epidelay._arrays import Floats
from epidelay._errors import InputError
from epidelay._integrate.batch import Batch, solve_batch
from epidelay._integrate.runs import Accuracy
from epidelay._integrate.times import positive
from epidelay._model.expressions import constant
from epidelay._model.model import Model

# Without it, every thread that starts on a new model at the same moment would compile it.
_compiling = threading.Lock()


@dataclass(frozen=True)
class Window:
    after: float
    until: float | None
    rtol: float
    atol: float | None


def window_of(after: float | None, until: float | None, rtol: float, atol: float | None) -> Window:
    start = 0.0 if after is None else constant("after", after)
    end = None if until is None else positive("until", until)
    if start < 0 or (end is not None and start > end):
        raise InputError(f"after is {start:g}. Give a time from 0 up to until.")
    Accuracy(rtol, atol)  # refuses bad tolerances now, and not at every point
    return Window(start, end, float(rtol), atol and float(atol))


@dataclass(frozen=True)
class Simulation:
    """Solves `model`, whose outputs are the wanted expressions, for rows of values of `names`."""

    model: Model
    names: tuple[str, ...]
    window: Window
    peaks: bool

    def __call__(self, points: Floats) -> Batch:
        with _compiling:
            _compile(self.model)
        window = self.window
        assert window.until is not None
        return solve_batch(
            self.model,
            self.names,
            points,
            t_eval=[window.until],
            rtol=window.rtol,
            atol=window.atol,
            peaks_from=window.after if self.peaks else None,
        )


def simulation_of(
    model: Model, names: Sequence[str], outputs: Mapping[str, str], window: Window, *, peaks: bool
) -> Simulation:
    """`outputs` maps a place, for error messages, to an expression."""
    return Simulation(model._extended(outputs=outputs), tuple(names), window, peaks)


@functools.lru_cache(maxsize=16)
def _compile(model: Model) -> None:
    solve_batch(model, (), [[]], t_eval=[1e-9], max_steps=1)
