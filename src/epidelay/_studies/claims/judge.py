"""The verdict on a claim at one set of parameter values."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from epidelay._arrays import Floats
from epidelay._errors import NotApplicableError, NumericsError
from epidelay._model.model import Model
from epidelay._present.blocks import number
from epidelay._stability.conservation import conserved_weights
from epidelay._studies.claims import critical, dynamics, local, noisy, numbers
from epidelay._studies.claims import statements as say
from epidelay._studies.claims.case import Case, pure_delays
from epidelay._studies.claims.statements import Assertion, Subject
from epidelay._studies.claims.verdict import Verdict
from epidelay._studies.claims.vocabulary import COMPUTED_R0

_SILENT = Verdict(
    None, "The hypothesis does not hold at these parameter values, so the claim says nothing.", True
)


def judge(assertion: Assertion, case: Case, factors: Floats) -> Verdict:
    """`factors` picks the history, for the claims that are about histories."""
    try:
        return _on_either_r0(assertion, case, factors)
    except NotApplicableError as error:
        return Verdict(None, str(error), vacuous=True)
    except NumericsError as error:
        return Verdict(None, str(error))


def _on_either_r0(assertion: Assertion, case: Case, factors: Floats) -> Verdict:
    """A closed model has two usual readings of R0, and a claim is not refuted for using the other."""
    verdict, is_inequality = (
        _judged(assertion, case, factors),
        isinstance(assertion.statement, say.Inequality),
    )
    if not (verdict.holds is False or is_inequality) or COMPUTED_R0.name not in assertion.names:
        return verdict
    whole = case.with_whole_population()
    if whole is None or (other := _judged(assertion, whole, factors)).holds == verdict.holds:
        return verdict
    note = (
        f"The population is closed: R0 is {number(whole.number(COMPUTED_R0))} with all of it uninfected, and "
        f"{number(case.number(COMPUTED_R0))} at the history less its infected."
    )
    if is_inequality:
        return Verdict(None, f"It depends on where R0 is taken. {note}")
    return dataclasses.replace(other, evidence=f"{other.evidence} {note} The first is used here.")


def _judged(assertion: Assertion, case: Case, factors: Floats) -> Verdict:
    claim = assertion.statement
    if not meets_hypothesis(assertion, case):
        return _SILENT
    match claim:
        case say.Equality():
            return numbers.equality(case, claim)
        case say.Inequality():
            return numbers.inequality(case, claim)
        case say.Existence():
            return numbers.existence(case, claim)
        case say.Position():
            verdict = numbers.position(case, claim)
            return (
                verdict
                if case.select(claim.subject) or not assertion.ranges
                else _absent(assertion, case, claim.subject)
            )
        case say.Critical(event="mean-square"):
            return at_each(assertion, case, lambda x: noisy.critical_noise(case, x, claim))
        case say.Critical():
            return critical.critical_value(case, claim)
        case say.Behaviour():
            return dynamics.behaviour(case, claim, factors)
        case say.Roots():
            return at_each(assertion, case, lambda x: numbers.roots(case, x, claim))
        case say.LocalStability():
            return at_each(assertion, case, lambda x: local.stability(case, x, claim))
        case say.MeanSquareStability():
            return at_each(assertion, case, lambda x: noisy.mean_square(case, x, claim))
        case say.GlobalStability():
            return at_each(
                assertion, case, lambda x: dynamics.global_stability(case, x, claim.subject, factors)
            )


def is_one_case(assertion: Assertion) -> bool:
    """The equilibria that the claim names, and its hypothesis, are the same throughout its ranges."""
    subject = assertion.subject or Subject("")
    parts = [assertion.hypothesis, subject.condition, *(value.expression for _, value in subject.values)]
    mentioned = {name.name for part in parts if part is not None for name in part.free_symbols}
    if not set(assertion.ranges) <= set(pure_delays(assertion.model)) - mentioned:
        return False
    return not (assertion.ranges and _counts_transit(assertion.model, tuple(assertion.ranges)))


@functools.lru_cache(maxsize=32)
def _counts_transit(model: Model, delays: tuple[str, ...]) -> bool:
    """A conserved total includes those in transit, so the equilibria move with the delays."""
    if not model._system.autonomous:
        return False
    # At a delay of zero nobody is in transit, which would hide it.
    positive = {name: model.parameters[name] or 1.0 for name in delays}
    return conserved_weights(model.with_parameters(positive))[2]


def meets_hypothesis(assertion: Assertion, case: Case) -> bool:
    """A hypothesis about the states must hold at some equilibrium that the claim names."""
    hypothesis = assertion.hypothesis
    if hypothesis is None:
        return True
    if assertion.subject is None or hypothesis.free_symbols.isdisjoint(case.model._system.states):
        return case.holds(hypothesis)
    return bool(named_equilibria(assertion, case))


def named_equilibria(assertion: Assertion, case: Case) -> list[Floats]:
    assert assertion.subject is not None
    hypothesis = assertion.hypothesis
    return [x for x in case.select(assertion.subject) if hypothesis is None or case.holds(hypothesis, x)]


def at_each(assertion: Assertion, case: Case, test: Callable[[Floats], Verdict]) -> Verdict:
    """The verdict on which all the equilibria that the claim names agree."""
    assert assertion.subject is not None
    verdicts = [test(x) for x in named_equilibria(assertion, case)]
    if not verdicts:
        return _absent(assertion, case, assertion.subject)
    if len(verdicts) == 1:
        return verdicts[0]
    text = " ".join(dict.fromkeys(verdict.evidence for verdict in verdicts[:4] if verdict.evidence))
    if len({verdict.holds for verdict in verdicts}) == 1:
        return dataclasses.replace(verdicts[0], evidence=text)
    states, (first, second) = case.model.states, named_equilibria(assertion, case)[:2]
    telling = int(np.argmax(np.abs(first - second) / (np.abs(first) + np.abs(second) + 1e-300)))
    between = (first[telling] + second[telling]) / 2
    choice = f"{assertion.subject.kind or 'the equilibrium'} with {states[telling]} > {between:.2g}"
    return Verdict(
        None, f'More than one equilibrium is meant, and they differ. {text} Say which, as in "{choice}".'
    )


def _absent(assertion: Assertion, case: Case, subject: Subject) -> Verdict:
    """Over a range, a claim is about the equilibrium wherever it exists. At one point, it must exist."""
    proved = case.lists_all
    text = numbers.absence(case, subject, proved)
    if assertion.ranges:
        return Verdict(None, text, vacuous=True)
    return Verdict(False if proved else None, text, witness=case.model)
