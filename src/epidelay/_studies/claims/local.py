"""Claims of local and mean-square stability, at one equilibrium and one set of parameter values."""

from epidelay._arrays import Floats
from epidelay._errors import NotApplicableError
from epidelay._model.system import TIME
from epidelay._present.blocks import number
from epidelay._stability import noise
from epidelay._stability.equilibria import kind_of
from epidelay._stability.moments.reasons import verdict_reason
from epidelay._stability.roots import count_unstable
from epidelay._studies.claims.case import Case
from epidelay._studies.claims.statements import LocalStability, MeanSquareStability
from epidelay._studies.claims.verdict import Verdict


def stability(case: Case, x: Floats, claim: LocalStability) -> Verdict:
    """A thorough case takes instability as shown only if the argument principle counts an unstable root too."""
    spectrum = case.spectrum(x)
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
    return Verdict(found == claim.stability, text, witness=case.model, computed=computed)


def mean_square(case: Case, x: Floats, claim: MeanSquareStability) -> Verdict:
    system = case.model._system
    if not system.noise or any(part.has(TIME) for source in system.noise for part in source.amplitudes):
        raise NotApplicableError("Mean-square stability needs a [noise] table that does not depend on t.")
    found = noise.mean_square(case.model, x, zeros=case.equilibria.structural_zeros(x))
    return Verdict(
        None if found.stable is None else found.stable == claim.stable,
        f"For the linearisation at {case.shown(x)}: {verdict_reason(found)}",
        witness=case.model,
        command=("noise", "--equilibrium", kind_of(system, x)),
        computed={"gain": found.gain},
    )
