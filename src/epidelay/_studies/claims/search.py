"""The seeded search for a counterexample.

Trial k draws from its own stream of random numbers, and the lowest k that succeeds is reported. So the result
depends on the seed alone, not on where or in what order the trials ran.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import sympy

from epidelay._arrays import Floats
from epidelay._errors import EpidelayError
from epidelay._execution.executor import Executor
from epidelay._execution.interrupt import check_interrupt
from epidelay._execution.progress import progress
from epidelay._present.blocks import assignments
from epidelay._studies.claims import sampling
from epidelay._studies.claims import statements as say
from epidelay._studies.claims.case import Case
from epidelay._studies.claims.judge import judge
from epidelay._studies.claims.statements import Assertion
from epidelay._studies.claims.verdict import Verdict, counted

Item = TypeVar("Item")

_TRIALS, _FEWEST_TRIALS = 48, 6
_CLIMBERS, _CLIMB_STEPS = (2, 1), 30
_SMALL_MODEL = 6  # states; larger models get fewer trials
_DRAWS = 200  # at most, to meet a hypothesis in the parameters alone
_COSTLY_DRAWS = 2  # when the hypothesis needs R0 or an equilibrium
_MOST_SIMPLIFIED = 12


def needs_history(assertion: Assertion) -> bool:
    return isinstance(assertion.statement, say.Behaviour | say.GlobalStability)


@dataclass(frozen=True)
class Trial:
    verdict: Verdict
    values: dict[str, float]
    number: int


def search(assertion: Assertion, seed: int, executor: Executor) -> Verdict:
    """A refutation, or an undecided verdict that says what was searched."""
    share = min(1.0, _SMALL_MODEL / len(assertion.model.states))
    count = max(_FEWEST_TRIALS, round(_TRIALS * share * (not isinstance(assertion.statement, say.Critical))))
    trials = _until_refuted(executor, functools.partial(_trial, assertion, seed), range(count))
    if trials[-1].verdict.holds is False:
        return trials[-1].verdict
    starts = _nearest_misses(trials) if assertion.ranges else []
    climb = functools.partial(_climb, assertion, seed, max(2, round(_CLIMB_STEPS * share)))
    if starts and (last := _until_refuted(executor, climb, starts)[-1]).verdict.holds is False:
        return last.verdict
    return _summary(assertion, seed, [trial.verdict for trial in trials], climbed=bool(starts))


def _until_refuted(executor: Executor, task: Callable[[Item], Trial], items: Sequence[Item]) -> list[Trial]:
    """The trials in order, up to the first that refutes the claim."""
    waiting: dict[int, Trial] = {}
    trials: list[Trial] = []
    with progress("Searching", len(items)) as advance, closing(executor.as_completed(task, items)) as results:
        for index, trial in results:
            waiting[index] = trial
            advance()
            while len(trials) in waiting:
                trials.append(waiting.pop(len(trials)))
                if trials[-1].verdict.holds is False:
                    return trials
    return trials


def _trial(assertion: Assertion, seed: int, number: int) -> Trial:
    random = np.random.default_rng([seed, number])
    factors = sampling.draw_factors(assertion.model, number, random)
    verdict, costly = Verdict(None, "", vacuous=True), 0
    for draw in range(_DRAWS if assertion.ranges else 1):
        # A hypothesis that is hard to meet nearby is sought ever further from the model's values.
        values = sampling.draw_parameters(assertion.model, assertion.ranges, random, 1 + draw // 50)
        if _meets_plain_conditions(assertion, values):
            verdict = _outcome(assertion, values, factors, thorough=False)
            if not verdict.vacuous or (costly := costly + 1) == _COSTLY_DRAWS:
                break
    return Trial(
        _checked_again(assertion, values, factors) if verdict.holds is False else verdict, values, number
    )


def _nearest_misses(trials: list[Trial]) -> list[tuple[Trial, int]]:
    """For each measure of nearness, the trials that came nearest."""
    measured = [trial for trial in trials if trial.verdict.nearness]
    return [
        (trial, measure)
        for measure in range(len(measured[0].verdict.nearness) if measured else 0)
        for trial in sorted(measured, key=lambda trial: -trial.verdict.nearness[measure])[
            : _CLIMBERS[measure]
        ]
    ]


def _climb(assertion: Assertion, seed: int, steps: int, start: tuple[Trial, int]) -> Trial:
    """Hill climbing, for counterexamples too rare to hit by chance. A move that helps is made again."""
    best, measure = start
    random = np.random.default_rng([seed, best.number, measure + 1])
    factors = sampling.draw_factors(assertion.model, best.number, random)
    helpful = None
    for _ in range(steps):
        move, helpful = helpful or sampling.random_move(assertion.ranges, random), None
        values = sampling.moved(best.values, move, assertion.ranges)
        if values == best.values or not _meets_plain_conditions(assertion, values):
            continue
        verdict = _outcome(assertion, values, factors, thorough=False)
        if verdict.holds is False:
            if (checked := _checked_again(assertion, values, factors)).holds is False:
                return Trial(checked, values, best.number)
        elif verdict.nearness and verdict.nearness[measure] > best.verdict.nearness[measure]:
            best, helpful = Trial(verdict, values, best.number), move
    return best


def _checked_again(assertion: Assertion, values: dict[str, float], factors: Floats) -> Verdict:
    for candidate in (_simplified(assertion, values, factors), values):
        if (checked := _outcome(assertion, candidate, factors, thorough=True)).holds is False:
            return as_counterexample(assertion, candidate, checked)
    return checked


def _meets_plain_conditions(assertion: Assertion, values: dict[str, float]) -> bool:
    """The model accepts the values, and so does each part of the hypothesis that needs no computation."""
    hypothesis, parameters = assertion.hypothesis, set(assertion.model._system.parameters)
    parts = () if hypothesis is None else sympy.And.make_args(hypothesis)
    try:
        case = Case(assertion.model.with_parameters(values), thorough=False)
        return all(case.holds(part) for part in parts if part.free_symbols <= parameters)
    except EpidelayError:
        return False


def _outcome(assertion: Assertion, values: dict[str, float], factors: Floats, *, thorough: bool) -> Verdict:
    check_interrupt()
    case = Case(assertion.model.with_parameters(values), thorough=thorough)
    return judge(assertion, case, factors)


def _simplified(assertion: Assertion, values: dict[str, float], factors: Floats) -> dict[str, float]:
    """The counterexample with as many parameters as possible put back to the model's own values."""
    own = assertion.model.parameters
    for name in list(values) if 1 < len(values) <= _MOST_SIMPLIFIED else ():
        if values[name] != own[name] and own[name] in assertion.ranges[name]:
            plainer = {**values, name: own[name]}
            if _meets_plain_conditions(assertion, plainer):
                values = (
                    plainer
                    if _outcome(assertion, plainer, factors, thorough=False).holds is False
                    else values
                )
    return values


def as_counterexample(assertion: Assertion, values: dict[str, float], verdict: Verdict) -> Verdict:
    changed = {name: value for name, value in values.items() if value != assertion.model.parameters[name]}
    lead = ""
    if assertion.ranges:
        lead = f"It fails at {assignments(changed, 12)}" if changed else "It fails at the model's own values"
        lead += ", where the hypothesis holds. " if assertion.hypothesis is not None else ". "
    again = " This was checked again at a tighter tolerance." * (verdict.command[0] == "simulate")
    if verdict.computed.get("stability") == "unstable":
        again = " A separate count of the unstable roots agrees."
    return dataclasses.replace(verdict, evidence=lead + verdict.evidence + again)


def _summary(assertion: Assertion, seed: int, outcomes: list[Verdict], *, climbed: bool) -> Verdict:
    tried = [verdict for verdict in outcomes if not verdict.vacuous]
    if not tried:
        reason = next(
            (verdict.evidence for verdict in outcomes if verdict.evidence), "The hypothesis never held."
        )
        return Verdict(None, f"The claim applied in none of {counted(len(outcomes), 'trial')}. {reason}")
    ranges = ", ".join(span.describe(name) for name, span in assertion.ranges.items())
    what = ["parameters"] * bool(ranges) + ["histories"] * needs_history(assertion)
    text = f"No counterexample in {counted(len(tried), 'trial')} of random {' and '.join(what)} (seed {seed})"
    text += (
        f", with {ranges}" * bool(ranges)
        + " and the hypothesis met" * (assertion.hypothesis is not None)
        + "."
    )
    text += " Nor was one found by climbing from the nearest misses." * climbed
    if doubts := [verdict.evidence for verdict in tried if verdict.holds is None and verdict.evidence]:
        text += f" {len(doubts)} of them could not be judged, such as this one: {doubts[0]}"
    return Verdict(None, f"{text} A search is not a proof.", computed={"trials": len(tried)})
