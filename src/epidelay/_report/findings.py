"""The report's opening: what was found, in a few plain sentences."""

from collections import Counter
from collections.abc import Iterator, Sequence

from epidelay._bifurcation.orbits import Orbits
from epidelay._bifurcation.thresholds import Threshold, Thresholds
from epidelay._present.blocks import Caution, assignments, number
from epidelay._present.orbits import shown_state
from epidelay._report import choices
from epidelay._report.parts import Failure, Section
from epidelay._report.study import Study
from epidelay._stability.analysis import Analysis
from epidelay._studies.claims.check import Check
from epidelay._studies.fitting.result import Fit

_MOST_CLAIMS = 4
_MOST_VALUES = 6
_MOST_WARNINGS = 5
_STEEP = 10
_OPENING_SECTIONS = ("equilibria", "simulation", "fit")


def findings(study: Study, fit: Fit | Failure | None) -> Iterator[str]:
    if study.analysis is None:
        yield (
            "The model depends on time, so it is only simulated. For R0, equilibria and thresholds, replace "
            "its pulses, or the terms in t, by constant rates."
        )
    elif isinstance(study.analysis, Analysis):
        yield _fate(study.analysis)
        yield from filter(None, (_changes(study, scan) for scan in study.found))
        yield from _quiet_delays(study)
    if isinstance(study.claims, Check):
        yield from _claims(study.claims)
    if isinstance(fit, Fit):
        yield _estimates(fit)


def cautions(study: Study, sections: Sequence[Section]) -> list[str]:
    """The warnings about the model as it stands, every failure, and a pointer to the other warnings."""
    found, elsewhere = [], []
    if isinstance(analysis := study.analysis, Analysis):
        found += [f.explanation for f in (analysis._nonnegativity, analysis._boundedness) if f.holds is False]
    for section in sections:
        texts = [part.text for part in section.parts if isinstance(part, Caution)]
        if section.key in _OPENING_SECTIONS:
            found += texts[:_MOST_WARNINGS]
        if set(texts) - set(found):
            elsewhere.append(f"“{section.title}”")
        reasons = (part.reason for part in section.parts if isinstance(part, Failure))
        found += [f"“{section.title}” could not be completed. {reason}" for reason in reasons]
    pointer = [f"See also the warnings under {_joined(elsewhere)}."] if elsewhere else []
    return [*dict.fromkeys(found), *pointer]


def _joined(words: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if words[1:] else words[0]


def _fate(analysis: Analysis) -> str:
    """Only what local stability shows: a stable state attracts what starts near it."""
    equilibria, model = analysis.equilibria, analysis.model
    stable = {e.kind: e for e in equilibria if e.stability == "stable"}
    if not model.infected:
        return f"{_tally(analysis)} The model names no infected states, so there is no R0."
    r0 = "There is no R0 for this model." if analysis.r0 is None else f"R0 = {number(analysis.r0, 4)}."
    free = [e for e in equilibria if e.kind == "disease-free"]
    endemic = [e for e in equilibria if e.kind == "endemic"]
    if "endemic" in stable:
        levels = assignments({name: stable["endemic"].state[name] for name in model.infected}, 4, 3)
        if "disease-free" in stable:
            return (
                f"{r0} The start matters: a few cases die out, but an endemic state ({levels}) is stable too."
            )
        count = sum(e.stability == "stable" for e in endemic)
        others = f" It is one of {count}, so the start matters." * (count > 1)
        persists = "persists" if all(e.stability == "unstable" for e in free) else "can persist"
        return f"{r0} The disease {persists}: the endemic state ({levels}) is locally stable.{others}"
    if "disease-free" in stable and not (analysis.r0 or 0) > 1:
        return f"{r0} A few cases die out: the disease-free state is locally stable."
    if any(e.stability is None for e in equilibria) or not equilibria:
        return f"{r0} Whether the disease persists cannot be told from the equilibria."
    invades = "A few cases multiply, and no" if (analysis.r0 or 0) > 1 else "No"
    if endemic and all(e.stability == "unstable" for e in equilibria):
        cycling = any(e.roots and e.roots[0].imag for e in endemic)
        how = ": the endemic state gives way to oscillations" * cycling
        return f"{r0} {invades} equilibrium{' found' * (not analysis.complete)} is stable{how}."
    if free and free[0].stability == "marginal" and not endemic:
        return f"{r0} The disease is on the edge of dying out: the disease-free state is marginal."
    if free and not endemic and (analysis.r0 or 0) > 1:
        return f"{r0} A few cases grow into an outbreak, but no endemic state was found for it to settle in."
    return f"{r0} The equilibria do not show what becomes of the disease; see the simulation below."


def _tally(analysis: Analysis) -> str:
    stable = [e for e in analysis.equilibria if e.stability == "stable"]
    count = len(analysis.equilibria)
    found = f"{count or 'No'} {'equilibrium was' if count <= 1 else 'equilibria were'} found"
    if any(e.family for e in analysis.equilibria):
        return "There are infinitely many equilibria."
    if len(stable) == 1:
        return f"{found}, and ({assignments(stable[0].state, 4, 4)}) is locally stable."
    return f"{found}; {len(stable) or 'none'} can be shown to be locally stable." if count else f"{found}."


def _changes(study: Study, scan: Thresholds) -> str:
    points = [point for point in scan.thresholds if point.changes_stability]
    hopfs = [point for point in points if point.kind == "hopf"]
    sentences = [_exchange(scan, point) for point in points if point.kind != "hopf"][:3]
    if hopfs:
        sentences.append(_onset(scan.parameter, hopfs[0]))
        if hopfs[1:]:
            values = [number(point.value, 4) for point in hopfs[1 : 1 + _MOST_VALUES]]
            more = ["later"] * bool(hopfs[1 + _MOST_VALUES :])
            sentences.append(f"Stability switches again at {_joined(values + more)}.")
        if scan is study.cycling and isinstance(study.cycles, Orbits):
            sentences += _size(study.cycles)
    return " ".join(sentences)


def _onset(name: str, point: Threshold) -> str:
    side = "rises above" if point.direction > 0 else "falls below"
    value = number(point.value, 4)
    if point.lyapunov and point.lyapunov < 0:
        return f"Cycles begin as {name} {side} {value}, and grow gently."
    # Only a supercritical Hopf point is known to have stable cycles beyond it.
    manner = ", abruptly: the small cycles there are unstable" if point.lyapunov else ""
    return f"{_state(point)} gives way to oscillations as {name} {side} {value}{manner}."


def _state(point: Threshold) -> str:
    return "An equilibrium" if point.equilibrium == "other" else f"The {point.equilibrium} state"


def _exchange(scan: Thresholds, point: Threshold) -> str:
    name, value = scan.parameter, number(point.value, 4)
    if point.kind == "fold":
        return f"At {name} = {value}, a stable state meets an unstable one and both vanish."
    side = "rises above" if point.direction > 0 else "falls below"
    if point.equilibrium == "endemic" and 0 < len(point.invading) <= _MOST_VALUES:
        absent = _joined(point.invading)
        return f"The endemic state without {absent} is invaded by {absent} as {name} {side} {value}."
    backward = ", in a backward bifurcation" if point.backward else ""
    return f"{_state(point)} loses stability as {name} {side} {value}{backward}."


def _size(cycles: Orbits) -> list[str]:
    state, stable = shown_state(cycles), [orbit for orbit in cycles.orbits if orbit.stability == "stable"]
    if not stable:
        return []
    widest = max(stable, key=lambda orbit: orbit.max[state] - orbit.min[state])
    before = [o.max[state] for o in stable if abs(o.value - widest.value) > 1e-3 * abs(widest.value)]
    if before and widest.max[state] > _STEEP * max(before) > 0:  # its size is not that at the rounded value
        return [
            f"The stable cycles grow steeply as {cycles.parameter} nears {number(widest.value, 4)}, where "
            f"the peak of {state} reaches {number(widest.max[state], 2)} on the last one found."
        ]
    unit = cycles.model.time_unit
    return [
        f"On the largest stable cycle found, at {cycles.parameter} = {number(widest.value, 4)}, {state} "
        f"swings between {number(widest.min[state], 3)} and {number(widest.max[state], 3)} with a period of "
        f"{number(widest.period, 3)}{f' {unit}' if unit else ''}."
    ]


def _quiet_delays(study: Study) -> Iterator[str]:
    quiet = [scan for scan in study.found if not choices.changes_in(scan)]
    if quiet:
        ranges = [f"{s.parameter} from {number(s.range[0])} to {number(s.range[1])}" for s in quiet]
        alone = ", each alone" * bool(quiet[1:])
        yield f"No change of stability was found for {_joined(ranges, 'or')}{alone}."


def _claims(checked: Check) -> Iterator[str]:
    tally = Counter(claim.verdict for claim in checked.claims)
    counts = [
        f"{tally[verdict]} {verdict}" for verdict in ("confirmed", "refuted", "undecided") if tally[verdict]
    ]
    shown = checked.refuted[:_MOST_CLAIMS]
    some = f" The first {len(shown)} refuted follow." if shown != checked.refuted else ""
    yield f"Of the model's claims: {_joined(counts)}.{some}"
    yield from (f"Refuted: “{claim.says}”" for claim in shown)


def _estimates(fit: Fit) -> str:
    estimates = {**fit.estimates, **({"R0": fit.r0} if fit.r0 else {})}
    parts = []
    for name, estimate in estimates.items():
        low, high = ("no limit" if end is None else number(end, 3) for end in (estimate.low, estimate.high))
        parts.append(f"{name} = {number(estimate.value, 4)} ({low} to {high})")
    return (
        f"Fitted to the data, with 95% intervals: {_joined(parts)}. The other findings are for the model's "
        "own values, not these."
    )
