from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epidelay._cli import options
from epidelay._cli.output import show
from epidelay._errors import InputError, SimulationError
from epidelay._execution.progress import announce
from epidelay._files import protect_inputs

if TYPE_CHECKING:
    from epidelay import Ensemble, Solution


def command(
    model: options.ModelName,
    until: Annotated[float, typer.Option(metavar="T", help="The time to stop at.")],
    every: Annotated[
        float | None, typer.Option(metavar="DT", help="Output interval. Default: T/1000.")
    ] = None,
    rtol: Annotated[
        float | None, typer.Option(metavar="X", help="Relative tolerance. Default: 1e-8.")
    ] = None,
    atol: Annotated[
        float | None, typer.Option(metavar="X", help="Absolute tolerance. Default: none.")
    ] = None,
    max_step: Annotated[float | None, typer.Option(metavar="DT", help="The longest step allowed.")] = None,
    paths: Annotated[int | None, typer.Option(metavar="N", help="Turn noise on, with N paths.")] = None,
    seed: options.Seed = 0,
    dt: Annotated[float | None, typer.Option("--dt", metavar="DT", help="The step of noisy paths.")] = None,
    below: Annotated[
        list[str] | None,
        typer.Option(metavar="STATE=LEVEL", help="Give the share of noisy paths that fall below a level."),
    ] = None,
    scenario: options.Scenario = None,
    settings: options.Settings = None,
    output: options.Output = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Solve a model and write its trajectory as CSV."""
    from epidelay import simulate

    protect_inputs(output, model=model)
    chosen = options.chosen_model(model, scenario, settings)
    given: dict[str, Any] = {"every": every, "atol": atol, "max_step": max_step, "paths": paths, "dt": dt}
    given |= {"seed": seed, "below": _levels(below), "workers": workers, "scheduler": scheduler}
    given |= {} if rtol is None else {"rtol": rtol}
    try:
        run = simulate(chosen, until=until, **given)
    except SimulationError as error:
        if error.solution is not None and len(error.solution.t):
            _deliver(error.solution, output, as_json, plot, stopped=str(error))
        raise
    _deliver(run, output, as_json, plot)


def _deliver(
    run: Solution | Ensemble,
    output: Path | None,
    as_json: bool,
    plot: Path | None,
    stopped: str | None = None,
) -> None:
    from epidelay import Solution

    if output is not None:
        run.to_csv(output)
        announce(f"Wrote {output}{', as far as the simulation got' if stopped else ''}.")
    if not isinstance(run, Solution) and not as_json and output is None:
        announce(run._notes())
    text = run.to_csv() if output is None and not as_json else None
    show(run, as_json=as_json, plot=plot, text=text, error=stopped)


def _levels(texts: list[str] | None) -> dict[str, float] | None:
    from epidelay._model.expressions import constant

    levels = {}
    for text in texts or ():
        state, equals, level = text.partition("=")
        if not equals:
            raise InputError(f"--below {text}: write STATE=LEVEL, as in --below I=0.01.")
        levels[state.strip()] = constant(f"--below {text}", level)
    return levels or None
