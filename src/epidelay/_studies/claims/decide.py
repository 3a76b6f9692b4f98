"""The order in which a claim is tried: computed directly, proved, and only then searched against."""

import dataclasses

import numpy as np

from epidelay._errors import NotApplicableError, NumericsError
from epidelay._execution.executor import Executor
from epidelay._stability.certificates.algebra import Algebra
from epidelay._stability.field import require_autonomous
from epidelay._stability.running_totals import without_running_totals
from epidelay._stability.wellposed import Examination
from epidelay._studies.claims import proofs, trajectories
from epidelay._studies.claims.case import Case
from epidelay._studies.claims.identities import identity, r0_identity
from epidelay._studies.claims.judge import is_one_case, judge, meets_hypothesis, named_equilibria
from epidelay._studies.claims.noisy import at_loudest
from epidelay._studies.claims.sampling import memory_length, started_at, time_scale
from epidelay._studies.claims.search import needs_history, search
from epidelay._studies.claims.statements import Assertion, Behaviour, GlobalStability
from epidelay._studies.claims.stretches import along_range
from epidelay._studies.claims.verdict import Verdict


def decide(assertion: Assertion, seed: int, executor: Executor) -> Verdict:
    try:
        verdict = _without_counters(assertion, seed, executor)
    except (NotApplicableError, NumericsError) as error:
        return Verdict(None, str(error))
    if assertion.hypothesis is None or assertion.ranges or verdict.holds is None:
        return verdict
    note = "The hypothesis holds at these parameter values."
    note += ' No others were tried; to test a theorem, give ranges after "for".' * verdict.holds
    return dataclasses.replace(verdict, evidence=f"{verdict.evidence} {note}")


def _without_counters(assertion: Assertion, seed: int, executor: Executor) -> Verdict:
    """As in `analyze`, equilibria are those of the model less running totals such as cumulative cases."""
    model = assertion.model
    is_about_all = assertion.statement in (Behaviour("bounded"), Behaviour("non-negative"))
    if is_about_all or (rest := without_running_totals(model)) is model:
        return _decided(assertion, seed, executor)
    counters = [name for name in model.states if name not in rest.states]
    note = f"Left out as a running total, which need not settle: {', '.join(counters)}."
    if assertion.names & {text for name in counters for text in (name, f"endemic({name})")}:
        return Verdict(None, f"{note} Name only the other states, as in ({rest.states[0]} = ...).")
    verdict = _decided(dataclasses.replace(assertion, model=rest), seed, executor)
    witness = verdict.witness and model.with_parameters(verdict.witness.parameters)
    if witness and verdict.witness and verdict.command[0] == "simulate":
        start = verdict.witness._document
        witness = witness.with_history(start["history"]).with_initial(start.get("initial", {}))
    return dataclasses.replace(verdict, evidence=f"{verdict.evidence} {note}", witness=witness)


def _decided(assertion: Assertion, seed: int, executor: Executor) -> Verdict:
    model = assertion.model
    if assertion.subject is not None:
        require_autonomous(model)
    if is_one_case(assertion):
        case, plain = Case(model, thorough=True), dataclasses.replace(assertion, ranges={})
        silent = not meets_hypothesis(plain, case)
        absent = assertion.subject is not None and not case.select(assertion.subject)
        if silent or absent or not (assertion.ranges or needs_history(assertion)):
            return judge(plain, case, np.ones(len(model.states)))
    if (verdict := _direct(assertion)) is not None:
        return verdict
    verdict = search(assertion, seed, executor)
    if verdict.holds is None and (proved := r0_identity(assertion)) is not None:
        return proved
    if isinstance(assertion.statement, Behaviour) and assertion.statement.kind != "dies out":
        return _with_finding(assertion, assertion.statement, verdict)
    if isinstance(assertion.statement, GlobalStability) and verdict.holds is None:
        return _with_box(assertion, verdict)
    return verdict


def _direct(assertion: Assertion) -> Verdict | None:
    methods = (identity, along_range, at_loudest, proofs.proof)
    return next((verdict for method in methods if (verdict := method(assertion)) is not None), None)


def _with_box(assertion: Assertion, verdict: Verdict) -> Verdict:
    model = assertion.model
    named = named_equilibria(assertion, Case(model, thorough=True))
    if len(named) != 1:
        return verdict
    one_case = is_one_case(assertion)
    if not one_case and proofs.proof(dataclasses.replace(assertion, ranges={})) is not None:
        return dataclasses.replace(
            verdict, evidence=f"{verdict.evidence} It is proved at the model's own values."
        )
    box = proofs.proved_box(
        model, named[0], {n: r.interval for n, r in assertion.ranges.items()} if one_case else {}
    )
    text = box.evidence if one_case else f"At the model's own values: {box.evidence}"
    return Verdict(None, f"{verdict.evidence} {text}", computed={**verdict.computed, **box.computed})


def _with_finding(assertion: Assertion, claim: Behaviour, verdict: Verdict) -> Verdict:
    """Add what the equations show: the term at fault, or a refutation that the search missed."""
    model = verdict.witness or assertion.model
    examination = Examination(Algebra(model))
    finding = examination.nonnegativity if claim.kind == "non-negative" else examination.boundedness
    applies = all(model.parameters[name] in span for name, span in assertion.ranges.items())
    if (
        verdict.holds is None
        and finding.holds is False
        and applies
        and meets_hypothesis(assertion, Case(model, thorough=True))
    ):
        verdict = _from_equations(assertion, claim, examination) or verdict
    if finding.holds or (claim.kind == "bounded" and not model._system.nonnegative):
        return verdict
    return dataclasses.replace(verdict, evidence=f"{verdict.evidence} {finding.explanation}".strip())


def _from_equations(assertion: Assertion, claim: Behaviour, examination: Examination) -> Verdict | None:
    model = assertion.model
    until = memory_length(model) + time_scale(model)
    if claim.kind == "bounded":
        start = started_at(model, np.ones(len(model.states)))
        return Verdict(
            False,
            "",
            certificate="steady gain",
            witness=start,
            command=("simulate", "--until", f"{until:.2g}"),
        )
    leak = examination.leak
    assert leak is not None and leak.past is not None
    emptied = dict.fromkeys((model.states[index] for index in (leak.state, *leak.emptied)), 0.0)
    start = started_at(model, np.array(leak.past)).with_initial(emptied)
    return trajectories.negative_state(trajectories.solved(start, until, tight=True))
