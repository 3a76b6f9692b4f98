"""The computations behind a report. Each is done once, and a failed one is remembered with its reason."""

import math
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
from epidelay._stability.running_totals import without_running_totals
from epidelay._studies.claims.check import Check, check

Value = TypeVar("Value")
STEP_SECONDS = 15.0
ORBIT_SECONDS = 3.0
_MOST_DELAYS = 4
_ANALYSES_IN_A_SCAN = 2
_NO_LIMIT = "Its command has no limit."


class TooSlowError(NumericsError):
    """A step was stopped, or not begun, for want of time."""


def attempt(work: Callable[[], Value]) -> Value | Failure:
    """The value, or why there is none: no single step may cost the reader the rest of the report."""
    try:
        return work()
    except EpidelayError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"This is a fault in epidelay ({type(error).__name__}: {error}).")


class _Stopwatch:
    """The lesser of clock and processor time, so that a busy machine writes the same report."""

    def __init__(self) -> None:
        self._clock, self._processor = time.monotonic(), time.process_time()

    def seconds(self) -> float:
        return min(time.monotonic() - self._clock, time.process_time() - self._processor)

    def is_past(self, limit: float) -> bool:
        return time.monotonic() - self._clock > limit and self.seconds() > limit  # the clock is the cheaper


def require_time(expected: float) -> None:
    if expected > STEP_SECONDS:
        raise TooSlowError(
            f"It was skipped: to judge by the steps before, it needs more than the {STEP_SECONDS:g} s that a "
            f"report allows. {_NO_LIMIT}"
        )


@contextmanager
def time_limit(share: float = 1.0) -> Iterator[None]:
    stopwatch, allowed = _Stopwatch(), share * STEP_SECONDS
    watch(lambda: stopwatch.is_past(allowed))
    try:
        yield
    except KeyboardInterrupt:
        if not stopwatch.is_past(allowed):
            raise
        raise TooSlowError(
            f"It was stopped after the {allowed:g} s that a report allows. {_NO_LIMIT}"
        ) from None
    finally:
        watch(None)


class Study:
    """`vary` holds the ranges that the user chose, if any. `steady` is the model less its running totals."""

    def __init__(
        self, model: Model, vary: dict[str, Span], until: float | None, seed: int, workers: int | None
    ) -> None:
        self.model, self.vary, self.until, self.seed, self.workers = model, vary, until, seed, workers
        self.steady = without_running_totals(model)
        self.spans: dict[str, Span] = dict(vary)
        self.analysis_seconds = 0.0
        self.scan_seconds = 0.0  # a guess, then the slowest so far; infinite once one has been given up
        self._scan_times: list[float] = []

    @cached_property
    def analysis(self) -> Analysis | Failure | None:
        if not self.model._system.autonomous:
            return None
        stopwatch = _Stopwatch()
        analysis = attempt(lambda: analyze(self.model))
        self.analysis_seconds = stopwatch.seconds()
        self.scan_seconds = _ANALYSES_IN_A_SCAN * self.analysis_seconds
        return analysis

    @cached_property
    def scans(self) -> dict[str, Thresholds | Failure]:
        """Thresholds by parameter, those in which stability changes first."""
        if not isinstance(analysis := self.analysis, Analysis):
            return {}
        if self.vary:
            return {name: attempt(partial(self._scan, name)) for name in self.vary}
        rates = choices.transmission_span(analysis)
        names = self.steady._system.delay_names[:_MOST_DELAYS]
        delays = {name: span for name in names if (span := choices.delay_span(analysis, name))[0] < span[1]}
        self.spans = {**delays, **rates}
        # The rate is the quicker to scan, so it goes first and shows whether the delays stand a chance.
        scans = {name: attempt(partial(self._scan, name)) for name in rates}
        scans = {**{name: attempt(partial(self._delay_scan, name)) for name in delays}, **scans}
        return dict(sorted(scans.items(), key=lambda entry: not _changes(entry[1])))

    def _scan(self, name: str, share: float = 1.0) -> Thresholds:
        require_time(self.scan_seconds)
        stopwatch = _Stopwatch()
        try:
            with time_limit(share):
                found = thresholds(self.steady, vary={name: self.spans[name]})
        except TooSlowError:
            self.scan_seconds = math.inf if share == 1 else self.scan_seconds
            raise
        self._scan_times.append(stopwatch.seconds())
        self.scan_seconds = max(self._scan_times)
        return found

    def _delay_scan(self, name: str) -> Thresholds:
        """Over the wide range if that is quick, then cut to the changes; else over a short one."""
        current = self.model.parameters[name]
        try:
            wide = self._scan(name, share=1 / 3)
        except TooSlowError:
            self.spans[name] = choices.short_span(self.spans[name], current)
            return self._scan(name)
        self.spans[name] = choices.focused_span(wide, current)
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
        return attempt(partial(self._orbits, scan))

    def _orbits(self, scan: Thresholds) -> Orbits:
        with time_limit():
            return orbits_within(self.steady, {scan.parameter: scan.range}, ORBIT_SECONDS, scan)

    @cached_property
    def plane(self) -> dict[str, Span]:
        """The two ranges of the map: the user's, else two delays, else a delay and the transmission rate."""
        if len(self.vary) == 2:
            return self.vary
        if not isinstance(analysis := self.analysis, Analysis):
            return {}
        delays = self.steady._system.delay_names
        spans = {name: self.spans[name] for name in self.scans}
        for scan in self.found:
            if (name := scan.parameter) in delays and name not in self.vary:
                spans[name] = choices.mapped_span(scan, self.model.parameters[name])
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
