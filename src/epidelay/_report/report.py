"""`report`: the whole study of a model, as one HTML page."""

from __future__ import annotations

import functools
import html
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epidelay._errors import InputError
from epidelay._execution.executor import Executor
from epidelay._execution.progress import progress
from epidelay._files import PathLike, write_text
from epidelay._integrate.times import positive
from epidelay._model.model import Model
from epidelay._model.ranges import Vary, checked_ranges
from epidelay._present.figures import house_style
from epidelay._report import findings, sections
from epidelay._report.figure_files import save_pictures
from epidelay._report.page import page_html
from epidelay._report.parts import Command, Failure, Picture, Section
from epidelay._report.study import Study, attempt
from epidelay._result import Result
from epidelay._stability.field import require_autonomous
from epidelay._study import study

if TYPE_CHECKING:
    import pandas

    from epidelay._data.cases import CaseTable
    from epidelay._data.options import Where
    from epidelay._report.fitting import FitRequest
    from epidelay._studies.fitting.observables import Observe
    from epidelay._studies.fitting.timeline import Moment
    from epidelay._studies.fitting.unknowns import Free

_SECTIONS = (
    ("model", "The model", sections.model_section),
    ("equilibria", "Equilibria and roots", sections.equilibria_section),
    ("simulation", "Simulation", sections.simulation_section),
    ("thresholds", "Thresholds", sections.thresholds_section),
    ("sides", "Either side of the thresholds", sections.sides_section),
    ("cycles", "Cycles", sections.cycles_section),
    ("map", "Stability map", sections.map_section),
    ("noise", "Noise", sections.noise_section),
    ("claims", "Claims", sections.claims_section),
    ("derivation", "Derivation", sections.derivation_section),
)


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """`html` is the page, and `findings` are the sentences that it opens with."""

    _presenter = "report"

    model: Model
    findings: tuple[str, ...]
    html: str
    warnings: tuple[str, ...]
    _sections: tuple[Section, ...]

    def save(self, file: PathLike) -> None:
        write_text(file, self.html)

    def save_figures(self, folder: PathLike) -> list[Path]:
        """Write each figure as PDF and its data as CSV, and return the files."""
        pictures = [part for section in self._sections for part in section.parts if isinstance(part, Picture)]
        return save_pictures(pictures, folder)

    def _payload(self) -> dict[str, Any]:
        described = [
            {
                "name": section.key,
                "title": section.title,
                "commands": [part.line for part in section.parts if isinstance(part, Command)],
                "errors": [part.reason for part in section.parts if isinstance(part, Failure)],
            }
            for section in self._sections
        ]
        return {"findings": self.findings, "sections": described}

    def _repr_html_(self) -> str:
        frame = 'sandbox style="width: 100%; height: 80vh; border: 0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.html)}"></iframe>'


@study
def report(
    model: Model,
    *,
    vary: Vary | None = None,
    until: float | None = None,
    data: PathLike | CaseTable | pandas.DataFrame | None = None,
    observe: Observe | None = None,
    free: Free | None = None,
    where: Where | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    likelihood: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Report:
    """Run every study that applies to the model.

    Ranges and the length of simulations are chosen from the model, unless `vary` (one or two parameters) or
    `until` is given. With `data`, the page also has a fit; `observe` to `likelihood` are as for `fit`.
    """
    options = {
        "observe": observe,
        "free": free,
        "where": where,
        "start": start,
        "end": end,
        "likelihood": likelihood,
    }
    return build_report(model, vary, until, fit_request(data, options, seed), seed, workers)


def fit_request(data: Any, options: dict[str, Any], seed: int) -> FitRequest | None:
    given = {keyword: value for keyword, value in options.items() if value is not None}
    if data is None:
        if given:
            raise InputError(
                f"--{next(iter(given))} belongs to a fit. Give the case file too, with --data FILE."
            )
        return None
    from epidelay._report.fitting import FitRequest

    return FitRequest.of(data, {"observe": (), "free": (), **given, "seed": seed})


def build_report(
    model: Model,
    vary: Vary | None,
    until: float | None,
    request: FitRequest | None,
    seed: int,
    workers: int | None,
) -> Report:
    if vary:
        require_autonomous(model)
    ranges = checked_ranges(model, vary, 1, 2) if vary else {}
    work = Study(
        model, ranges, None if until is None else positive("until", until), seed, Executor(workers).workers
    )
    plan = [(key, title, functools.partial(parts, work)) for key, title, parts in _SECTIONS]
    fit = None
    if request is not None:
        fit = request.run(model, workers)
        plan.append(("fit", "Fit to the data", functools.partial(request.parts, model, fit)))
    with progress("Report", len(plan) + 1) as advance, house_style():
        built = []
        for key, title, parts in plan:
            advance(0, title.lower())
            built.append(Section(key, title, _collected(parts)))
            advance(1, title.lower())
        kept = tuple(section for section in built if section.parts)
        opening = _collected(lambda: findings.findings(work, fit))
        sentences = tuple(entry if isinstance(entry, str) else entry.reason for entry in opening)
        warnings = tuple(findings.cautions(work, kept))
        advance(0, "drawing")
        return Report(model, sentences, page_html(model, sentences, warnings, kept), warnings, kept)


def _collected(parts: Callable[[], Iterator[Any]]) -> list[Any]:
    """What a section yields, up to and including its failure."""
    found: list[Any] = []
    failure = attempt(lambda: found.extend(parts()))
    return [*found, failure] if failure else found
