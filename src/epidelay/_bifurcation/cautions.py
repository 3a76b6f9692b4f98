"""What a survey of branches could not settle, in words."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from epidelay._bifurcation.branch import Branch
from epidelay._bifurcation.branch_search import MOST_BRANCHES
from epidelay._bifurcation.space import Space
from epidelay._bifurcation.survey import Survey
from epidelay._errors import NumericsError
from epidelay._stability.equilibria import kind_of
from epidelay._stability.roots import count_unstable

_MOST_CHECKS = 12
_NARROWEST = 1e-7  # of the parameter's value
_NEGLIGIBLE = 1e-5  # of the range


def cautions(space: Space, surveys: Sequence[Survey]) -> list[str]:
    found = []
    if not surveys:
        found.append(f"No equilibrium was found for any value of {space.names[0]} in the range.")
    if space.width[0] < _NARROWEST * abs(space.generic[0]):
        found.append(
            f"The range of {space.names[0]} is so narrow that rounding may hide or misname a threshold. "
            "Widen it: thresholds are solved to full accuracy in any range."
        )
    if len(surveys) >= MOST_BRANCHES:
        found.append(f"Only the first {MOST_BRANCHES} branches of equilibria were followed.")
    if any(survey.branch.face.family_dimension for survey in surveys):
        found.append(
            "Some equilibria form a continuum. One member was followed, the nearest to the history; the "
            "others may have other thresholds."
        )
    for survey in surveys:
        found += [*_lost_ends(survey.branch), *_unsettled(survey), *_kinks(survey)]
    return list(dict.fromkeys(found))


def disagreements(surveys: Sequence[Survey]) -> Iterator[str]:
    """Check the stretches against a second, independent count of their unstable roots."""
    for survey in surveys:
        space = survey.branch.face.space
        known = [stretch for stretch in survey.stretches if stretch.is_exact]
        for stretch in sorted(known, key=lambda stretch: stretch.unstable)[:_MOST_CHECKS]:
            s = 0.47 * stretch.start + 0.53 * stretch.end
            (x,), (v,) = survey.branch.at(np.array([s]))
            try:
                count = count_unstable(space.field.linearise(x, space.parameters(v)))
            except NumericsError:
                continue
            if count != stretch.unstable and stretch.end - stretch.start > 1e-4:
                yield (
                    f"On {_named(survey.branch, s)}, the crossings found imply {stretch.unstable} unstable "
                    f"roots {_place(survey.branch, s, s)}, but a direct count gives {count}. A threshold "
                    "near there may be missing; try a narrower range."
                )
                break


def _named(branch: Branch, s: float) -> str:
    kind = kind_of(branch.face.space.system, branch.at(np.array([s]))[0][0])
    return "a branch of equilibria" if kind == "other" else f"the {kind} branch"


def _place(branch: Branch, start: float, end: float) -> str:
    low, high = (f"{value:.7g}" for value in np.sort(branch.at(np.array([start, end]))[1][:, 0]))
    name = branch.face.space.names[0]
    return f"at {name} = {low}" if low == high else f"for {name} between {low} and {high}"


def _at_range_end(branch: Branch, start: float, end: float) -> bool:
    """Whether a part is a mere sliver at an end of the range, or at a pole where the branch runs off."""
    space, values = branch.face.space, branch.at(np.array([start, end]))[1]
    poles = [ending.y[-1:] for ending in branch.curve.endings if ending.reason == "escaped"]
    return any(
        (np.abs(values - v) < _NEGLIGIBLE * space.span_at(v)).all() for v in (space.low, space.high, *poles)
    )


def exits(surveys: Sequence[Survey]) -> Iterator[str]:
    for branch in (survey.branch for survey in surveys):
        space = branch.face.space
        for _, v, states in branch.exits:
            advice = (
                " The history sets how many people are in transit through the delays, and it leaves too "
                "few in that state."
            )
            yield (
                f"At {space.names[0]} = {v[0]:.7g}, {space.model.states[states[0]]} reaches zero on "
                f"{_named(branch, branch.curve.length / 2)} and would turn negative, so the branch ends "
                f"there.{advice if space.conservation.transit else ''}"
            )


def _lost_ends(branch: Branch) -> Iterator[str]:
    for ending, s in zip(branch.curve.endings, (0.0, branch.curve.length), strict=True):
        if ending.reason == "lost" and not _at_range_end(branch, s, s):
            yield (
                f"Continuation of {_named(branch, s)} stopped {_place(branch, s, s)}, where it is singular "
                "or not smooth. Thresholds beyond that point may be missing."
            )


def _unsettled(survey: Survey) -> Iterator[str]:
    branch = survey.branch
    if survey.skipped:
        start, end = survey.skipped[0][0], max(end for _, end in survey.skipped)
        yield (
            f"Hopf points of {_named(branch, (start + end) / 2)} were not sought "
            f"{_place(branch, start, end)}: the delays are so long beside the model's rates that there are "
            "too many roots to follow."
        )
    elif unknown := [stretch for stretch in survey.stretches if stretch.stability == "unknown"]:
        start, end = unknown[0].start, unknown[-1].end
        yield (
            f"The stability of {_named(branch, (start + end) / 2)} is undecided "
            f"{_place(branch, start, end)}: roots stay on the imaginary axis, or the equations have no "
            "derivative there."
        )
    elif doubts := [doubt for doubt in survey.doubts if not _at_range_end(branch, *doubt)]:
        start, end = doubts[0][0], max(end for _, end in doubts)
        yield (
            f"On {_named(branch, (start + end) / 2)}, the crossings found could not be matched with the "
            f"counts of unstable roots {_place(branch, start, end)}. Thresholds there may be missing; try a "
            "narrower range."
        )


def _kinks(survey: Survey) -> Iterator[str]:
    for before, after in itertools.pairwise(survey.stretches):
        at_corner = any(abs(before.end - s) < 1e-6 for s in survey.branch.curve.corners)
        explained = any(abs(before.end - event.s) < 1e-5 for event in survey.events)
        if at_corner and not explained and before.stability != after.stability:
            yield (
                f"The stability of {_named(survey.branch, before.end)} changes "
                f"{_place(survey.branch, before.end, before.end)}, at a kink in the equations: the roots "
                "jump across the imaginary axis there, so it is not listed as a Hopf point."
            )
