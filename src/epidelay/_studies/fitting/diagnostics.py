"""Plain warnings about what a fit can and cannot be trusted for."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from epidelay._arrays import Floats
from epidelay._studies.fitting.intervals import Inference
from epidelay._studies.fitting.likelihoods import GREATEST_K
from epidelay._studies.fitting.problem import Problem, covariance_root
from epidelay._studies.fitting.profile import End
from epidelay._studies.fitting.r0 import reproduction_or_none
from epidelay._studies.fitting.search import Search
from epidelay._studies.fitting.unknowns import Unknown

_AT_BOUND = 1e-3
_NO_EFFECT = 1e-4
_ENTANGLED = 0.995
_CHANCE = 0.001  # a check on the residuals speaks up only for what would be this rare under a sound model


def warnings_about(inference: Inference, search: Search, columns: Sequence[str]) -> list[str]:
    return [
        *_search_warnings(inference, search),
        *_estimate_warnings(inference),
        *_solution_warnings(inference),
        *(
            note
            for j, column in enumerate(columns)
            for note in _residual_warnings(inference, j, f"'{column}'")
        ),
    ]


def _search_warnings(inference: Inference, search: Search) -> Iterator[str]:
    advice = "Try more --starts, other starting values with --set, or bounds in --free."
    if not inference.settled:
        yield f"The fit did not settle: the search for intervals kept finding better ones. {advice}"
    elif len(search.points) > 2 and (search.agreeing < 2 or inference.best.misfit < search.best.misfit - 1):
        yield (
            f"No two of the {len(search.points)} starts reached this fit, so a better one may exist. {advice}"
        )
    if inference.rival is not None:
        values = ", ".join(_told(inference.problem, inference.rival.u))
        yield (
            f"A separate fit is nearly as good: {values}. The intervals span both, though values between "
            "them may fit badly. To keep to one, give bounds in --free."
        )


def _told(problem: Problem, u: Floats) -> Iterator[str]:
    at_bounds = np.abs(problem.box - u).T < _AT_BOUND
    for unknown, value, (lowest, highest) in zip(problem.unknowns, problem.values(u), at_bounds, strict=True):
        side, bound = ("lower", unknown.low) if lowest else ("upper", unknown.high)
        if (lowest or highest) and math.isfinite(bound):
            yield f"{unknown.name} at its {side} bound of {bound:g}"
        else:
            yield f"{unknown.name} = {value:.4g}"


def _estimate_warnings(inference: Inference) -> Iterator[str]:
    unknowns, values = inference.problem.unknowns, inference.problem.values(inference.best.u)
    effects = np.linalg.norm(inference.sensitivity, axis=0)
    loose = [not all(end.closed for end in ends) for ends in inference.ends]
    for unknown, value, ends, effect in zip(unknowns, values.tolist(), inference.ends, effects, strict=True):
        if not any(end.closed or math.isnan(end.value) for end in ends):
            why = (
                "it has next to no effect on what is observed" if effect < _NO_EFFECT else "every value fits"
            )
            yield f"{unknown.name} cannot be identified: {why}. Fix it, or observe more."
        else:
            yield from _end_warnings(unknown, value, ends)
    root = covariance_root(inference.sensitivity)
    directions = root / np.linalg.norm(root, axis=1, keepdims=True)
    for i, j in itertools.combinations(range(len(unknowns)), 2):
        if (loose[i] or loose[j]) and abs(directions[i] @ directions[j]) > _ENTANGLED:
            yield (
                f"{unknowns[i].name} and {unknowns[j].name} cannot be identified separately: a change in one "
                "is made up for by the other. Fix one of them."
            )
    if inference.r0_ends and not all(end.closed for end in inference.r0_ends):
        yield "R0 cannot be identified: these data leave its interval open."


def _end_warnings(unknown: Unknown, value: float, ends: tuple[End, End]) -> Iterator[str]:
    name = unknown.name
    for side, direction, end in zip(("lower", "upper"), ("smaller", "larger"), ends, strict=True):
        if end.closed:
            continue
        if math.isnan(end.value):
            yield (
                f"The {side} end of the interval of {name} was not found: the model could not be solved at "
                f"{direction} values that may fit as well. Give it a bound in --free."
            )
        elif math.isinf(end.value):
            yield f"{name} cannot be identified: far {direction} values fit as well, so it has no {side} end."
        elif value == end.value:
            yield (
                f"{name} is at its {side} bound, {end.value:g}: the data would have it there or beyond. "
                "Fix it there, or widen the bound if such values make sense."
            )
        else:
            yield (
                f"The interval of {name} reaches its {side} bound, {end.value:g}: the data do not rule that "
                "out."
            )


def _solution_warnings(inference: Inference) -> Iterator[str]:
    problem = inference.problem
    model = problem.predictor.model
    batch, _ = problem.predictor.solve(problem.values(inference.best.u)[None], np.unique(problem.ends))
    negative = [name for name, path in zip(model.states, batch.values[0].T, strict=False) if path.min() < 0]
    if batch.negative[0] and negative:
        yield f"In the fitted model {', '.join(negative[:5])} turns negative, which no population can."
    if inference.r0 is None and reproduction_or_none(model) is not None:
        yield "R0 has no finite value at these estimates, as when nobody recovers, so none is given."
    if model._system.noise:
        yield "The model's [noise] was left out: the fit takes all scatter to be in the observations."


def _residual_warnings(inference: Inference, series: int, name: str) -> Iterator[str]:
    problem, best = inference.problem, inference.best
    own, kind = problem.series == series, problem.likelihood.name
    y, mean = problem.y[own], problem.means(best.u[None])[0, own]
    residuals = problem.likelihood.residuals(y, mean, best.spreads[problem.series[own]])
    freedom = max(len(y) - len(problem.unknowns), 1)
    if kind != "normal" and (impossible := (y >= 1) & (mean < 1e-6)).any():
        yield (
            f"The model expects no cases at {impossible.sum()} of the times where {name} has some, which "
            "distorts the fit. Try an earlier --start, or add a background rate to the observed expression."
        )
    elif kind == "poisson":
        pearson = float(((y - mean) ** 2 / np.maximum(mean, 0.5)).sum())
        if special.chdtrc(freedom, pearson) < _CHANCE:
            yield (
                f"{name} varies {pearson / freedom:.3g} times as much as Poisson counts do, so the intervals "
                "are too narrow. Use --likelihood negative-binomial."
            )
    if kind == "negative-binomial" and best.spreads[series] == GREATEST_K:
        yield f"{name} varies no more than Poisson counts do, so k has no finite estimate."
    if np.abs(y - mean).max() <= 1e-5 * np.abs(y).max():
        return
    if len(y) > 2 and ((y - mean) ** 2).sum() >= ((y - y.mean()) ** 2).sum() > 0 and _correlation(y) > 0.5:
        yield (
            f"The fit follows {name} no better than a flat line. Check --observe, --start and the population."
        )
    if (correlation := _correlation(residuals)) * math.sqrt(len(y)) > -special.ndtri(_CHANCE):
        yield (
            f"The residuals of {name} run in streaks (correlation {correlation:.2f} from one to the next). "
            "The model misses a pattern in the data, and the intervals are likely to be too narrow."
        )
    if kind == "normal" and _scatter_grows(mean, residuals):
        yield (
            f"The scatter of {name} grows with its level, which the normal likelihood does not allow for, so "
            "the intervals may be too narrow. For counts, use --likelihood negative-binomial."
        )


def _correlation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1.0))


def _scatter_grows(mean: Floats, residuals: Floats) -> bool:
    """Goldfeld and Quandt's test, between the lowest and the highest third of the fitted values."""
    third, squares = len(mean) // 3, residuals[np.argsort(mean)] ** 2
    return (
        third >= 4
        and squares[-third:].sum() > special.fdtri(third, third, 1 - _CHANCE) * squares[:third].sum()
    )
