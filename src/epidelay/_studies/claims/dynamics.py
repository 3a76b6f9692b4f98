"""Claims about all solutions, put to the test at one set of parameter values and one history.

Nothing here can confirm a claim: it is refuted, or stays undecided.
"""

import dataclasses

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import NumericsError
from epidelay._stability.equilibria import kind_of
from epidelay._studies.claims import local, sampling, trajectories
from epidelay._studies.claims.case import Case
from epidelay._studies.claims.statements import Behaviour, LocalStability, Subject
from epidelay._studies.claims.verdict import Verdict

NOTHING_FOUND = Verdict(None, "")
_LIFETIMES, _MOST_LIFETIMES = 40, 3000


def behaviour(case: Case, claim: Behaviour, factors: Floats) -> Verdict:
    model = case.model
    if claim.kind == "dies out":
        return _persistence(case, factors)
    sizes = sampling.typical_sizes(sampling.starting_state(model))
    history = np.array([sampling.rounded(value, 2) for value in sizes * factors])
    started = sampling.started_at(model, np.abs(history) if claim.kind == "non-negative" else history)
    until = _LIFETIMES * (sampling.memory_length(model) + 2 * sampling.time_scale(model))
    run = trajectories.solved(started, until, tight=case.thorough)
    if claim.kind == "non-negative":
        return trajectories.negative_state(run) or NOTHING_FOUND
    return trajectories.runaway(run, max(sizes.max(), np.abs(history).max())) or NOTHING_FOUND


def global_stability(case: Case, x: Floats, subject: Subject, factors: Floats) -> Verdict:
    nearby = local.stability(case, x, LocalStability(subject, "stable"))
    if nearby.holds is False:
        near = [
            sampling.rounded(value, 3) for value in x + 0.02 * sampling.typical_sizes(x) * (x == 0) + 0.02 * x
        ]
        text = f"{nearby.evidence} So solutions that start near it do not stay near it."
        history = None if len(case.equilibria.conservation) else case.named(np.array(near))
        return dataclasses.replace(nearby, evidence=text, history=history)
    if case.equilibria.family_at(x):
        return Verdict(None, f"{case.shown(x)} lies on a continuum of equilibria.")
    rivals = [other for other in case.equilibria.points if not np.allclose(other, x, rtol=1e-6, atol=0)]
    if (found := _rival(case, rivals)) is not None:
        return found
    rate = -case.spectrum(x).abscissa if nearby.holds else 0.0
    found = _stray(case, sampling.typical_sizes(x), factors, rate, list(range(len(x))))
    return dataclasses.replace(found, nearness=nearby.nearness)


def _persistence(case: Case, factors: Floats) -> Verdict:
    system = case.model._system
    if system.autonomous:
        endemic = [x for x in case.equilibria.points if kind_of(system, x) == "endemic"]
        if (found := _rival(case, endemic)) is not None:
            return found
    sizes = sampling.typical_sizes(sampling.starting_state(case.model))
    return _stray(case, sizes, factors, 0.0, list(system.infected))


def _rival(case: Case, candidates: list[Floats]) -> Verdict | None:
    """An equilibrium at which some positive history ends: it is positive itself, or stable.

    An unstable one with an empty compartment does not count, since only histories that lack it too go there.
    """
    for x in candidates:
        if (x > 0).all() or not case.model._system.nonnegative:
            text = f"A solution that starts at the equilibrium {case.shown(x)} stays there."
        elif _attracts(case, x):
            text = f"The equilibrium {case.shown(x)} is stable, so positive histories near it end there."
        else:
            continue
        history = case.named(np.where(x == 0, 1e-6 * sampling.typical_sizes(x), x))
        return Verdict(
            False, text, witness=case.model, history=history, computed={"equilibria": [case.named(x)]}
        )
    return None


def _attracts(case: Case, x: Floats) -> bool:
    try:
        spectrum = case.spectrum(x)
    except NumericsError:
        return False
    return spectrum.verified and spectrum.stability == "stable"


def _stray(case: Case, sizes: Floats, factors: Floats, rate: float, watched: list[int]) -> Verdict:
    """Follow one positive history for many times 1/`rate`, the time in which small disturbances fade."""
    model = case.model
    if model._system.autonomous:
        started = sampling.with_same_totals(model, sizes * factors, case.equilibria.conservation)
    else:
        started = sampling.started_at(model, np.array([sampling.rounded(v, 2) for v in sizes * factors]))
    if started is None:
        return NOTHING_FOUND
    lifetime = sampling.time_scale(model)
    settling = min(_LIFETIMES / rate if rate > 0 else 5 * _LIFETIMES * lifetime, _MOST_LIFETIMES * lifetime)
    run = trajectories.solved(
        started, settling + _LIFETIMES * sampling.memory_length(model), tight=case.thorough
    )
    scale = max(sizes.max(), np.abs(run.values[:1]).max(initial=0.0))
    found = trajectories.runaway(run, scale, watched)
    return found or trajectories.oscillation(run, sizes, watched, tight=case.thorough) or NOTHING_FOUND
