"""The thresholds of one parameter, in a table and in words."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from epidelay._present.blocks import Block, Heading, Paragraph, Table, assignments, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epidelay._bifurcation.thresholds import DelayVerdict, Threshold, Thresholds

KIND_NAMES = {"hopf": "Hopf", "transcritical": "transcritical", "fold": "fold"}
_MOST_ROWS, _MOST_MINOR_ROWS, _MOST_SENTENCES = 30, 6, 8
_DIGITS = 10


def blocks(result: Thresholds) -> list[Block]:
    name, (low, high) = result.parameter, result.range
    found: list[Block] = [Heading(f"Thresholds for {name} from {number(low)} to {number(high)}")]
    if not result.thresholds:
        found.append(Paragraph("There is no Hopf, transcritical or fold point in this range."))
    else:
        found += _listing(result)
    found += [Heading("Stable equilibria"), _intervals(result)]
    if result.all_delays:
        found += [Heading("For all delays"), *map(_verdict, result.all_delays)]
    return found


def figure(result: Thresholds) -> Figure:
    from epidelay._present.plots.thresholds import bifurcation_diagram

    return bifurcation_diagram(result)


def _listing(result: Thresholds) -> Iterator[Block]:
    """Hopf points that leave an equilibrium unstable are often many, and would bury the others."""
    minor = [point for point in result.thresholds if point.kind == "hopf" and not point.changes_stability]
    major = [point for point in result.thresholds if point.kind != "hopf" or point.changes_stability]
    first = sorted(major, key=lambda point: not point.changes_stability)[:_MOST_ROWS]
    shown = sorted(first, key=lambda point: point.value)
    if shown:
        yield _table(result.parameter, shown)
    else:
        yield Paragraph("No equilibrium changes its stability in this range.")
    if len(shown) < len(major):
        yield Paragraph(f"The table leaves out {len(major) - len(shown)} more, which --json lists.")
    telling = [point for point in shown if point.changes_stability or point.backward]
    for point in telling[:_MOST_SENTENCES]:
        yield Paragraph(
            f"At {result.parameter} = {number(point.value)}, {_meaning(point, result.model.infected)}"
        )
    if minor:
        yield Heading("Hopf points of equilibria that are unstable on both sides")
        yield _table(result.parameter, minor[:_MOST_MINOR_ROWS])
        if len(minor) > _MOST_MINOR_ROWS:
            yield Paragraph(f"--json lists {len(minor) - _MOST_MINOR_ROWS} more.")


def _table(parameter: str, points: list[Threshold]) -> Table:
    return Table(
        (parameter, "kind", "equilibrium", "as it rises", "frequency", "L1"),
        [
            (
                number(point.value, _DIGITS),
                KIND_NAMES[point.kind] + (f" (×{point.multiplicity})" if point.multiplicity > 1 else ""),
                point.equilibrium,
                _effect(point),
                number(point.frequency, _DIGITS),
                number(point.lyapunov),
            )
            for point in points
        ],
    )


def _effect(point: Threshold) -> str:
    if point.kind == "fold":
        return "stable meets unstable" if point.changes_stability else "both unstable"
    if point.changes_stability:
        return "loses stability" if point.direction > 0 else "gains stability"
    return f"{'more' if point.direction > 0 else 'fewer'} unstable roots"


def _equilibrium(kind: str) -> str:
    return "equilibrium" if kind == "other" else f"{kind} state"


def _meaning(point: Threshold, infected: tuple[str, ...]) -> str:
    unstable_side, stable_side = ("above", "below") if point.direction > 0 else ("below", "above")
    subject = f"the {_equilibrium(point.equilibrium)}"
    if point.kind == "hopf":
        return _hopf_meaning(point, subject, unstable_side)
    if point.kind == "fold":
        return f"{subject} meets an unstable one and both vanish, so past it the system jumps elsewhere."
    if not point.invading:
        return f"{subject} has a real root through zero, and is unstable {unstable_side} this value."
    is_outbreak = point.equilibrium == "disease-free" and bool(set(point.invading) & set(infected))
    invader = "infection" if is_outbreak else ", ".join(point.invading[:6])
    start = f"{invader} can invade {subject} {unstable_side} this value."
    if point.backward and is_outbreak:
        return (
            f"{start} This is a backward bifurcation: an endemic state exists {stable_side} it too, where "
            "R0 < 1, so bringing R0 just under 1 may not end an established epidemic."
        )
    if point.backward:
        return f"{start} This is a backward bifurcation: the new equilibrium lies {stable_side} it."
    return start if point.backward is None else f"{start} The new equilibrium grows from zero (forward)."


def _hopf_meaning(point: Threshold, subject: str, unstable_side: str) -> str:
    period = number(math.tau / point.frequency, 5) if point.frequency else "-"
    start = f"{subject} gives way to oscillation of period {period} {unstable_side} this value."
    if point.multiplicity > 1:
        return f"{start} Several pairs cross together, so L1 does not describe the cycles."
    if not point.lyapunov:
        return f"{start} L1 is zero or undefined, so it does not tell how the cycles grow."
    if point.lyapunov < 0:
        return f"{start} Small stable cycles grow gently (supercritical)."
    return f"{start} The small cycles are unstable, so the system jumps (subcritical)."


def _intervals(result: Thresholds) -> Block:
    if not result.stable_intervals:
        return Paragraph("No equilibrium was found to be stable anywhere in this range.")
    rows = []
    for interval in result.stable_intervals[:_MOST_ROWS]:
        others = [other for other in result.stable_intervals if other is not interval]
        overlaps = [(max(o.low, interval.low), min(o.high, interval.high)) for o in others]
        shared = [f"bistable from {number(a)} to {number(b)}" for a, b in overlaps if b - a > 1e-9 * abs(b)]
        ends = (number(end, _DIGITS) for end in interval[:2])
        rows.append((interval.equilibrium, *ends, "; ".join(itertools.islice(shared, 2))))
    return Table(("equilibrium", f"from {result.parameter}", "to", ""), rows)


def _verdict(verdict: DelayVerdict) -> Paragraph:
    subject = f"The {_equilibrium(verdict.equilibrium)} ({assignments(verdict.state, 5, 4)})"
    *first, last = verdict.delays
    delays = f"{', '.join(first)} and {last} together" if first else last
    if verdict.stable:
        return Paragraph(f"{subject} is stable for all values of {delays}. {verdict.explanation}")
    if verdict.stable is None:
        return Paragraph(
            f"{subject} may or may not be stable for all values of {delays}. {verdict.explanation}"
        )
    return Paragraph(f"{subject} is not stable for all values of {delays}. {verdict.explanation}")
