"""From what the user asked for to a Problem."""

import math
from collections.abc import Mapping, Sequence

import sympy

from epidelay._errors import InputError
from epidelay._model.model import Model
from epidelay._model.names import defined_name
from epidelay._model.system import symbol
from epidelay._studies.fitting.likelihoods import Likelihood
from epidelay._studies.fitting.observables import Observable, formula_of, mentioned_names, read_observables
from epidelay._studies.fitting.predictor import predictor_of
from epidelay._studies.fitting.problem import Problem
from epidelay._studies.fitting.sample import Sample
from epidelay._studies.fitting.timeline import Timeline
from epidelay._studies.fitting.unknowns import Bounds, unknowns_of

_FIRST_GUESS = 0.5


def with_observation_parameters(
    model: Model, texts: Mapping[str, str], bounds: Mapping[str, Bounds]
) -> tuple[Model, dict[str, Bounds]]:
    """A freed name that only the observations use becomes a new parameter.

    If it only scales them it is a reporting fraction, and lies between 0 and 1 unless it is given bounds.
    """
    declared = {*model.states, *model.parameters, *map(defined_name, model._document.get("definitions", ()))}
    added = [name for name in bounds if name in mentioned_names(texts) - declared]
    if not added:
        return model, dict(bounds)
    model = model._extended({"parameters": dict.fromkeys(added, _FIRST_GUESS)})
    observables, rates = read_observables(model, texts)
    formulas = [formula_of(model, observable, len(rates)) for observable in observables]
    fractions = {}
    for name in added:
        users = [formula for formula in formulas if formula.has(symbol(name))]
        if (
            users
            and bounds[name] == (None, None)
            and all(symbol(name) in sympy.Mul.make_args(f) for f in users)
        ):
            fractions[name] = (0.0, 1.0)
    return model, {**bounds, **fractions}


def problem_of(
    model: Model,
    observables: Sequence[Observable],
    rates: Sequence[str],
    bounds: Mapping[str, Bounds],
    line: Timeline,
    sample: Sample,
    likelihood: Likelihood,
) -> Problem:
    rows = sample.used.any(axis=0)
    span = float(line.ends[rows].max())
    predictor = predictor_of(model, unknowns_of(model, bounds, span), observables, rates).with_step_cap(span)
    y = sample.values[sample.used]
    problem = Problem(predictor, likelihood, line.begins[rows], line.ends[rows], sample.used[:, rows], y)
    if problem.freedom < 1:
        raise InputError(
            f"{len(y)} values are too few to estimate {len(bounds)} unknown{'s' * (len(bounds) > 1)} and to "
            "judge the fit. Free fewer, or give more data."
        )
    if not math.isfinite(size := float(abs(y).max())) or size > 1e90:
        raise InputError(f"The data reach {size:g}, which is too large to fit. Rescale them.")
    return problem
