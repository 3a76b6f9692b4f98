"""The sections of a report. Each yields its command first, so that it still shows if the work fails."""

import math
from collections.abc import Iterator

from epidelay._bifurcation.orbits import Orbits
from epidelay._bifurcation.stability_map import stability_map
from epidelay._bifurcation.thresholds import Thresholds
from epidelay._derivation.derive import derive
from epidelay._errors import SimulationError
from epidelay._integrate.simulate import simulate
from epidelay._integrate.solution import Solution
from epidelay._model.model import Model
from epidelay._moments.noise import noise
from epidelay._present.blocks import Caution, Heading, Paragraph, number
from epidelay._present.plots.analysis import roots_figure
from epidelay._present.plots.trajectories import horizon, trajectory_figure
from epidelay._report import choices
from epidelay._report.equations import model_blocks
from epidelay._report.parts import Failure, Part, Picture, Topic, command, shortest
from epidelay._report.study import Study, attempt, require_time, time_limit
from epidelay._stability.analysis import Analysis, analyze
from epidelay._studies.claims.check import Check

Parts = Iterator[Part]
_MOST_SIDES = 8
_SIDES_SECONDS = 15.0
_SCANS_IN_A_MAP = 5
_MOST_STATES_DERIVED = 12
_PATHS = 400


def model_section(study: Study) -> Parts:
    yield from model_blocks(study.model)


def equilibria_section(study: Study) -> Parts:
    if (analysis := study.analysis) is None:
        return
    yield command("analyze", study.model)
    if isinstance(analysis, Failure):
        yield analysis
        return
    yield from analysis._blocks()
    if any(equilibrium.roots for equilibrium in analysis.equilibria):
        caption = "The rightmost characteristic roots. An equilibrium is stable if all lie left of the axis."
        yield Picture("roots", roots_figure(analysis), caption)


def _until(study: Study, analysis: Analysis | Failure | None) -> float:
    known = isinstance(analysis, Analysis) and any(equilibrium.roots for equilibrium in analysis.equilibria)
    return study.until or (horizon(analysis) if known else choices.plain_horizon(study.model))  # type: ignore[arg-type]


def _run(model: Model, until: float) -> tuple[Solution, list[str]]:
    """The solution, and why it ends early if it does."""
    try:
        with time_limit():
            return simulate(model, until=until), []
    except SimulationError as error:
        if error.solution is None or error.time <= 0:
            raise
        return error.solution, [str(error)]


def _trajectory(
    study: Study, model: Model, analysis: Analysis | Failure | None, name: str, caption: str
) -> Parts:
    until = _until(study, analysis)
    outcome = attempt(lambda: _run(model, until))
    may_cut = isinstance(analysis, Analysis) and not study.until
    if may_cut and not isinstance(outcome, Failure) and not outcome[1]:
        shorter = choices.active_horizon(outcome[0])
        if shorter < until:
            until, outcome = shorter, attempt(lambda: _run(model, shorter))
    yield command("simulate", model, "--until", shortest(until))
    if isinstance(outcome, Failure):
        yield outcome
        return
    run, stopped = outcome
    equilibria = analysis.equilibria if isinstance(analysis, Analysis) else ()
    yield Picture(name, trajectory_figure(run, equilibria), caption)
    yield from map(Caution, (*run.warnings, *stopped))


def simulation_section(study: Study) -> Parts:
    yield from _trajectory(
        study, study.model, study.analysis, "simulation", "The solution from the model's history."
    )


def thresholds_section(study: Study) -> Parts:
    for name, scan in study.scans.items():
        yield Topic(f"As {name} varies")
        yield command("thresholds", study.model, vary={name: study.spans[name]})
        if isinstance(scan, Failure):
            yield scan
            continue
        blocks = scan._blocks()
        yield from blocks[isinstance(blocks[0], Heading) :]
        if choices.changes_in(scan) and (scan is not study.cycling or isinstance(study.cycles, Failure)):
            yield Picture(f"equilibria-{name}", scan.plot(), f"The equilibria as {name} varies.")


def sides_section(study: Study) -> Parts:
    cases = [(scan, *side) for scan in study.found for side in choices.sides(scan)]
    most = max(2, min(_MOST_SIDES, int(_SIDES_SECONDS / (study.analysis_seconds + 1e-3))))
    for scan, value, stretch in cases[:most]:
        name = scan.parameter
        model = study.model.with_parameters({name: value})
        analysis = analyze(model)
        stable = dict.fromkeys(
            e.kind.replace("other", "steady") for e in analysis.equilibria if e.stability == "stable"
        )
        verdict = " and ".join(f"a stable {kind} state" for kind in stable) or "no stable equilibrium found"
        yield Topic(f"{name} = {number(value)}: {verdict}")
        caption = f"The solution at {name} = {number(value)}, {_position(scan, stretch)}."
        yield from _trajectory(study, model, analysis, f"simulation-{name}-{shortest(value)}", caption)
    if len(cases) > most:
        yield Paragraph(f"{len(cases) - most} further stretches between thresholds are not drawn.")


def _position(scan: Thresholds, stretch: choices.Span) -> str:
    low, high = (number(end, 4) for end in stretch)
    if stretch[0] == scan.range[0]:
        return f"below the threshold at {high}"
    if stretch[1] == scan.range[1]:
        return f"above the threshold at {low}"
    return f"between the thresholds at {low} and {high}"


def cycles_section(study: Study) -> Parts:
    if (scan := study.cycling) is None:
        return
    yield command("orbits", study.model, vary={scan.parameter: scan.range})
    if isinstance(cycles := study.cycles, Orbits):
        caption = f"The bifurcation diagram in {scan.parameter}: equilibria, and the extremes of each cycle."
        yield Picture("bifurcation-diagram", cycles.plot(), caption)
        yield from cycles._blocks()
    elif cycles is not None:
        yield cycles


def map_section(study: Study) -> Parts:
    if not study.plane:
        return
    yield command("map", study.model, vary=study.plane)
    require_time(_SCANS_IN_A_MAP * study.scan_seconds)
    with time_limit(share=2):
        result = stability_map(study.steady, vary=study.plane)
    yield Picture(
        "map", result.plot(), f"Which equilibrium is stable, in the plane of {' and '.join(study.plane)}."
    )
    yield from result._blocks()


def noise_section(study: Study) -> Parts:
    model = study.model
    if not model._system.noise:
        return
    until = _until(study, study.analysis)
    yield command(
        "simulate", model, "--until", shortest(until), "--paths", str(_PATHS), "--seed", str(study.seed)
    )
    with time_limit():
        ensemble = simulate(model, until=until, paths=_PATHS, seed=study.seed, workers=study.workers)
    yield Picture("noise", ensemble.plot(), "Noisy paths, with their mean and quantile bands.")
    yield from ensemble._blocks()
    if isinstance(study.analysis, Analysis) and study.analysis.equilibria:
        yield from _mean_square(model)


def _mean_square(model: Model) -> Parts:
    verdict, names = noise(model), choices.noise_names(model)
    largest, vary = max((abs(model.parameters[name]) for name in names), default=0.0), {}
    if verdict.gain and largest and math.isfinite(verdict.gain):  # the gain grows as the intensity squared
        vary = {",".join(names): (0.0, choices.round_up(2 * largest / math.sqrt(verdict.gain)))}
    yield Topic("Mean-square stability")
    yield command("noise", model, vary=vary)
    with time_limit():
        blocks = (noise(model, vary=vary) if vary else verdict)._blocks()
    yield from blocks[isinstance(blocks[0], Heading) :]


def claims_section(study: Study) -> Parts:
    if (checked := study.claims) is None:
        return
    yield command("check", study.model, *(("--seed", str(study.seed)) if study.seed else ()))
    if isinstance(checked, Check):
        yield from checked.claims
        yield from map(Caution, checked.warnings)
    else:
        yield checked


def derivation_section(study: Study) -> Parts:
    if study.analysis is None or len(study.steady.states) > _MOST_STATES_DERIVED:
        return
    yield command("derive", study.model)
    with time_limit():
        yield from derive(study.steady)._blocks()
