"""Choosing, from the model alone, which parameters to vary, how far, and how long to simulate."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import sympy

from epidelay._bifurcation.thresholds import Thresholds
from epidelay._errors import ModelError
from epidelay._integrate.events import switches_in
from epidelay._integrate.solution import Solution
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import TIME, Expr, names_in
from epidelay._present.plots.trajectories import Curves
from epidelay._stability.analysis import Analysis
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.new_infections import split_of
from epidelay._stability.reproduction import r0_of

Span = tuple[float, float]
_ROUND_NUMBERS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_PERIODS_SEARCHED = 2.5
_INFECTIOUS_PERIODS_SEARCHED = 100
_SWITCHES_SHOWN = 5
_MOST_RATES_TRIED = 12
_CURVES_MAPPED = 8
_REPEATS_SHOWN = 20
_STILL = 0.005  # of a state's whole range


def round_up(value: float) -> float:
    power = math.floor(math.log10(value))
    return next(nice for step in _ROUND_NUMBERS if (nice := float(f"{step}e{power}")) >= value * (1 - 1e-9))


def roundest_between(low: float, high: float) -> float:
    """The number with the fewest digits near the middle of the interval."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(value for value in rounded if abs(value - middle) <= (high - low) / 5)


def _parameters_in(model: Model, expressions: Iterable[Expr]) -> list[str]:
    names = names_in(*expressions)
    return [name for name in model.parameters if name in names]


def noise_names(model: Model) -> list[str]:
    """The parameters that stand in the noise and nowhere else."""
    system = model._system
    elsewhere = {*_parameters_in(model, (*system.rhs, *system.sources)), *model._system.delay_names}
    amplitudes = (amplitude for source in system.noise for amplitude in source.amplitudes)
    return [name for name in _parameters_in(model, amplitudes) if name not in elsewhere]


def delay_span(analysis: Analysis, name: str) -> Span:
    """Cycles that a delay causes begin within a few natural periods, if they begin at all."""
    model = analysis.model
    ranked = sorted(analysis.equilibria, key=lambda e: (e.kind != "endemic", e.stability != "stable"))
    high = 10.0
    if ranked:
        linear = field_of(model).linearise(list(ranked[0].state.values()), parameter_values(model))
        if np.isfinite(linear.matrices).all():
            rates = np.abs(np.linalg.eigvals(linear.undelayed))
            rates = rates[rates > 1e-9 * rates.max()]
            leading = next((abs(root) for root in ranked[0].roots if root.imag), 0.0)
            slowest = min([*rates, leading or math.inf])
            high = _PERIODS_SEARCHED * 2 * math.pi / slowest if slowest < math.inf else high
            if turnover := max((abs(linear.matrices[0][i, i]) for i in model._system.infected), default=0.0):
                high = min(high, max(_INFECTIOUS_PERIODS_SEARCHED / turnover, 1e-3 * high))
    return _allowed(model, name, (0.0, round_up(max(high, 2 * model.parameters[name]))))


def focused_span(found: Thresholds, current: float) -> Span:
    """The range cut down to where the changes are, with room for the cycles to grow."""
    changes = changes_in(found)[:_SWITCHES_SHOWN]
    low, high = found.range
    if not changes or changes[-1] <= 0:
        return found.range
    return low, min(high, round_up(max(1.5 * changes[-1], 1.1 * current)))


def mapped_span(found: Thresholds, current: float) -> Span:
    """Each threshold is a curve to trace, so a map stops short of a crowd of them, past the first change."""
    low, high = found.range
    if len(found.thresholds) <= _CURVES_MAPPED:
        return found.range
    ends = (found.thresholds[_CURVES_MAPPED].value, *(1.1 * v for v in (current, *changes_in(found)[:1])))
    return low, min(high, round_up(max(ends)))


def short_span(wide: Span, current: float) -> Span:
    """For when the wide range is too slow to search: the work grows with the length of the delay."""
    return wide[0], min(wide[1], round_up(3 * current or wide[1] / 20))


def changes_in(found: Thresholds) -> list[float]:
    """Each value once, though two equilibria may change there."""
    values = sorted(point.value for point in found.thresholds if point.changes_stability)
    return [b for a, b in itertools.pairwise([math.nan, *values]) if not math.isclose(a, b, rel_tol=1e-7)]


def transmission_span(analysis: Analysis) -> dict[str, Span]:
    """The parameter of the new infections that R0 rises with most, over a range that takes R0 across 1."""
    model, r0 = analysis.model, analysis.r0
    if not r0:
        return {}
    terms = (term for row in split_of(model._system).new for term in row)
    names = [
        name
        for name in _parameters_in(model, terms)
        if name not in model._system.delay_names and model.parameters[name] > 0
    ]
    gains = {}
    for name in names[:_MOST_RATES_TRIED]:
        raised = r0_of(model.with_parameters({name: 1.01 * model.parameters[name]})) or r0
        gains[name] = round(math.log(raised / r0) / math.log(1.01), 2)
    if not gains or gains[name := max(gains, key=gains.__getitem__)] < 0.1:
        return {}
    value = model.parameters[name]
    at_one = value * min(1e3, r0 ** (-1 / gains[name])) if r0 < 1 else value
    return {name: _allowed(model, name, (0.0, round_up(2 * at_one)))}


def _allowed(model: Model, name: str, span: Span) -> Span:
    """The part of the span around the present value in which no delay or window is negative."""

    def is_allowed(value: float) -> bool:
        try:
            model.with_parameters({name: value})
        except ModelError:
            return False
        return True

    ends = []
    for end in span:
        candidates = (float(f"{value:.3g}") for value in np.linspace(end, model.parameters[name], 201))
        ends.append(next(filter(is_allowed, candidates), model.parameters[name]))
    return ends[0], ends[1]


def sides(found: Thresholds) -> Sequence[tuple[float, Span]]:
    """A value in each stretch between changes of stability, with that stretch."""
    low, high = found.range
    changes = [value for value in changes_in(found) if low < value < high]
    edges = [low, *changes, high] if changes else []
    stretches = list(itertools.pairwise(edges))
    # Far past the last threshold, the picture says little about it.
    near = [
        (
            a,
            min(b, 1.4 * a)
            if b == high and a > 0 and found.parameter in found.model._system.delay_names
            else b,
        )
        for a, b in stretches
    ]
    return [(roundest_between(*part), stretch) for part, stretch in zip(near, stretches, strict=True)]


def plain_horizon(model: Model) -> float:
    """Long enough for every delay and switch, and some seasons or pulses, where no roots set the pace."""
    system, values = model._system, model.parameters
    times = [10 * evaluate(length, values) for length in model._system.lengths]
    times += [3 * evaluate(time, values) for time in switches_in(system.rhs, system.variables).times]
    repeats = [_REPEATS_SHOWN * period for period in _forcing_periods(model)]
    for pulse in system.pulses:
        times += [2 * evaluate(time, values) for time in pulse.at]
        if pulse.every is not None:
            repeats.append(evaluate(pulse.start + _REPEATS_SHOWN * pulse.every, values))
    return round_up(max(filter(math.isfinite, [*times, *(repeats or [100.0])]), default=100.0))


def _forcing_periods(model: Model) -> Iterator[float]:
    system = model._system
    for wave in set().union(*(term.atoms(sympy.sin, sympy.cos) for term in (*system.rhs, *system.sources))):
        speed = wave.args[0].diff(TIME)
        if speed.free_symbols <= set(system.parameters) and (rate := evaluate(speed, model.parameters)):
            yield 2 * math.pi / abs(rate)


def active_horizon(run: Solution) -> float:
    """The run's length, or less if the infected are still for most of it and only births go on."""
    curves = Curves(run)
    moving = np.zeros(len(curves.t), dtype=bool)
    for name in run.model.infected:
        values = curves.states[name]
        moving |= np.abs(values - values[-1]) > _STILL * np.ptp(values)
    if not moving.any():
        return run._reached
    end = 1.5 * curves.t[np.flatnonzero(moving)[-1] + 1]
    return round_up(end) if end < run._reached / 2 else run._reached
