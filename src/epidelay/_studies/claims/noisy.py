"""Claims of mean-square stability, which are about the linearisation at an equilibrium."""

import math

from epidelay._arrays import Floats
from epidelay._errors import NotApplicableError
from epidelay._model.model import Model
from epidelay._model.system import TIME, symbol
from epidelay._moments import noise
from epidelay._moments.critical import scanned
from epidelay._moments.reasons import scan_reason, verdict_reason
from epidelay._present.blocks import number
from epidelay._stability.equilibria import kind_of
from epidelay._studies.claims.case import Case, idle_parameters
from epidelay._studies.claims.numbers import rounding_hint
from epidelay._studies.claims.sampling import rounded
from epidelay._studies.claims.statements import Assertion, Critical, MeanSquareStability
from epidelay._studies.claims.verdict import Verdict


def mean_square(case: Case, x: Floats, claim: MeanSquareStability) -> Verdict:
    system = case.model._system
    _require_noise(case.model)
    endemic = [point for point in case.equilibria.points if kind_of(system, point) == "endemic"]
    zeros = case.equilibria.structural_zeros(x)
    found = noise.mean_square(case.model, x, zeros=zeros, endemic=endemic[0] if len(endemic) == 1 else None)
    return Verdict(
        None if found.stable is None else found.stable == claim.stable,
        f"For the linearisation at {case.shown(x)}: {verdict_reason(found)}",
        witness=case.model,
        command=("noise", "--equilibrium", kind_of(system, x)),
        computed={"gain": found.gain},
        nearness=() if found.gain is None else (found.gain if claim.stable else -found.gain,),
    )


def critical_noise(case: Case, x: Floats, claim: Critical) -> Verdict:
    model, name, value = case.model, claim.parameter, case.number(claim.value.expression)
    _require_noise(model)
    high = rounded(4 * abs(value), 2) or 1.0
    scan = scanned(model, x, case.equilibria.structural_zeros(x), [name], 0.0, high)
    command = ("noise", "--vary", f"{name}=0:{high:g}", "--equilibrium", kind_of(model._system, x))
    losses = [crossing.value for crossing in scan.crossings if crossing.loses]
    gains = [crossing.value for crossing in scan.crossings if not crossing.loses]
    if name not in model._system.delay_names and any(
        case.agrees(claim.value, gain, 1e-7 * gain) for gain in gains
    ):
        return Verdict(None, f"That is true only as {name} falls. {scan_reason(scan)}")
    if not losses:
        settled = all(verdict is not None and verdict.stable is not None for verdict in scan.verdicts)
        return Verdict(False if settled else None, scan_reason(scan), witness=model, command=command)
    nearest = min(losses, key=lambda loss: abs(loss - value))
    holds = case.agrees(claim.value, nearest, 1e-7 * nearest)
    hint = rounding_hint(case, claim.value, nearest)
    text = f"Mean-square stability of the linearisation is lost at {name} = {number(nearest, 9)}.{hint}"
    return Verdict(holds, text, witness=model, command=command, computed={"value": nearest})


def at_loudest(assertion: Assertion) -> Verdict | None:
    """Stability over ranges of intensities follows from stability at the largest of each.

    A source scaled by σ adds σ² times a positive operator to the one whose spectral radius is the gain.
    """
    claim, model = assertion.statement, assertion.model
    if not isinstance(claim, MeanSquareStability) or not claim.stable:
        return None
    loudest = {
        name: max(abs(span.low.value), abs(span.high.value)) for name, span in assertion.ranges.items()
    }
    if not all(math.isfinite(value) and _is_intensity(model, name) for name, value in loudest.items()):
        return None
    case = Case(model.with_parameters(loudest), thorough=True)
    verdicts = [mean_square(case, x, claim) for x in case.select(claim.subject)]
    if not verdicts or not all(verdict.holds for verdict in verdicts):
        return None
    text = "It holds with the noise at its strongest, and weaker noise only lowers the gain. "
    text += verdicts[0].evidence
    return Verdict(True, text, certificate="monotonicity in the noise", computed=verdicts[0].computed)


def _is_intensity(model: Model, name: str) -> bool:
    """The parameter does nothing but multiply whole sources of noise."""
    if name not in idle_parameters(model) or any(
        need.expression.has(symbol(name)) for need in model._system.requirements
    ):
        return False
    scaled = [
        source for source in model._system.noise if any(part.has(symbol(name)) for part in source.amplitudes)
    ]
    return not any((part / symbol(name)).has(symbol(name)) for source in scaled for part in source.amplitudes)


def _require_noise(model: Model) -> None:
    sources = model._system.noise
    if not sources or any(part.has(TIME) for source in sources for part in source.amplitudes):
        raise NotApplicableError("Mean-square stability needs a [noise] table that does not depend on t.")
