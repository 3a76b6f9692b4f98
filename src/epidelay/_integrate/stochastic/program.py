"""A System compiled for the stochastic stepper."""

import functools

import sympy

from epidelay._integrate.events import switches_in
from epidelay._integrate.start import constant_symbols
from epidelay._integrate.stochastic.lanes import LaneFunction
from epidelay._integrate.stochastic.scheme import STEP, Scheme, scheme_for
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import Symbol, System


class NoisyProgram:
    def __init__(self, system: System, instant: frozenset[Symbol]) -> None:
        self.scheme: Scheme = scheme_for(system, instant)
        self._signature = ((*system.variables, *self.scheme.increments, STEP), constant_symbols(system))
        self.drift = LaneFunction(system.rhs, *self._signature)
        self.sources = LaneFunction(system.sources, *self._signature) if system.memories else None
        self.pulses = [LaneFunction(pulse.values, *self._signature) for pulse in system.pulses]
        rates = [*system.rhs, *system.sources, *self.scheme.amplitudes.values()]
        self.switches = switches_in(rates, system.variables)
        self._kicks: dict[tuple[int, ...], LaneFunction] = {}

    def kicks(self, watched: tuple[int, ...]) -> LaneFunction:
        """The scheme's kicks, then the noise's variance per unit time in each `watched` state."""
        if watched not in self._kicks:
            amplitudes = self.scheme.amplitudes.items()
            variances = [sympy.Add(*(g**2 for (_, i), g in amplitudes if i == state)) for state in watched]
            function = LaneFunction([*self.scheme.kicks.values(), *variances], *self._signature)
            self._kicks.setdefault(watched, function)  # another thread may be using an earlier copy
        return self._kicks[watched]


_program = functools.lru_cache(maxsize=32)(NoisyProgram)


def noisy_program(model: Model) -> NoisyProgram:
    taps = model._system.delayed
    instant = frozenset(tap.symbol for tap in taps if evaluate(tap.lag, model.parameters) == 0)
    return _program(model._system, instant)
