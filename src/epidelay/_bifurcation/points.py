"""The thresholds as they are reported: each once, with its normal form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epidelay._arrays import Floats
from epidelay._bifurcation.normal_form import first_lyapunov
from epidelay._bifurcation.survey import Event, Survey, ThresholdKind
from epidelay._execution.interrupt import check_interrupt
from epidelay._stability.equilibria import Kind, kind_of


@dataclass(frozen=True)
class Threshold:
    """A value of the parameter at which roots of an equilibrium cross the imaginary axis.

    `direction` is 1 if they cross to the right as the parameter rises, -1 if to the left, and 0 at a fold.
    `frequency` and `lyapunov` belong to Hopf points. At a transcritical point, `invading` names the absent
    states that can grow on one side of it, and `backward` says if their branch leaves on the other side.
    """

    value: float
    kind: ThresholdKind
    equilibrium: Kind
    state: Mapping[str, float]
    changes_stability: bool
    frequency: float | None
    lyapunov: float | None
    direction: int
    invading: tuple[str, ...]
    backward: bool | None
    multiplicity: int


def thresholds_of(surveys: Sequence[Survey]) -> tuple[Threshold, ...]:
    """Where branches meet, the point is given to the one with fewer non-zero states."""
    found: list[Threshold] = []
    for survey in sorted(surveys, key=lambda survey: survey.branch.face.support.sum()):
        earlier = list(found)
        for event in survey.events:
            check_interrupt()
            (x,), (v,) = survey.branch.at(np.array([event.s]))
            if is_genuine(survey, event, v) and not any(
                _same(other, survey, event, x, v) for other in earlier
            ):
                found.append(_threshold(surveys, survey, event, x, v))
    return tuple(sorted(found, key=lambda threshold: (threshold.value, threshold.frequency or 0.0)))


def is_genuine(survey: Survey, event: Event, v: Floats) -> bool:
    """A rate of exactly 0 at the end of a range leaves a zero root, but no branch crosses there."""
    space = survey.branch.face.space
    if (
        event.kind == "hopf"
        or not space.system.nonnegative
        or space.low[0] != 0
        or v[0] > 1e-11 * space.span_at(v)[0]
    ):
        return True
    infected = np.isin(event.states, space.system.infected).any()
    return bool(infected and not survey.branch.face.support[event.states].any() and survey.branch.is_level)


def _same(other: Threshold, survey: Survey, event: Event, x: Floats, v: Floats) -> bool:
    face = survey.branch.face
    if abs(other.value - v[0]) > 1e-7 * face.space.span_at(v)[0] or (other.kind == "hopf") != (
        event.kind == "hopf"
    ):
        return False
    sizes = np.abs(x)
    sizes[face.free] += 0.01 * face.sizes
    near = (np.abs(np.array(list(other.state.values())) - x) <= 1e-4 * sizes).all()
    return bool(near and abs((other.frequency or 0.0) - event.frequency) <= 1e-6 * event.frequency)


def _threshold(surveys: Sequence[Survey], survey: Survey, event: Event, x: Floats, v: Floats) -> Threshold:
    branch, space = survey.branch, survey.branch.face.space
    before, after = survey.sides(event)
    sense = event.sense if event.kind == "hopf" or before == after else int(np.sign(after - before))
    direction = 0 if event.kind == "fold" else sense * branch.heading(event.s)
    lyapunov = None
    if event.kind == "hopf" and event.multiplicity == 1:
        conserved = branch.face.structural_zeros > 0
        lyapunov = first_lyapunov(space.field, x, space.parameters(v), event.frequency, conserved=conserved)
    invades = event.kind == "transcritical" and not branch.face.support[event.states].any()
    invades &= space.system.nonnegative
    side = _side_of_new_branch(surveys, survey, x, v) if invades else None
    return Threshold(
        value=float(v[0]) if abs(v[0]) > 1e-15 * -space.low[0] else 0.0,
        kind=event.kind,
        equilibrium=kind_of(space.system, x),
        state=dict(zip(space.model.states, (x + 0.0).tolist(), strict=True)),
        changes_stability=(before == 0) != (after == 0),
        frequency=event.frequency if event.kind == "hopf" else None,
        lyapunov=lyapunov,
        direction=direction,
        invading=tuple(space.model.states[i] for i in event.states) if invades else (),
        backward=None if side is None else side != direction,
        multiplicity=event.multiplicity,
    )


def _side_of_new_branch(surveys: Sequence[Survey], own: Survey, x: Floats, v: Floats) -> int | None:
    """1 if a branch that ends at (x, v) leaves it towards higher values, and -1 if towards lower."""
    for branch in (survey.branch for survey in surveys if survey is not own):
        curve = branch.curve
        for ending, index, outward in zip(curve.endings, (0, -1), (1, -1), strict=True):
            end_x, end_v = branch.face.split(ending.y)
            close = abs(end_v[0] - v[0]) < 1e-7 * branch.face.space.span_at(v)[0]
            if ending.reason == "zero" and close and np.allclose(end_x, x, rtol=1e-4, atol=0):
                return 1 if outward * curve.tangents[index, -1] > 0 else -1
    return None
