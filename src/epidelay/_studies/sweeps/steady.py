"""R0 and stability at one set of parameter values, by the fast numerical routes."""

from dataclasses import dataclass

from epidelay._arrays import Floats
from epidelay._errors import NotApplicableError, NumericsError
from epidelay._model.model import Model
from epidelay._stability.equilibria import Equilibria, find_equilibria, kind_of
from epidelay._stability.reproduction import reproduction_at, reproduction_of
from epidelay._stability.roots import rightmost_roots
from epidelay._stability.running_totals import without_running_totals
from epidelay._studies.sweeps.linear_rest import only_disease_free_state

EQUILIBRIA = ("endemic", "disease-free")


class NoEquilibriumError(NotApplicableError):
    """None of the wanted kind was found, which is an answer and not a failure of the numerics."""


@dataclass(frozen=True)
class Rightmost:
    root: complex
    stability: str
    kind: str
    several: bool  # there were others of this kind


def require_infected(model: Model) -> None:
    if not model.infected:
        raise NotApplicableError(
            "R0, and the words endemic and disease-free, need to know which states are infected. Add a line "
            'such as infected = ["I"] to the model.'
        )


def reproduction_number(model: Model) -> float:
    state = only_disease_free_state(model)
    found = reproduction_of(model) if state is None else reproduction_at(model, state)
    if found.value is None:
        raise NotApplicableError(f"There is no R0: {found.reason}")
    return found.value


def most_stable(model: Model, kind: str = "") -> Rightmost:
    """The rightmost root of the most stable equilibrium of a kind.

    With no `kind`: endemic if there is one, else disease-free, else any other.
    """
    model = without_running_totals(model)
    found = find_equilibria(model, prove=False)
    for wanted in (kind,) if kind else (*EQUILIBRIA, "other"):
        if chosen := _most_stable_of(model, found, wanted):
            return chosen
    raise NoEquilibriumError(f"No {kind} equilibrium was found.".replace("  ", " "))


def danger_below_threshold(model: Model) -> str | None:
    """Why the disease, or a cycle, may go on although R0 < 1."""
    model = without_running_totals(model)
    found = find_equilibria(model, prove=False)
    healthy = _most_stable_of(model, found, "disease-free")
    if healthy and healthy.stability == "unstable":
        how = "solutions oscillate away from it" if healthy.root.imag else "something that R0 omits can grow"
        return f'the disease-free state is unstable: {how}. Add --keep "stable(disease-free)".'
    if any(kind_of(model._system, x) == "endemic" for x in found.points):
        return "there is an endemic equilibrium too, so a large enough outbreak may persist."
    return None


def _most_stable_of(model: Model, found: Equilibria, kind: str) -> Rightmost | None:
    points = [x for x in found.points if kind_of(model._system, x) == kind]
    if kind == "disease-free":  # an extinct population is free of disease too, but is not what is meant
        points = [x for x in points if x.any()] or points
    roots = sorted((_rightmost(found, x) for x in points), key=lambda each: each[0].real)
    # One that solutions leave without oscillating, such as a state that a strain can invade, is no rival.
    roots = [(root, verdict) for root, verdict in roots if root.imag or verdict != "unstable"] or roots[:1]
    return Rightmost(*roots[0], kind, len(roots) > 1) if roots else None


def _rightmost(found: Equilibria, x: Floats) -> tuple[complex, str]:
    linearisation = found.conservation.field.linearise(x, found.conservation.parameters)
    spectrum = rightmost_roots(linearisation, 1, structural_zeros=found.structural_zeros(x))
    if not spectrum.verified:
        raise NumericsError(
            "The rightmost root could not be verified; a delay may be too long for the search."
        )
    return complex(spectrum.roots[0] if len(spectrum.roots) else spectrum.abscissa), spectrum.stability
