"""`check`: a verdict, with its evidence, on each claim in a model file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from epidelay._errors import NotApplicableError, whole_number
from epidelay._execution.executor import Executor
from epidelay._execution.progress import progress
from epidelay._model.model import Model
from epidelay._model.settings import command_line
from epidelay._result import Result, plain_data
from epidelay._studies.claims.decide import decide
from epidelay._studies.claims.reading import EXAMPLE, read_claims
from epidelay._studies.claims.statements import Assertion
from epidelay._studies.claims.verdict import Verdict
from epidelay._study import study

Outcome = Literal["confirmed", "refuted", "undecided"]
_OUTCOMES: dict[bool | None, Outcome] = {True: "confirmed", False: "refuted", None: "undecided"}


@dataclass(frozen=True)
class Claim:
    """One claim and its verdict.

    `certificate` names the proof, where there is one. A refuted claim has a `command` that shows the fault,
    and a `counterexample` with the `parameters` and, if it matters, the `history`. `computed` holds the
    numbers that the evidence quotes.
    """

    says: str
    verdict: Outcome
    evidence: str
    claim: str
    scenario: str | None
    certificate: str | None
    counterexample: Mapping[str, Mapping[str, float]] | None
    command: str | None
    computed: Mapping[str, Any]


@dataclass(frozen=True, repr=False)
class Check(Result):
    """The verdicts, in the order of the model file."""

    model: Model
    claims: tuple[Claim, ...]
    warnings: tuple[str, ...]
    _presenter = "check"

    @property
    def refuted(self) -> tuple[Claim, ...]:
        return tuple(claim for claim in self.claims if claim.verdict == "refuted")

    def _payload(self) -> dict[str, Any]:
        return {"claims": list(map(asdict, self.claims))}


@study
def check(model: Model, *, seed: int = 0, workers: int | None = None, scheduler: str | None = None) -> Check:
    """Confirm, refute or leave undecided each of the model's claims.

    Searches for counterexamples are drawn from `seed`, and give the same result on any number of `workers`
    or on the Dask cluster at `scheduler`. Raises NotApplicableError if no claim applies.
    """
    seed = whole_number("seed", seed, 0)
    executor = Executor(workers, scheduler)
    assertions = read_claims(model)
    if not assertions:
        under = f" for the scenario {model.scenario}" if model._document.get("claims") else ""
        raise NotApplicableError(
            f"The model has no claims{under}. Add each to the model file, like this:\n{EXAMPLE}\n"
            'Others are "R0 = 2.5", "endemic = (2, 6, 6)", "disease-free is globally stable" and '
            '"solutions stay bounded".'
        )
    claims = []
    with progress("Checking claims", len(assertions)) as advance:
        for assertion in assertions:
            claims.append(_claim(assertion, decide(assertion, seed, executor)))
            advance()
    return Check(model, tuple(claims), tuple(_warnings(model, assertions)))


def _claim(assertion: Assertion, verdict: Verdict) -> Claim:
    refuted = verdict.holds is False
    return Claim(
        says=assertion.says,
        verdict=_OUTCOMES[verdict.holds],
        evidence=verdict.evidence,
        claim=assertion.text,
        scenario=assertion.scenario,
        certificate=verdict.certificate,
        counterexample=_counterexample(verdict) if refuted else None,
        command=verdict.command_line() if refuted else None,
        computed=plain_data(verdict.computed),
    )


def _counterexample(verdict: Verdict) -> dict[str, dict[str, float]] | None:
    if verdict.witness is None:
        return None
    found = {"parameters": dict(verdict.witness.parameters)}
    if verdict.command[0] == "simulate":
        document = verdict.witness._document
        found |= {table: dict(document[table]) for table in ("history", "initial") if table in document}
    elif verdict.history is not None:
        found["history"] = dict(verdict.history)
    return found


def _warnings(model: Model, assertions: list[Assertion]) -> Iterator[str]:
    changes = []
    if model.scenario and any(assertion.scenario is None for assertion in assertions):
        changes.append(f"under the scenario {model.scenario}")
    if "--set" in (words := command_line("check", model).split()) and "model.toml" not in words:
        changes.append("with values other than the file's")
    if changes:
        yield f"The claims were checked {' and '.join(changes)}, which may not be what their author meant."
    has_own = "R0" in model.parameters or "R0" in model._document.get("definitions", ())
    if has_own and any(re.search(r"\bR0\b", assertion.text) for assertion in assertions):
        yield "In these claims R0 is the model's own R0. Write R_0 for the computed reproduction number."
