"""The computations behind a report. Each is done once, and a failed one is remembered with its reason."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import TypeVar

from epidelay._bifurcation.orbits import Orbits, orbits_within
from epidelay._bifurcation.thresholds import Thresholds, thresholds
from epidelay._errors import EpidelayError, NumericsError
from epidelay._execution.interrupt import watch
from epidelay._model.model import Model
from epidelay._report import choices
from epidelay._report.choices import Span
from epidelay._report.parts import Failure
from epidelay._stability.analysis import Analysis, analyze
from epidelay._studies.claims.check import Check, check

Value = TypeVar("Value")
STEP_SECONDS = 30.0
ORBIT_SECONDS = 3.0
_MOST_DELAYS = 4


def attempt(work: Callable[[], Value]) -> Value | Failure:
    """The value, or why there is none: no single step may cost the reader the rest of the report."""
    try:
        return work()
    except EpidelayError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"This is a fault in epidelay ({type(error).__name__}: {error}).")


@contextmanager
def time_limit() -> Iterator[None]:
    deadline = time.monotonic() + STEP_SECONDS
    watch(lambda: time.monotonic() > deadline)
    try:
        yield
    except KeyboardInterrupt:
        if time.monotonic() <= deadline:
            raise
        raise NumericsError(
            f"It was stopped after the {STEP_SECONDS:g} s that a report allows. Its command has no limit."
        ) from None
    finally:
        watch(None)


class Study:
    """`vary` holds the ranges that the user chose, if any."""

    def __init__(
        self, model: Model, vary: dict[str, Span], until: float | None, seed: int, workers: int | None
    ) -> None:
        self.model, self.vary, self.until, self.seed, self.workers = model, vary, until, seed, workers
        self.spans: dict[str, Span] = dict(vary)

    @cached_property
    def analysis(self) -> Analysis | Failure | None:
        return attempt(lambda: analyze(self.model)) if self.model._system.autonomous else None

    @cached_property
    def scans(self) -> dict[str, Thresholds | Failure]:
        """Thresholds by parameter, those in which stability changes first."""
        if not isinstance(analysis := self.analysis, Analysis):
            return {}
        if self.vary:
            return {name: attempt(partial(self._scan, name)) for name in self.vary}
        scans = {}
        for name in choices.delay_names(self.model)[:_MOST_DELAYS]:
            span = choices.delay_span(analysis, name)
            if span[0] < span[1]:
                self.spans[name] = span
                scans[name] = attempt(partial(self._focused_scan, name))
        for name, span in choices.transmission_span(analysis).items():
            self.spans[name] = span
            scans[name] = attempt(partial(self._scan, name))
        return dict(sorted(scans.items(), key=lambda entry: not _changes(entry[1])))

    def _scan(self, name: str) -> Thresholds:
        with time_limit():
            return thresholds(self.model, vary={name: self.spans[name]})

    def _focused_scan(self, name: str) -> Thresholds:
        wide = self._scan(name)
        self.spans[name] = choices.focused_span(wide, self.model.parameters[name])
        return wide if self.spans[name] == wide.range else self._scan(name)

    @property
    def found(self) -> list[Thresholds]:
        return [scan for scan in self.scans.values() if isinstance(scan, Thresholds)]

    @cached_property
    def cycling(self) -> Thresholds | None:
        """The first scan in which an equilibrium gives way to cycles."""
        onsets = (
            s for s in self.found if any(p.kind == "hopf" and p.changes_stability for p in s.thresholds)
        )
        return next(onsets, None)

    @cached_property
    def cycles(self) -> Orbits | Failure | None:
        if (scan := self.cycling) is None:
            return None
        return attempt(lambda: orbits_within(self.model, {scan.parameter: scan.range}, ORBIT_SECONDS, scan))

    @cached_property
    def plane(self) -> dict[str, Span]:
        """The two ranges of the map: the user's, else two delays, else a delay and the transmission rate."""
        if len(self.vary) == 2:
            return self.vary
        if not isinstance(analysis := self.analysis, Analysis):
            return {}
        delays = choices.delay_names(self.model)
        spans = {name: self.spans[name] for name in self.scans}
        if self.vary:
            others = {name: choices.delay_span(analysis, name) for name in delays}
            spans = {**spans, **others, **choices.transmission_span(analysis), **spans}
        names = sorted(spans, key=lambda name: name not in (*self.vary, *delays))[:2]
        if len(names) < 2:
            return {}
        plane = {name: spans[name] for name in names}
        first, second = names
        if set(names) <= set(delays) and not _changes(self.scans.get(second)):
            low, high = plane[second]
            near = choices.round_up(2 * max(plane[first][1], self.model.parameters[second]))
            plane[second] = (low, min(high, near))
        return plane

    @cached_property
    def claims(self) -> Check | Failure | None:
        claims, scenario = self.model._document.get("claims", ()), self.model.scenario
        if not any(scenario is None or claim.get("scenario") in (None, scenario) for claim in claims):
            return None
        return attempt(lambda: check(self.model, seed=self.seed, workers=self.workers))


def _changes(scan: Thresholds | Failure | None) -> bool:
    return isinstance(scan, Thresholds) and bool(choices.changes_in(scan))
