"""Whether an equilibrium is stable for every value of some delays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._bifurcation.axis import Budget, OutOfWork, sweep
from epidelay._bifurcation.delay_cover import PhasedEquation, uncovered
from epidelay._bifurcation.pencils import Pencils, Route
from epidelay._codegen.derivatives import Differentiator
from epidelay._errors import InputError, NumericsError
from epidelay._model.evaluate import evaluate
from epidelay._model.model import Model
from epidelay._model.system import names_in, symbol
from epidelay._stability.conservation import conservation_of
from epidelay._stability.equilibria import structural_zeros
from epidelay._stability.field import field_of, parameter_values
from epidelay._stability.graphs import components
from epidelay._stability.kernels import Kernel
from epidelay._stability.roots import rightmost_roots

_CANDIDATES = 48
_LARGEST_DENOMINATOR = 24


@dataclass(frozen=True)
class AllDelays:
    """`holds` is True if proved, False with delays at which it is unstable as `witness`, and else None."""

    holds: bool | None
    explanation: str
    witness: Mapping[str, float] | None = None


def lag_parameters(model: Model) -> tuple[str, ...]:
    """The parameters that say how far back the model looks, and stand nowhere else in its equations."""
    system = model._system
    looks = [*system.lags, *(argument for memory in system.memories for argument in memory.arguments)]
    shapes = [memory.arguments[1] for memory in system.memories if memory.kind == "gamma"]
    names = names_in(*looks) - names_in(*system.rhs, *system.sources, *shapes)
    return tuple(name for name in model.parameters if name in names)


def stable_for_all_delays(model: Model, state: ArrayLike, delays: Sequence[str] | None = None) -> AllDelays:
    """Whether the equilibrium `state` is stable whatever the values of `delays` (default: `lag_parameters`).

    It is if it is stable at the model's own delays and no delays at all put a root on the imaginary axis.
    """
    x = np.asarray(state, dtype=np.float64)
    names = lag_parameters(model) if delays is None else tuple(delays)
    if others := [name for name in names if name not in lag_parameters(model)]:
        return AllDelays(None, f"{others[0]} is not only a delay in this model, so the test does not apply.")
    with np.errstate(all="ignore"):
        try:
            linearisation = field_of(model).linearise(x, parameter_values(model))
            now = rightmost_roots(linearisation, 1, structural_zeros=structural_zeros(model, x))
        except NumericsError as error:
            return AllDelays(None, str(error))
        if now.stability == "unstable":
            return refuted({name: model.parameters[name] for name in names})
        if now.stability == "marginal" or not now.verified:
            return AllDelays(
                None, "Its linearisation does not decide its stability at the model's own delays."
            )
        return _covered(model, x, names)


def _covered(model: Model, x: Floats, names: tuple[str, ...]) -> AllDelays:
    field, p = field_of(model), parameter_values(model)
    longer = _shortest_allowed(model, names, np.array([[model.parameters[name] or 1.0 for name in names]]))
    if conservation_of(model.with_parameters(longer)).transit is not None:
        return AllDelays(None, "The equilibrium moves with the delays, because they enter a conserved total.")
    pencils = Pencils.about(field, x[None], p[None])
    proved = True
    for states in components(pencils.magnitudes()[0] != 0):
        equation, periods = _phased(model, pencils.block(states), names)
        if equation is None:
            continue
        for turn, centres in enumerate(uncovered(equation)):
            if len(centres) and turn % 6 == 5 and (witness := _witness(model, x, names, centres, periods)):
                return refuted(witness)
        proved &= not len(centres)
    if proved:
        return AllDelays(
            True, "No root can reach the imaginary axis, at any frequency and any phase of the delays."
        )
    if witness := _witness_by_trial(model, x, names, float(pencils.reach()[0])):
        return refuted(witness)
    return AllDelays(
        None, "No unstable delays were found, but the test that covers every delay did not close."
    )


def refuted(witness: dict[str, float]) -> AllDelays:
    where = ", ".join(f"{name} = {value:.7g}" for name, value in witness.items())
    return AllDelays(False, f"It is unstable at {where}." if where else "It is unstable.", witness)


def _phased(model: Model, block: Pencils, names: tuple[str, ...]) -> tuple[PhasedEquation | None, Floats]:
    """The block with each lag as a constant plus whole multiples of `names`/`periods`, if any vary."""
    forms = [_lag_form(model, block, term.route, names) for term in block.terms]
    kernels, slopes = tuple(kernel for kernel, _ in forms), [row for _, row in forms]
    if all(kernel is not None and not any(row) for kernel, row in zip(kernels, slopes, strict=True)):
        return None, np.ones(len(names))
    periods = np.array([math.lcm(*(row[j].denominator for row in slopes)) for j in range(len(names))], float)
    matrices = np.zeros((len(kernels), block.size, block.size))
    for matrix, term in zip(matrices, block.terms, strict=True):
        matrix[term.rows, term.columns] = term.values[0]
    multiples = np.rint(np.array(slopes, dtype=np.float64) * periods)
    return PhasedEquation(_without_conserved(matrices), kernels, multiples), periods


def _lag_form(
    model: Model, block: Pencils, route: Route, names: tuple[str, ...]
) -> tuple[Kernel | None, list[Fraction]]:
    """A route's kernel when `names` are 0, and its lag's rational slope in each; else None."""
    system, (tap, memories) = model._system, route
    irregular = (None, [Fraction(0)] * len(names))
    if names_in(*(argument for index in memories for argument in system.memories[index].arguments)) & set(
        names
    ):
        return irregular
    lag, symbols = sympy.S.Zero if tap is None else system.delayed[tap].lag, list(map(symbol, names))
    slopes = Differentiator(symbols).gradient(lag)
    if names_in(*slopes.values()) & set(names) or not lag.is_polynomial(*symbols):
        return irregular
    values = [evaluate(slopes[j], model.parameters) if j in slopes else 0.0 for j in range(len(names))]
    fractions = [Fraction(value).limit_denominator(_LARGEST_DENOMINATOR) for value in values]
    if any(
        abs(fraction - value) > 1e-15 * abs(value) for fraction, value in zip(fractions, values, strict=True)
    ):
        return irregular
    kernel = block.kernel(route, 0)
    varying = sum(value * model.parameters[name] for value, name in zip(values, names, strict=True))
    return Kernel(kernel.lag - varying, kernel.gammas, kernel.widths), fractions


def _without_conserved(matrices: Floats) -> Floats:
    """Eliminate a state for each w with w·Aₖ = 0 for every k, and with it a root that is always zero."""
    while (size := matrices.shape[-1]) > 1:
        rows = np.hstack(list(matrices))
        rows = rows / (np.abs(rows).max(axis=0) + 1e-300)
        sizes = np.abs(rows).max(axis=1) + 1e-300
        vectors, values, _ = np.linalg.svd(rows / sizes[:, None], full_matrices=False)
        if values[-1] > 1e-14 * values[0]:
            break
        lost = int(np.abs(vectors[:, -1]).argmax())
        weights, kept = vectors[:, -1] / sizes, np.arange(size) != lost
        matrices = (matrices - matrices[:, :, lost, None] * weights / weights[lost])[:, kept][:, :, kept]
    return matrices


def _pencils(model: Model, x: Floats, names: tuple[str, ...], delays: Floats) -> Pencils:
    p = np.tile(parameter_values(model), (len(delays), 1))
    p[:, [list(model.parameters).index(name) for name in names]] = delays
    return Pencils.about(field_of(model), np.tile(x, (len(delays), 1)), p)


def _witness(
    model: Model, x: Floats, names: tuple[str, ...], centres: Floats, periods: Floats
) -> dict[str, float] | None:
    """Delays with an unstable root: climb Re λ from the delays that the doubtful boxes stand for."""
    centres = centres[np.linspace(0, len(centres) - 1, min(len(centres), _CANDIDATES)).astype(int)]
    omega = centres[:, :1]
    laps = np.random.default_rng(0).random(centres[:, 1:].shape) < 0.2
    delays, roots = (centres[:, 1:] + 2 * np.pi * laps) * periods / omega, 1j * omega[:, 0]
    samples = np.arange(len(delays))
    for _ in range(8):
        nudged = [delays + 1e-6 / omega * unit for unit in np.eye(len(names))]
        pencils = _pencils(model, x, names, np.concatenate([delays, *nudged]))
        roots = pencils.roots_near(samples, roots)
        unstable = (roots.real > 1e-7 * np.abs(roots)) & (np.abs(roots) > 1e-6 * omega[:, 0])
        if witness := _shortest_allowed(model, names, delays[unstable]):
            return witness
        shifts = pencils.newton_step(
            samples, roots, *(samples + len(samples) * (j + 1) for j in range(len(names)))
        )
        slopes = np.array(shifts[1:]).real.T * omega / 1e-6
        climb = np.nan_to_num(slopes / np.linalg.norm(slopes, axis=1, keepdims=True))
        distance = np.nan_to_num(np.abs(roots.real) / np.linalg.norm(slopes, axis=1))[:, None]
        delays = np.maximum(delays + climb * np.minimum(distance + 0.05 / omega, 0.5 / omega), 0)
    return None


def _witness_by_trial(
    model: Model, x: Floats, names: tuple[str, ...], reach: float
) -> dict[str, float] | None:
    """For kernels and irregular lags, whose phases the boxes do not track."""
    directions = np.vstack([np.ones(len(names)), np.eye(len(names))]) if len(names) > 1 else np.ones((1, 1))
    delays = (np.geomspace(0.1, 1000, 25)[:, None, None] * directions / reach).reshape(-1, len(names))
    try:
        found = sweep(_pencils(model, x, names, delays), Budget(1e7 / (25 + len(x) ** 2)))
    except OutOfWork:
        return None
    return _shortest_allowed(model, names, delays[found.unstable > 0])


def _shortest_allowed(model: Model, names: tuple[str, ...], delays: Floats) -> dict[str, float] | None:
    for row in delays[np.argsort(delays.sum(axis=1))]:
        witness = dict(zip(names, row.tolist(), strict=True))
        try:
            model.with_parameters(witness)
        except InputError:
            continue
        return witness
    return None
