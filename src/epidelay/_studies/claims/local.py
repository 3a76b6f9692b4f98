"""Claims of local stability, at one equilibrium and one set of parameter values."""

from epidelay._arrays import Complexes, Floats
from epidelay._present.blocks import number
from epidelay._stability.roots import count_unstable
from epidelay._studies.claims.case import Case
from epidelay._studies.claims.statements import LocalStability
from epidelay._studies.claims.verdict import Verdict


def stability(case: Case, x: Floats, claim: LocalStability) -> Verdict:
    """A thorough case accepts instability only if the argument principle counts an unstable root too."""
    spectrum = case.spectrum(x, 3)
    found, where = spectrum.stability, f"The equilibrium {case.shown(x)}"
    root = (
        f"its rightmost root is {number(spectrum.roots[0], 9)}"
        if len(spectrum.roots)
        else "no root is near the axis"
    )
    computed = {"stability": found, "state": case.named(x), "roots": spectrum.roots}
    if found != "unstable" and not spectrum.verified:
        return Verdict(None, f"{where} has roots that could not all be accounted for.")
    if found == "unstable" and case.thorough and not count_unstable(case.linearisation(x)):
        return Verdict(None, f"{where} is too near the edge of stability to call: {root}.")
    if found == "marginal" and claim.stability != "marginal":
        text = f"{where} is marginal: {root}, so the linearisation does not decide its stability."
        return Verdict(None, text, computed=computed)
    among = " among the states with its conserved totals" * bool(len(case.equilibria.conservation))
    if case.equilibria.family_at(x):
        among = " to disturbances off the continuum of equilibria that it lies on"
    text = f"{where} is {found}{among * (found == 'stable')}: {root}."
    nearness = tuple(
        (1 if claim.stability == "stable" else -1) * value for value in _instability(spectrum.roots)
    )
    return Verdict(found == claim.stability, text, witness=case.model, computed=computed, nearness=nearness)


def _instability(roots: Complexes) -> tuple[float, ...]:
    """How near the roots are to a Hopf point, and to any crossing. Neither depends on the unit of time."""
    if not len(roots) or not roots.all():
        return ()
    damping = float((roots.real / abs(roots)).max())
    if damping == -1 and len(roots) > 1:  # real roots must meet before they can turn complex
        damping = float(-2 + roots[0].real / roots[1].real)
    return damping, float(roots[0].real / abs(roots).max())
