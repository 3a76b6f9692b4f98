"""`noise`: whether an equilibrium withstands the model's noise, and how much it can take."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from epidelay._arrays import Floats
from epidelay._errors import InputError, NotApplicableError, suggestion
from epidelay._integrate.stochastic.constants import noisy_constants
from epidelay._model.model import Model
from epidelay._model.ranges import Vary, checked_ranges
from epidelay._model.system import TIME
from epidelay._moments.critical import Scan, scanned
from epidelay._moments.reasons import scan_reason, verdict_reason
from epidelay._moments.verdict import BOUNDED, MeanSquare, mean_square
from epidelay._result import Result
from epidelay._stability.equilibria import Equilibria, Kind, find_equilibria, kind_of
from epidelay._stability.field import require_autonomous
from epidelay._stability.running_totals import steady_study

__all__ = ["NoiseAnalysis", "mean_square", "noise"]
_NOTABLE_ERROR = 1e-5


@dataclass(frozen=True, eq=False)
class Judged:
    kind: Kind
    x: Floats
    verdict: MeanSquare


@dataclass(frozen=True, repr=False, eq=False)
class NoiseAnalysis(Result):
    """The verdict on the linearisation about the equilibrium of kind `equilibrium`, at `state`.

    `mean_square_stable` is None when there is no plain yes or no, and `reason` says why. `gain` is under 1
    exactly when second moments stay bounded. `variance` is the stationary one, if the noise does not vanish
    at the equilibrium. `critical` is the least value in the varied range at which the verdict changes.
    """

    _presenter = "noise"

    model: Model
    equilibrium: str
    state: Mapping[str, float]
    mean_square_stable: bool | None
    reason: str
    gain: float | None
    variance: Mapping[str, float] | None
    critical: float | None
    critical_reason: str | None
    warnings: tuple[str, ...]
    _judged: tuple[Judged, ...]  # every equilibrium, the chosen one first
    _scan: Scan | None

    def _payload(self) -> dict[str, Any]:
        entries = [_entry(self.model, judged) for judged in self._judged]
        crossings = self._scan.crossings if self._scan else ()
        return {
            **entries[0],
            "critical": self.critical,
            "critical_reason": self.critical_reason,
            "crossings": [
                {"value": c.value, "stability": "lost" if c.loses else "gained"} for c in crossings
            ],
            "others": entries[1:],
        }


@steady_study
def noise(model: Model, *, vary: Vary | None = None, equilibrium: str | None = None) -> NoiseAnalysis:
    """Decide the mean-square stability of the model's linearisation, with its delays and memories.

    `vary={"sigma": (0, 2)}` also finds the critical value; `{"sigma1,sigma2": (0, 2)}` gives several
    parameters one value. `equilibrium` is the kind to study; by default, one that is stable without noise.
    """
    _require_steady_noise(model)
    varied = None if vary is None else _checked_vary(model, vary)
    if equilibrium is not None and equilibrium not in get_args(Kind):
        raise InputError(f"equilibrium is '{equilibrium}'. {suggestion(str(equilibrium), get_args(Kind))}")
    found = find_equilibria(model)
    judged = _ranked(model, found, equilibrium)
    chosen = judged[0]
    scan = None if varied is None else scanned(model, chosen.x, found.structural_zeros(chosen.x), *varied)
    return NoiseAnalysis(
        model=model,
        **_entry(model, chosen),
        critical=scan.crossings[0].value if scan and scan.crossings else None,
        critical_reason=scan_reason(scan) if scan else None,
        warnings=tuple(_cautions(model, found, judged)),
        _judged=tuple(judged),
        _scan=scan,
    )


def _entry(model: Model, judged: Judged) -> dict[str, Any]:
    def by_state(values: Floats) -> dict[str, float]:
        return dict(zip(model.states, values.tolist(), strict=True))

    verdict = judged.verdict
    return {
        "mean_square_stable": verdict.stable,
        "equilibrium": judged.kind,
        "state": by_state(judged.x),
        "reason": verdict_reason(verdict),
        "gain": verdict.gain,
        "variance": None if verdict.variance is None else by_state(verdict.variance),
    }


def _ranked(model: Model, found: Equilibria, kind: str | None) -> list[Judged]:
    """Those stable without noise first; among equals the endemic ones, then those the noise leaves alone."""

    def rank(judged: Judged) -> tuple[object, ...]:
        verdict = judged.verdict
        drift = {"unstable": 2, "marginal": 1}.get(verdict.outcome, 0)
        return judged.kind != kind, drift, judged.kind != "endemic", not verdict.noise_vanishes

    kinds = [kind_of(model._system, x) for x in found.points]
    if not kinds or (kind is not None and kind not in kinds):
        raise NotApplicableError(
            f"No {f'{kind} ' if kind else ''}equilibrium was found at these parameter values, so there is "
            "nothing to linearise about. Use analyze to list the equilibria, or simulate with paths."
        )
    endemic = noisy_constants(model)[-len(model.states) :]
    verdicts = (mean_square(model, x, zeros=found.structural_zeros(x), endemic=endemic) for x in found.points)
    return sorted(map(Judged, kinds, found.points, verdicts), key=rank)


def _cautions(model: Model, found: Equilibria, judged: Sequence[Judged]) -> Iterator[str]:
    chosen = judged[0]
    if any(other.verdict.outcome in (*BOUNDED, "noise-unstable") for other in judged[1:]):
        yield "Another equilibrium is stable without noise, and may be where paths go. It is listed too."
    if chosen.verdict.error > _NOTABLE_ERROR:
        yield f"The gain and any variance have a relative error of about {chosen.verdict.error:.1g}."
    if found.family_at(chosen.x):
        yield "This equilibrium is one of a continuum, and the verdict may differ at the others."
    if chosen.verdict.variance is not None and model._system.nonnegative:
        spreads = chosen.verdict.variance**0.5
        wide = [
            name for name, x, spread in zip(model.states, chosen.x, spreads, strict=True) if 3 * spread > x
        ]
        if wide:
            yield (
                f"The fluctuations of {', '.join(wide[:6])} reach zero within three standard deviations, "
                "where the linearisation is a poor guide. Compare with simulate --paths."
            )


def _require_steady_noise(model: Model) -> None:
    system = model._system
    if not system.noise:
        raise NotApplicableError(
            f'The model has no noise. Add a [noise] table with a line such as {model.states[0]} = "sigma*'
            f'{model.states[0]}", or use analyze for its stability without noise.'
        )
    require_autonomous(model)
    for source in system.noise:
        if any(amplitude.has(TIME) for amplitude in source.amplitudes):
            raise NotApplicableError(
                f"noise.{source.name} depends on t, so it has no mean-square verdict. Simulate with paths, "
                "or replace the part that depends on t by a constant."
            )


def _checked_vary(model: Model, vary: Vary) -> tuple[list[str], float, float]:
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(
            "Vary one range here. To move several parameters together, join their names: "
            '--vary sigma1,sigma2=0:2, or in Python vary={"sigma1,sigma2": (0, 2)}.'
        )
    ((joined, ends),) = vary.items()
    ranges = checked_ranges(model, {name.strip(): ends for name in str(joined).split(",")})
    low, high = next(iter(ranges.values()))
    return list(ranges), low, high
