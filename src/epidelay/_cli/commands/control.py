from typing import Annotated

import typer

from epidelay._cli import options
from epidelay._cli.output import show


def command(
    model: options.ModelName,
    vary: options.Vary = None,
    keep: Annotated[
        list[str] | None,
        typer.Option("--keep", metavar="TARGET", help='"I <= 10", "R0 < 1" or stable. Repeatable.'),
    ] = None,
    after: Annotated[
        float | None, typer.Option("--after", metavar="T", help="Hold the target from T on. Default: 0.")
    ] = None,
    until: Annotated[float | None, typer.Option("--until", metavar="T", help="Hold it up to T.")] = None,
    cost: Annotated[
        list[str] | None,
        typer.Option("--cost", metavar="NAME=PRICE", help="With two --vary: each one's price, or a formula."),
    ] = None,
    points: Annotated[
        int | None, typer.Option("--points", metavar="N", help="Values to scan along each range.")
    ] = None,
    scenario: options.Scenario = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the least effort, or the cheapest mix of two, that meets a target.

    Example: epidelay control vaccination-treatment --vary r=1:10 --keep "R0 < 1"
    """
    from epidelay._studies.control.control import control
    from epidelay._studies.control.costs import cost_from_flags

    result = control(
        options.chosen_model(model, scenario, settings),
        vary=options.parsed_ranges("--vary", vary),
        keep=keep or (),
        after=after,
        until=until,
        cost=cost_from_flags(cost or []),
        points=points,
        workers=workers,
        scheduler=scheduler,
    )
    show(result, as_json=as_json, plot=plot)
    if result.value is None:
        raise typer.Exit(1)
