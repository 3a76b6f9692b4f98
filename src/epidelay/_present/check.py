"""The verdicts on a model's claims."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from epidelay._present.blocks import Block, Code, Heading, Paragraph

if TYPE_CHECKING:
    from epidelay._studies.claims.check import Check, Claim


def blocks(result: Check) -> list[Block]:
    found: list[Block] = []
    for number, claim in enumerate(result.claims, 1):
        found += _claim_blocks(number, claim)
    tally = Counter(claim.verdict for claim in result.claims)
    summary = ", ".join(f"{tally[verdict]} {verdict}" for verdict in ("confirmed", "refuted", "undecided"))
    return [*found, Heading("Summary"), Paragraph(f"{summary}.")]


def _claim_blocks(number: int, claim: Claim) -> list[Block]:
    found: list[Block] = [Heading(f"Claim {number}: {claim.verdict}")]
    if claim.says != claim.claim:
        found.append(Paragraph(claim.says))
    scenario = f" (scenario {claim.scenario})" if claim.scenario else ""
    proof = f" Certificate: {claim.certificate}." if claim.certificate else ""
    found += [Paragraph(f"Checked: {claim.claim}{scenario}"), Paragraph(f"Evidence: {claim.evidence}{proof}")]
    return [*found, Code(claim.command)] if claim.command else found
