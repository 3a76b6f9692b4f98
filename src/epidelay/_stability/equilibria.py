"""A model's equilibria: proved complete where exact algebra can do it, and else found numerically."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._errors import NotApplicableError
from epidelay._model.model import Model
from epidelay._model.system import System
from epidelay._stability.conservation import Conservation, conservation_of
from epidelay._stability.graphs import Mask
from epidelay._stability.running_totals import without_running_totals
from epidelay._stability.steady.balance import Balance
from epidelay._stability.steady.exact import exact_equilibria
from epidelay._stability.steady.families import Family, family_beside, flat_directions, represented
from epidelay._stability.steady.numerical import search
from epidelay._stability.steady.polynomials import TOO_LARGE, NoProofError
from epidelay._stability.steady.transit import start_values

Kind = Literal["disease-free", "endemic", "other"]
_QUICK_STARTS, _THOROUGH_STARTS = 12, 96


@dataclass(frozen=True, eq=False)
class Equilibria:
    """`points` holds the isolated equilibria and one member of each of the `families`, disease-free first.

    In a model that conserves something, the isolated ones are those with the history's totals.
    """

    points: tuple[Floats, ...]
    complete: bool
    families: tuple[Family, ...]
    conservation: Conservation
    doubt: str = ""  # why the list is not proved complete

    def family_at(self, x: Floats) -> Family | None:
        return next((family for family in self.families if np.array_equal(family.point, x)), None)

    def structural_zeros(self, x: Floats) -> int:
        """How many zero roots one of `points` has merely because other equilibria lie beside it."""
        family = self.family_at(x)
        return len(self.conservation) + (family.dimension if family else 0)


def find_equilibria(model: Model, *, prove: bool = True) -> Equilibria:
    """Every equilibrium (every non-negative one, unless the model allows negative states).

    `prove=False` skips the exact algebra and uses fewer starts, for callers in a loop.
    """
    conservation = conservation_of(model)
    everywhere = np.ones(len(model.states), dtype=bool)
    if not prove:
        return _searched(model, conservation, everywhere, _QUICK_STARTS)
    found = _searched(model, conservation, everywhere, _THOROUGH_STARTS)
    if found.families:
        return dataclasses.replace(found, doubt="a family has infinitely many members")
    try:
        exact = exact_equilibria(model, conservation)
    except NoProofError as error:
        return dataclasses.replace(found, doubt=str(error))
    except RecursionError:
        return dataclasses.replace(found, doubt=TOO_LARGE)
    with np.errstate(all="ignore"):
        extra = [x for x in found.points if not any(np.allclose(x, y, rtol=1e-6, atol=0) for y in exact)]
        extra = [x for x in extra if not len(flat_directions(Balance(conservation), x))]
    doubt = "exact algebra and the numerical search disagree" if extra else ""
    return Equilibria(_ordered(model._system, exact + extra), not extra, (), conservation, doubt)


def disease_free_equilibria(model: Model) -> Equilibria:
    """The equilibria with no infection, by the numerical search alone."""
    healthy = np.ones(len(model.states), dtype=bool)
    healthy[list(model._system.infected)] = False
    return _searched(model, conservation_of(model), healthy, _QUICK_STARTS)


def kind_of(system: System, x: ArrayLike) -> Kind:
    infected = np.asarray(x)[list(system.infected)]
    if not len(infected) or (infected < 0).any():
        return "other"
    return "endemic" if infected.any() else "disease-free"


def endemic_state(model: Model) -> Floats:
    """What `endemic(X)` means: the endemic equilibrium, or of several the stable one with most infection.

    Stability is judged with the delays at zero, so that the choice does not jump as a delay varies.
    A running total has no such value, and gets NaN.
    """
    rest = without_running_totals(model)
    system = rest._system
    if not system.infected:
        raise NotApplicableError(
            'endemic() needs to know which states are infected. Add a line such as infected = ["I"].'
        )
    for prove in (False, True):
        found = find_equilibria(rest, prove=prove)
        if endemic := [x for x in found.points if kind_of(system, x) == "endemic"]:
            infected = list(system.infected)
            state = np.full(len(model.states), np.nan)
            state[np.isin(model.states, rest.states)] = max(
                endemic, key=lambda x: (is_stable_undelayed(found, x), x[infected].sum())
            )
            return state
    raise NotApplicableError(
        "endemic() has no value: the model has no endemic equilibrium at these parameter values. "
        "Change the parameters, or write a number in its place."
    )


def structural_zeros(model: Model, x: ArrayLike) -> int:
    """How many zero roots the equilibrium x owes to conserved quantities and to a family through it."""
    conservation = conservation_of(model)
    x = np.asarray(x, dtype=np.float64)
    values = np.linalg.svd(np.nan_to_num(conservation.jacobian(x)), compute_uv=False)
    family = None if values[-1] > 1e-9 * values[0] else family_beside(conservation, x)
    return len(conservation) + (family.dimension if family else 0)


def with_point(found: Equilibria, x: Floats) -> Equilibria:
    """`found` and the equilibrium x, which has other totals than the history."""
    family = family_beside(found.conservation, x)
    families = (family, *found.families) if family else found.families
    return Equilibria(
        (x, *found.points), found.complete and not family, families, found.conservation, found.doubt
    )


def is_stable_undelayed(found: Equilibria, x: Floats, among: Mask | None = None) -> bool:
    """Whether no eigenvalue of the Jacobian at rest, kept to the states `among`, is clearly positive."""
    jacobian = found.conservation.field.jacobian(x, found.conservation.parameters)
    if among is not None:
        jacobian = jacobian[np.ix_(among, among)]
    if not np.isfinite(jacobian).all():
        return False
    values = np.linalg.eigvals(jacobian)
    return bool((values.real <= 1e-9 * np.abs(values).max(initial=0.0)).all())


def healthy_start(model: Model) -> Floats | None:
    """The history at t = 0 with the infected states set to zero; None if it depends on endemic()."""
    try:
        start = start_values(model)[1]
    except NotApplicableError:
        return None
    start[list(model._system.infected)] = 0.0
    return start


def _searched(model: Model, conservation: Conservation, allowed: Mask, starts: int) -> Equilibria:
    with np.errstate(all="ignore"):
        balance = Balance(conservation)
        points, families = search(balance, allowed, _typical(model), starts)
        if families and (start := healthy_start(model)) is not None:
            families = [
                represented(conservation, family, _start_for(model, family, start)) for family in families
            ]
    points += [family.point for family in families]
    return Equilibria(
        _ordered(model._system, points), False, tuple(families), conservation, "no proof was asked for"
    )


def _start_for(model: Model, family: Family, healthy: Floats) -> Floats:
    """The history, with the infected at zero only where the family has them at zero."""
    infected = list(model._system.infected)
    given = start_values(model)[1][infected]
    start = healthy.copy()
    start[infected] = np.where(given * family.point[infected] > 0, given, family.point[infected])
    return start


def _typical(model: Model) -> Floats:
    """A size for each state to scatter starts about: the history's largest, since outbreaks start small."""
    sizes = [abs(start) for start in model._initial if isinstance(start, float)]
    if len(sizes) < len(model._initial) and (start := healthy_start(model)) is not None:
        sizes += np.abs(start[np.isfinite(start)]).tolist()
    return np.full(len(model._initial), max(sizes, default=0.0) or 1.0)


def _ordered(system: System, points: list[Floats]) -> tuple[Floats, ...]:
    def rank(x: Floats) -> tuple[object, ...]:
        kind = kind_of(system, x)
        is_empty = kind == "disease-free" and not x.any()
        return (kind != "disease-free", is_empty, x[list(system.infected)].sum(), *x.tolist())

    return tuple(sorted((x + 0.0 for x in points), key=rank))
