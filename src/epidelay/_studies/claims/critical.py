"""Claims about a critical value, set against the thresholds found around it."""

import dataclasses
import functools

import numpy as np

from epidelay._bifurcation.thresholds import Arc, Threshold, Thresholds, thresholds
from epidelay._errors import InputError, NotApplicableError
from epidelay._model.model import Model
from epidelay._present.blocks import number
from epidelay._studies.claims.case import Case
from epidelay._studies.claims.numbers import rounding_hint
from epidelay._studies.claims.sampling import rounded
from epidelay._studies.claims.statements import Critical, Subject
from epidelay._studies.claims.verdict import Verdict

# Factors about the claimed value. The last is for where the others are not allowed.
_WINDOWS = (3.0, 30.0, 1.2)
_EVENTS = {
    "hopf": "Hopf bifurcation",
    "fold": "fold",
    "transcritical": "transcritical bifurcation",
    "loses": "loss of stability",
    "regains": "gain of stability",
}
_OPPOSITE = {"loses": "regains", "regains": "loses"}


@functools.lru_cache(maxsize=32)
def surveyed(model: Model, name: str, low: float, high: float) -> Thresholds:
    return thresholds(model, vary={name: (low, high)})


def critical_value(case: Case, claim: Critical) -> Verdict:
    """A loss is read with the parameter rising. Print also speaks of a loss as a rate falls."""
    verdict, name = _as_parameter_rises(case, claim), claim.parameter
    if verdict.holds is False and claim.event in _OPPOSITE and name not in case.model._system.delay_names:
        opposite = _as_parameter_rises(case, dataclasses.replace(claim, event=_OPPOSITE[claim.event]))
        if opposite.holds:
            text = (
                f"That is true only as {name} falls. As it rises: {opposite.evidence} "
                f'If you mean that, write "{_OPPOSITE[claim.event]} stability".'
            )
            return Verdict(None, text, computed=opposite.computed)
    return verdict


def _as_parameter_rises(case: Case, claim: Critical) -> Verdict:
    value = case.number(claim.value.expression)
    survey, events = _events_around(case.model, claim, value)
    command = ("thresholds", "--vary", f"{claim.parameter}={survey.range[0]:g}:{survey.range[1]:g}")
    event, name = _EVENTS[claim.event], claim.parameter
    if not events:
        low, high = survey.range
        text = f"There is no {event} of {_the(claim.subject)} for {name} from {low:g} to {high:g}."
        return _unless_doubtful(survey, Verdict(False, text, witness=case.model, command=command))
    nearest = min(events, key=lambda threshold: abs(threshold.value - value))
    text = f"{event} is at {name} = {number(nearest.value, 10)}{_details(nearest)}."
    text += rounding_hint(case, claim.value, nearest.value)
    computed = {key: getattr(nearest, key) for key in ("value", "frequency", "lyapunov")}
    if not case.agrees(claim.value, nearest.value, 1e-8 * abs(value)):
        text = f"The nearest {text}"
        return _unless_doubtful(
            survey, Verdict(False, text, witness=case.model, command=command, computed=computed)
        )
    frequency = nearest.frequency or 0.0
    holds = claim.frequency is None or case.agrees(claim.frequency, frequency, 1e-8 * frequency)
    return Verdict(holds, f"The {text}", witness=case.model, command=command, computed=computed)


def fits_at(model: Model, subject: Subject, name: str, value: float, x: np.ndarray) -> bool:
    return Case(model.with_parameters({name: float(value)}), thorough=False).fits(subject, x)


def arc_fits(model: Model, subject: Subject, name: str, arc: Arc) -> bool:
    middle = len(arc.values) // 2
    return fits_at(
        model, subject, name, arc.values[middle], np.array([x[middle] for x in arc.states.values()])
    )


def _events_around(model: Model, claim: Critical, value: float) -> tuple[Thresholds, list[Threshold]]:
    survey, problem = None, None
    for factor in _WINDOWS if value else (1.0,):
        low, high = (
            sorted(rounded(end, 2) for end in (value / factor, value * factor)) if value else (-1.0, 1.0)
        )
        low = 0.0 if claim.parameter in model._system.delay_names and factor != _WINDOWS[-1] else low
        if survey is None or factor != _WINDOWS[-1]:
            try:
                survey = surveyed(model, claim.parameter, low, high)
            except InputError as error:
                problem = error
                continue
            if events := [
                threshold for threshold in survey.thresholds if _is_event(model, claim, survey, threshold)
            ]:
                return survey, events
    if survey is None:
        raise NotApplicableError(f"{claim.parameter} cannot be varied about that value. {problem}")
    return survey, []


def _is_event(model: Model, claim: Critical, survey: Thresholds, threshold: Threshold) -> bool:
    name, subject = claim.parameter, claim.subject
    if claim.event in ("loses", "regains"):
        ends = (
            arc.values[-1 if claim.event == "loses" else 0]
            for arc in survey.branches
            if arc.stability == "stable" and arc_fits(model, subject, name, arc)
        )
        return threshold.changes_stability and any(np.isclose(end, threshold.value, 1e-9, 0) for end in ends)
    # Two branches meet at a transcritical point, and either may be the one that the claim names.
    if claim.event == "transcritical":
        subject = Subject(subject.text)
    x = np.array(list(threshold.state.values()))
    return threshold.kind == claim.event and fits_at(model, subject, name, threshold.value, x)


def _details(threshold: Threshold) -> str:
    if threshold.frequency is None:
        return ""
    text = f", with frequency {number(threshold.frequency, 9)}"
    return text + (
        f" and first Lyapunov coefficient {number(threshold.lyapunov)}" if threshold.lyapunov else ""
    )


def _the(subject: Subject) -> str:
    return "any equilibrium" if subject == Subject("equilibrium") else f"the {subject.text}"


def _unless_doubtful(survey: Thresholds, verdict: Verdict) -> Verdict:
    if not survey.warnings:
        return verdict
    return dataclasses.replace(verdict, holds=None, evidence=f"{verdict.evidence} But: {survey.warnings[0]}")
