"""The task of a sweep: every measure at each of a chunk of points."""

import math
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import EpidelayError, InputError
from epidelay._execution.interrupt import check_interrupt
from epidelay._model.model import Model
from epidelay._stability.field import require_autonomous
from epidelay._studies.sweeps.design import Design
from epidelay._studies.sweeps.measures import SIMULATED, Measure
from epidelay._studies.sweeps.rows import FAILED, NEGATIVE, SEVERAL, one_line
from epidelay._studies.sweeps.steady import Rightmost, most_stable, reproduction_number, require_infected
from epidelay._studies.sweeps.trajectories import Simulation, Window, simulation_of


@dataclass(frozen=True)
class Measuring:
    model: Model
    names: tuple[str, ...]
    measures: tuple[Measure, ...]
    simulation: Simulation | None

    def __call__(self, points: Floats) -> tuple[Floats, dict[int, str]]:
        """A row of measures for each point, and the status of each row that is not ok."""
        values = np.full((len(points), len(self.measures)), math.nan)
        marks = self._simulate(self.simulation, points, values) if self.simulation else {}
        if any(measure.kind not in SIMULATED for measure in self.measures):
            for row, point in enumerate(points.tolist()):
                check_interrupt()
                if (mark := self._analyse(point, values[row])) and not marks.get(row, "").startswith(FAILED):
                    marks[row] = mark
        for row, column in np.argwhere(~np.isfinite(values)).tolist():
            values[row, column] = math.nan
            if not marks.get(row, "").startswith(FAILED):
                marks[row] = f"{FAILED}{self.measures[column].column} is not a finite number."
        return values, marks

    def _simulate(self, simulation: Simulation, points: Floats, values: Floats) -> dict[int, str]:
        batch, expressions = simulation(points), list(simulation.model._outputs.values())
        tables = {"peak": batch.peaks, "peak_time": batch.peak_times, "final": batch.outputs[:, -1]}
        for column, measure in enumerate(self.measures):
            if measure.kind in SIMULATED:
                values[:, column] = tables[measure.kind][:, expressions.index(measure.argument)]
        marks = dict.fromkeys(np.flatnonzero(batch.negative).tolist(), f"{NEGATIVE}A state falls below zero.")
        return marks | {row: FAILED + one_line(message) for row, message in batch.failures.items()}

    def _analyse(self, point: list[float], values: Floats) -> str:
        """Fill in what needs no simulation. One measure's failure does not cost the others."""
        failures = []
        roots: dict[str, Rightmost] = {}
        for column, measure in enumerate(self.measures):
            if measure.kind in SIMULATED:
                continue
            try:
                model = self.model.with_parameters(dict(zip(self.names, point, strict=True)))
                if measure.kind == "r0":
                    values[column] = reproduction_number(model)
                    continue
                if measure.argument not in roots:
                    roots[measure.argument] = most_stable(model, measure.argument)
                root = roots[measure.argument].root
                values[column] = root.real if measure.kind == "rightmost" else root.imag
            except (EpidelayError, np.linalg.LinAlgError) as error:
                failures.append(FAILED + one_line(str(error)))
        choices = (
            f"{SEVERAL}More than one equilibrium is of the kind {r.kind}."
            for r in roots.values()
            if r.several
        )
        return next(iter([*failures, *choices]), "")


def measuring_for(design: Design, measures: tuple[Measure, ...], window: Window) -> Measuring:
    """Refuses now whatever would fail at every point."""
    simulated = [measure for measure in measures if measure.kind in SIMULATED]
    for measure in measures:
        if measure not in simulated:
            require_autonomous(design.model)
            if measure.kind == "r0" or measure.argument:
                require_infected(design.model)
    if not simulated:
        return Measuring(design.model, design.parameters, measures, None)
    if window.until is None:
        raise InputError(f"measure {simulated[0].column}: say how long to simulate, as in --until 100.")
    places = {measure.argument: f"measure {measure.column}" for measure in reversed(simulated)}
    outputs = {place: expression for expression, place in places.items()}
    peaks = any(measure.kind != "final" for measure in simulated)
    simulation = simulation_of(design.model, design.parameters, outputs, window, peaks=peaks)
    return Measuring(design.model, design.parameters, measures, simulation)
