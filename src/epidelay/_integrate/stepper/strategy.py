"""Choosing among three ways to step: within the shortest delay, over it, or with the stiff method.

Each is judged by its pace: the time gained for the effort of one plain explicit step. A way that loses is
tried again later, after a wait that doubles each time.
"""

from epidelay._codegen.pointers import Record, doubles, inlined, kernel

_WORTH_ITERATING = 4.0  # a step that needs its own output costs up to this many that do not
_REVIEW_EFFORT = 12
_LONGEST_PATIENCE = 1024
_FIRST_TRIAL = 200
_CRAWL = 10  # steps still to go, for each one taken
_FLAT = 30  # a step that moves the state by fewer tolerances than this is as good as at rest


@inlined
def stiff_cost(s: Record) -> float:
    """Roughly how many explicit steps one stiff step costs: its slopes, solves and last factorisation."""
    slopes = (42 + s.size / 3) * s.slope_cost
    return (slopes + 20.0 * s.size * s.size + 1.5 * s.factor_work) / (s.stage_count * s.slope_cost)


@kernel
def reset_strategy(s: Record) -> None:
    s.stiff = s.held_until = s.overlapped = s.factor_work = 0
    s.patience = s.hold_patience = 1
    s.next_trial, s.longest_step = _FIRST_TRIAL, 0.0
    s.votes, s.effort, s.reviewed_time = 0.0, 0.0, s.t


@inlined
def affordable(s: Record, h: float) -> float:
    """`h`, or the shortest delay if stepping over it would not pay."""
    if s.stiff or h <= s.shortest_lag:
        return h
    if s.steps < s.held_until or h < _WORTH_ITERATING * s.shortest_lag:
        return s.shortest_lag
    s.overlapped = 1
    return h


@kernel
def switch_method(s: Record) -> None:
    if s.stiff:
        s.patience = min(2 * s.patience, _LONGEST_PATIENCE)
    else:
        measured = s.effort > _REVIEW_EFFORT / 2
        s.explicit_pace = (s.t - s.reviewed_time) / s.effort if measured else s.previous_step
        s.greatest_radius = 0.0
    s.stiff, s.jacobian_stale = 1 - s.stiff, 1
    s.votes, s.effort, s.reviewed_time, s.overlapped = 0.0, 0.0, s.t, 0


@inlined
def _is_flat(s: Record) -> bool:
    for i in range(s.n):  # noqa: SIM110
        if s.h * abs(doubles(s.slopes)[i]) > _FLAT * doubles(s.scale)[i]:
            return False
    return True


@inlined
def vote(s: Record) -> None:
    """After an accepted explicit step: go stiff once stability or a delay keeps holding the steps back."""
    held_by_delay = s.proposed > 2 * s.h and abs(s.h - s.shortest_lag) < 1e-9 * s.h
    if not (held_by_delay or s.stiffness > 0.4 * s.stability):
        s.votes = max(0.0, s.votes - 1)
    elif s.until - s.t > 15 * stiff_cost(s) * s.h:
        s.votes += 5 * min(s.patience, 4) if _is_flat(s) else 0.25 if held_by_delay else 1.0
        if s.votes >= 6 * s.patience * stiff_cost(s):
            switch_method(s)


@inlined
def review(s: Record) -> None:
    if s.effort < _REVIEW_EFFORT * (stiff_cost(s) / 2 if s.stiff else 1.0):
        return
    pace = (s.t - s.reviewed_time) / s.effort
    if s.stiff:
        # What the explicit method managed, with credit for any easing of the stiffness since.
        s.greatest_radius = max(s.greatest_radius, s.radius)
        rival = min(s.explicit_pace * s.greatest_radius / s.radius, 0.5 * s.stability / s.radius)
        if s.held_until or s.h < _WORTH_ITERATING * s.shortest_lag:
            rival = min(rival, s.shortest_lag)
        if max(pace, 0.5 * s.h / stiff_cost(s)) < rival:
            switch_method(s)
    elif s.steps > s.next_trial * stiff_cost(s) / 3 and s.until - s.t > _CRAWL * s.steps * pace:
        # Round-off or lost order can hide stiffness from its estimate, so a crawl earns a trial too.
        s.next_trial = 2 * s.next_trial
        switch_method(s)
    elif s.overlapped and pace < s.shortest_lag and s.count > 2 * _REVIEW_EFFORT:
        s.hold_patience = min(2 * s.hold_patience, _LONGEST_PATIENCE)
        s.held_until = s.steps + 2 * _REVIEW_EFFORT * s.hold_patience
    s.effort, s.reviewed_time, s.overlapped = 0.0, s.t, 0
