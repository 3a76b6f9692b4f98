"""Mean-square verdicts in plain words."""

from epidelay._moments.critical import Scan
from epidelay._moments.verdict import BOUNDED, UNBOUNDED, MeanSquare, Outcome

_REASONS: dict[Outcome, str] = {
    "stable": "Mean-square stable: the noise gain is {gain}, below 1, so small deviations die away.",
    "stationary": "The noise does not vanish at this equilibrium, so paths never settle on it and "
    "mean-square stability does not apply. They fluctuate about it with a stationary variance.",
    "shifted": "Small deviations stay bounded in mean square (the noise gain is {gain}, below 1), but paths "
    "settle on a neighbouring equilibrium, since the noise changes a quantity that the equations leave free.",
    "noise-unstable": "Not mean-square stable: the equilibrium is stable without noise, but the noise gain "
    "is {gain}, above 1, so the mean square of a small deviation grows.",
    "wandering": "Not mean-square stable: the noise changes a quantity that nothing restores, such as a "
    "conserved total, so the variance grows without bound. To keep a total, let one source drive both ends "
    "of a flow: under [noise.name], give the two states opposite amplitudes.",
    "unstable": "Not mean-square stable: the equilibrium is unstable even without noise.",
    "marginal": "Not mean-square stable: without noise a characteristic root lies on the imaginary axis, so "
    "deviations do not die away in the linearisation.",
    "borderline": "Can't tell: the noise gain, {gain}, cannot be told from 1.",
    "unverified": "Can't tell: the characteristic roots could not all be accounted for.",
    "not-smooth": "Can't tell: the model has no linearisation here, because a term has a corner, a jump or "
    "an infinite slope, as sqrt(I) has at I = 0. Simulate with paths instead.",
    "too-large": "Can't tell: the noise couples too many states for an exact verdict. Simulate with paths "
    "instead.",
}


def verdict_reason(verdict: MeanSquare) -> str:
    gain = verdict.gain or 0.0
    return _REASONS[verdict.outcome].format(gain=f"{gain:.{12 if abs(gain - 1) < 1e-5 else 6}g}")


def scan_reason(scan: Scan) -> str:
    name, span = " = ".join(scan.names), f"from {scan.values[0]:g} to {scan.values[-1]:g}"
    outcomes = [verdict.outcome for verdict in scan.verdicts if verdict is not None]
    subject = "Mean-square stability" if _vanishes(scan) else "A bounded variance"
    absent = " The equilibrium does not exist in all of the range." * (len(outcomes) < len(scan.verdicts))
    if scan.crossings:
        changes = [f"{'lost' if c.loses else 'gained'} at {name} = {c.value:.9g}" for c in scan.crossings]
        return f"{subject} is {', then '.join(changes)}.{absent}"
    if not outcomes:
        return f"No critical value: the equilibrium does not exist for {name} {span}."
    if all(outcome in BOUNDED for outcome in outcomes):
        return f"No critical value: {subject.lower()} holds for {name} {span}.{absent}"
    if all(outcome == "unstable" for outcome in outcomes):
        return f"No critical value: the equilibrium is unstable even without noise for {name} {span}.{absent}"
    if all(outcome in (*UNBOUNDED, "marginal") for outcome in outcomes):
        return f"No critical value: {subject.lower()} fails for {name} {span}.{absent}"
    return f"No critical value was found for {name} {span}, but some of the range has no verdict.{absent}"


def _vanishes(scan: Scan) -> bool:
    return not any(verdict is not None and verdict.noise_vanishes is False for verdict in scan.verdicts)
