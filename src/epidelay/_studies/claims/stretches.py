"""Local stability over a whole range: for all delays, or along one parameter by following its thresholds."""

import dataclasses
import math

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.all_delays import stable_for_all_delays
from epidelay._bifurcation.thresholds import Arc, Thresholds
from epidelay._errors import InputError
from epidelay._present.blocks import number
from epidelay._studies.claims.case import Case
from epidelay._studies.claims.critical import arc_fits, surveyed
from epidelay._studies.claims.domain import Range
from epidelay._studies.claims.judge import is_one_case, judge, named_equilibria
from epidelay._studies.claims.sampling import rounded, time_scale
from epidelay._studies.claims.search import as_counterexample
from epidelay._studies.claims.spikes import abrupt_windows
from epidelay._studies.claims.statements import Assertion, LocalStability
from epidelay._studies.claims.verdict import Verdict

_REACHES = (3.0, 12.0)  # how far a range with no end is followed, in units of the parameter's size
_MOST_CHANGES = 8
_LONGEST_DELAY = 100  # in units of the model's time scale


def along_range(assertion: Assertion) -> Verdict | None:
    """A confirmation or a refutation, or None if the claim must be left to the search."""
    claim = assertion.statement
    if not isinstance(claim, LocalStability) or not assertion.ranges:
        return None
    whatever = _for_any_delay(assertion, claim) if is_one_case(assertion) else None
    if (whatever is not None and whatever.holds) or len(assertion.ranges) > 1:
        return whatever
    ((name, span),) = assertion.ranges.items()
    windows = _windows(assertion, name, span)
    if whatever is not None and whatever.witness is not None:
        # The scan now only adds where stability changes, which is not worth a long wait.
        reach = rounded(1.5 * whatever.witness.parameters[name], 2)
        longest = _LONGEST_DELAY * time_scale(assertion.model)
        if reach > longest:
            return whatever
        if span.high.value > longest:
            windows = [(span.low.value, reach)]
    for low, high in windows:
        try:
            survey = surveyed(assertion.model, name, low, high)
        except InputError:
            break
        if (verdict := _from_survey(assertion, claim, survey)) is not None:
            return _with_spikes(verdict, assertion, claim, survey) if verdict.holds else verdict
    return whatever


def _with_spikes(
    confirmed: Verdict, assertion: Assertion, claim: LocalStability, whole: Thresholds
) -> Verdict | None:
    """The confirmation stands only if it survives a closer scan wherever a coefficient changes abruptly."""
    windows, enough = abrupt_windows(assertion.model, whole.parameter, whole.range)
    for window in windows:
        closer = _from_survey(assertion, claim, surveyed(assertion.model, whole.parameter, *window))
        if closer is not None and closer.holds is False:
            return closer
    return confirmed if enough else None


def _for_any_delay(assertion: Assertion, claim: LocalStability) -> Verdict | None:
    case = Case(assertion.model, thorough=True)
    points, names = named_equilibria(assertion, case), list(assertion.ranges)
    if not points or any(
        len(case.spectrum(x).roots) and case.spectrum(x).stability == "marginal" for x in points
    ):
        return None
    scope = (
        f"{' and '.join(map(case.shown, points))} is {claim.stability} for all values of {', '.join(names)}"
    )
    if claim.stability == "unstable" and all(_has_real_unstable_root(case, x) for x in points):
        text = f"{scope}: the characteristic function is negative at 0, so it always has a positive root."
        return Verdict(True, text, certificate="sign of the characteristic function")
    if claim.stability != "stable":
        return None
    tests = [stable_for_all_delays(assertion.model, x, names) for x in points]
    if all(test.holds for test in tests):
        return Verdict(True, f"{scope}. {tests[0].explanation}", certificate="no root on the imaginary axis")
    for witness in (test.witness for test in tests if test.witness):
        for digits in (2, 4, 17):
            if refuted := _refuted_at(assertion, {name: rounded(v, digits) for name, v in witness.items()}):
                return refuted
    return None


def _has_real_unstable_root(case: Case, x: Floats) -> bool:
    """det Δ(0) is the same for all delays, and negative if an odd number of eigenvalues are positive."""
    values = np.linalg.eigvals(case.linearisation(x).undelayed)
    is_regular = np.abs(values).min() > 1e-9 * np.abs(values).max()
    return bool(is_regular and np.count_nonzero(values.real > 0) % 2)


def _windows(assertion: Assertion, name: str, span: Range) -> list[tuple[float, float]]:
    low, high = span.low.value, span.high.value
    if math.isfinite(low) and math.isfinite(high):
        return [(low, high)]
    size = max(abs(value) for value in (assertion.model.parameters[name], low, high) if math.isfinite(value))
    size = max(size, time_scale(assertion.model)) if is_one_case(assertion) else size or 1.0
    return [(max(low, -rounded(reach * size, 1)), min(high, rounded(reach * size, 1))) for reach in _REACHES]


def _from_survey(assertion: Assertion, claim: LocalStability, survey: Thresholds) -> Verdict | None:
    name, span = survey.parameter, assertion.ranges[survey.parameter]
    blur = 1e-9 * (survey.range[1] - survey.range[0])
    low, high = span.low.value + span.low.slack + blur, span.high.value - span.high.slack - blur
    arcs = [arc for arc in survey.branches if arc.values[-1] > low and arc.values[0] < high]
    arcs = sorted(
        (arc for arc in arcs if _may_be_meant(assertion, claim, name, arc)), key=lambda arc: arc.values[0]
    )
    arcs = [
        arc
        for arc in arcs
        if claim.subject.kind != "disease-free" or not _is_passed_over(arc, arcs, low, high)
    ]
    contrary = [arc for arc in arcs if arc.stability != claim.stability]
    for arc in contrary[:_MOST_CHANGES]:
        start, end = max(arc.values[0], low), min(arc.values[-1], high)
        for share in (0.1, 0.5, 0.9):
            value = start + share * min(end - start, 5 * abs(start) or math.inf)
            short = next((v for digits in range(2, 17) if start < (v := rounded(value, digits)) < end), value)
            if refuted := _refuted_at(assertion, {name: float(short)}):
                return _with_changes(refuted, assertion, claim, survey)
    ends = [_at(assertion, {name: end.value}) for end in (span.low, span.high) if end.value in span]
    covered = survey.range == (span.low.value, span.high.value)
    if contrary or not arcs or survey.warnings or not covered or not all(v.holds or v.vacuous for v in ends):
        return None
    first, last = arcs[0].values[0], max(arc.values[-1] for arc in arcs)
    exists = f" It exists only from {number(first)} to {number(last)}." * bool(first > low or last < high)
    text = (
        f"The {claim.subject.text} is {claim.stability} for {span.describe(name)}: its roots were followed "
        f"through the range, and no crossing of the imaginary axis changes that.{exists}"
    )
    return _with_changes(Verdict(True, text), assertion, claim, survey)


def _may_be_meant(assertion: Assertion, claim: LocalStability, name: str, arc: Arc) -> bool:
    """An arc is passed over only if what the subject asks of it is the same all along it."""
    subject = claim.subject
    if subject.kind not in (None, arc.equilibrium):
        return False
    parts = [
        part for part in (subject.condition, *(v.expression for _, v in subject.values)) if part is not None
    ]
    asked = {symbol.name for part in parts for symbol in part.free_symbols} | {
        state for state, _ in subject.values
    }
    steady = {state for state, x in arc.states.items() if np.ptp(x) <= 1e-9 * np.abs(x).max()}
    return not asked <= steady | assertion.model.parameters.keys() - {name} or arc_fits(
        assertion.model, subject, name, arc
    )


def _is_passed_over(arc: Arc, arcs: list[Arc], low: float, high: float) -> bool:
    """The arc is the empty state, and a populated one stands beside it throughout."""

    def is_empty(other: Arc) -> bool:
        return not any(x.any() for x in other.states.values())

    reached = max(arc.values[0], low)
    for other in arcs:
        if not is_empty(other) and other.values[0] <= reached:
            reached = max(reached, other.values[-1])
    return is_empty(arc) and bool(reached >= min(arc.values[-1], high))


def _with_changes(
    verdict: Verdict, assertion: Assertion, claim: LocalStability, survey: Thresholds
) -> Verdict:
    name = survey.parameter
    stable = [
        a
        for a in survey.branches
        if a.stability == "stable" and arc_fits(assertion.model, claim.subject, name, a)
    ]
    changes = sorted(
        (float(arc.values[end]), verb)
        for arc in stable
        for end, verb in ((0, "gains"), (-1, "loses"))
        if arc.values[end] not in survey.range
    )
    if not changes:
        return verdict
    told = ", ".join(
        f"{verb} {'it' if i else 'stability'} at {f'{name} = ' * (not i)}{number(value, 10)}"
        for i, (value, verb) in enumerate(changes[:_MOST_CHANGES])
    )
    computed = {**verdict.computed, "changes": [value for value, _ in changes]}
    more = ", and so on" * (len(changes) > _MOST_CHANGES)
    return dataclasses.replace(verdict, evidence=f"{verdict.evidence} It {told}{more}.", computed=computed)


def _at(assertion: Assertion, values: dict[str, float]) -> Verdict:
    model = assertion.model.with_parameters(values)
    return judge(assertion, Case(model, thorough=True), np.ones(len(model.states)))


def _refuted_at(assertion: Assertion, values: dict[str, float]) -> Verdict | None:
    if not all(value in assertion.ranges[name] for name, value in values.items()):
        return None
    verdict = _at(assertion, values)
    return as_counterexample(assertion, values, verdict) if verdict.holds is False else None
