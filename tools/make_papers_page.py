"""Write docs/papers.md from what `check` finds in the catalog: `python tools/make_papers_page.py`."""

import re
from collections import Counter
from pathlib import Path

import epidelay as ed

PAPERS = ("vaccination-treatment", "seir-memory", "carrier", "four-delays", "sis-saturated")
INTRODUCTION = """# The papers, checked

Five models in the catalog come from papers. This page sets what each paper states, in our words and with its
numbering, beside what `epidelay check` computes. Each paper contributes a model worth studying, and each
prints some results that do not hold. Every refutation has a command that shows it.
A verdict is on the statement as we read it, and we would be glad to be told of a misreading.

"Undecided" means that no proof and no counterexample was found, and says nothing against a claim. The
[syntax of claims](claims.md) and the [methods](methods/certificates.md) have pages of their own. This page is
written by `tools/make_papers_page.py`; edit the catalog's claims and not the page.
"""
NOTES = {
    "vaccination-treatment": "Theorem 3.1 omits the last Routh–Hurwitz condition. That does no harm with "
    "bilinear incidence, so it is tested with a power law, which the theorem also covers.",
    "carrier": "The paper gives no numbers, so its statements are tested at ours, which meet the "
    "conditions of Theorem 4.3. The last row is a caution of our own, and no fault of the paper.",
    "four-delays": "The conditions of Theorem 3.1 hold factors exp(-λ·delay), which have no value until λ is "
    "chosen. We take λ = 0, and the verdict is on that reading alone.",
    "sis-saturated": "The paper's 1.8693 is an index with the same threshold as R0, but is not the number of "
    "secondary cases.",
}


def escaped(text: str) -> str:
    return re.sub(r"([*|<_])", r"\\\1", text)


def row(claim: ed.Claim) -> str:
    scenario = f" in the scenario `{claim.scenario}`" if claim.scenario else ""
    proof = f" Certificate: {claim.certificate}." if claim.certificate else ""
    command = f"<br>`{claim.command}`" if claim.command else ""
    published = f"{escaped(claim.says)}<br>`{claim.claim}`{scenario}"
    return f"| {published} | **{claim.verdict}** | {escaped(claim.evidence)}{proof}{command} |"


def section(name: str) -> str:
    model = ed.load(name)
    claims = ed.check(model).claims
    tally = Counter(claim.verdict for claim in claims)
    counts = ", ".join(f"{tally[verdict]} {verdict}" for verdict in ("confirmed", "refuted", "undecided"))
    lines = [
        f"## {model.name}",
        "",
        f"{model.source}. {NOTES.get(name, '')}".strip(),
        "",
        f"`epidelay check {name}`: {counts}.",
        "",
    ]
    return "\n".join([*lines, "| Published | Verdict | Computed |", "|---|---|---|", *map(row, claims), ""])


if __name__ == "__main__":
    page = "\n".join([INTRODUCTION, *map(section, PAPERS)])
    (Path(__file__).parents[1] / "docs" / "papers.md").write_text(page, encoding="utf-8")
