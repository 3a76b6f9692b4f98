"""The stepper's report on one run, put into words."""

import math

import numpy as np

from epidelay._arrays import Floats
from epidelay._integrate.stepper import layout
from epidelay._model.model import Model
from epidelay._present.blocks import assignments

_EXPLODED = 1e6  # times the largest starting value


class Diagnosis:
    def __init__(self, model: Model, report: Floats) -> None:
        self._model, self._report = model, report
        self.status, self.time = int(report[layout.STATUS]), float(report[layout.STOP_TIME])

    def _vector(self, index: int) -> dict[str, float]:
        values = self._report[layout.REPORT :].reshape(4, -1)[index]
        return dict(zip(self._model.states, values.tolist(), strict=True))

    @property
    def state(self) -> dict[str, float]:
        return self._vector(0)

    @property
    def negative(self) -> dict[str, float]:
        """When each state that really turned negative first did so."""
        if not self._report[layout.NEGATIVE]:
            return {}
        times = {name: time for name, time in self._vector(1).items() if not math.isnan(time)}
        for name, lost in self._vector(2).items():
            if name in self._model.infected and lost <= times.get(name, -math.inf):
                del times[name]  # it was already lost in the solver's error, sign and all
        return dict(sorted(times.items(), key=lambda entry: entry[1]))

    def failure(self) -> str:
        state, worst = self.state, int(self._report[layout.WORST])
        culprit = self._model.states[worst] if worst < len(state) else "a memory"
        largest = max(state, key=lambda name: abs(state[name]))
        start = max(abs(value) if isinstance(value, float) else 0.0 for value in self._model._initial)
        exploded = self.status == layout.STEP_COLLAPSED and abs(state[largest]) > _EXPLODED * (start or 1.0)
        cause = {
            layout.RUNAWAY: f"{largest} runs away. Look for a term that creates people or has the wrong "
            "sign, or stop earlier.",
            layout.NOT_FINITE: f"the value or rate of {culprit} is not a finite number. Look in its equation "
            "and history for a division by zero, or a root or logarithm of a negative number.",
            layout.STEP_COLLAPSED: f"{culprit} changes faster than time can be resolved. Look for a "
            "singularity, such as a denominator that reaches zero.",
            layout.STALLED: "the steps have become too short ever to reach the end. If a switch on the state "
            "flips back and forth here, smooth it with tanh; otherwise stop earlier.",
            layout.TOO_MANY_STEPS: "it has used up the steps allowed.",
            layout.OUT_OF_MEMORY: "the stored past would pass 2 GB. Raise rtol, or stop earlier.",
        }[layout.RUNAWAY if exploded else self.status]
        earlier = [f"{name} had turned negative at t = {time:.6g}" for name, time in self.negative.items()]
        earlier += [
            f"{name} had fallen below what the tolerance can resolve at t = {time:.6g}"
            for name, time in self._dips().items()
            if self._vector(3)[name]
        ]
        lead = f" The cause may lie earlier: {earlier[0]}." if earlier else ""
        return f"The simulation stopped at t = {self.time:.9g} ({assignments(state, 6)}): {cause}{lead}"

    def _dips(self) -> dict[str, float]:
        negative = self.negative
        return {name: t for name, t in self._vector(2).items() if not math.isnan(t) and name not in negative}

    def warnings(self, atol: float | None) -> tuple[str, ...]:
        negative = self.negative
        found = [
            f"{name} turns negative at t = {time:.6g}, by more than the solver's error. The equations remove "
            f"more from {name} than it holds; the values are not clipped."
            for name, time in negative.items()
        ]
        if self._report[layout.DIPPED]:
            dips = self._dips()
            returned = [name for name in dips if self._vector(3)[name]]
            fix = "Leave atol out, or lower it." if atol else "Treat what follows with caution."
            found += [
                f"{name} falls below what the tolerance can resolve at t = {dips[name]:.6g}, so its sign and "
                f"the time of its return may be wrong. {fix}"
                for name in returned or (dips if dips and self._could_return() else ())
            ]
        return tuple(found)

    def _could_return(self) -> bool:
        """Whether a trace of infection would grow at the final state, or might have on the way."""
        from epidelay._stability.field import field_of, parameter_values

        system = self._model._system
        if not system.autonomous:
            return bool(system.infected)
        watched = list(system.infected) or [self._model.states.index(name) for name in self._dips()]
        jacobian = field_of(self._model).jacobian(list(self.state.values()), parameter_values(self._model))
        block = jacobian[np.ix_(watched, watched)]
        return bool(
            np.isfinite(block).all() and np.linalg.eigvals(block).real.max() > 1e-12 * abs(block).max()
        )
