import sys
from typing import Annotated

import typer

from epidelay._cli import options
from epidelay._cli.output import show


def command(
    model: options.ModelName,
    vary: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="NAME=LOW:HIGH:COUNT", help="A range and its points. Repeatable."),
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(
            "--measure",
            metavar="WHAT",
            help="r0, rightmost, frequency, peak(I), peak_time(I) or final(I). Repeatable.",
        ),
    ] = None,
    samples: Annotated[
        int | None, typer.Option("--samples", metavar="N", help="Take a quasi-random sample, not a grid.")
    ] = None,
    seed: options.Seed = 0,
    after: Annotated[float | None, typer.Option("--after", metavar="T", help="Seek peaks from T on.")] = None,
    until: Annotated[float | None, typer.Option("--until", metavar="T", help="Simulate up to T.")] = None,
    rtol: Annotated[float, typer.Option("--rtol", metavar="X", help="Relative tolerance.")] = 1e-8,
    atol: Annotated[float | None, typer.Option("--atol", metavar="X", help="Absolute tolerance.")] = None,
    prcc: Annotated[bool, typer.Option("--prcc", help="Partial rank correlations over the sample.")] = False,
    elasticities: Annotated[
        bool, typer.Option("--elasticities", help="Elasticities of R0. Needs no --vary.")
    ] = False,
    output: options.Output = None,
    resume: Annotated[bool, typer.Option("--resume", help="Complete an interrupted sweep's file.")] = False,
    scenario: options.Scenario = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Measure a model over many parameter values, and rank the parameters.

    Example: epidelay sweep sir --vary beta=0.1:0.5:50 --measure r0 --measure "peak(I)" --until 300
    """
    from epidelay._studies.sweeps.rows import csv_pieces
    from epidelay._studies.sweeps.sweep import sweep

    result = sweep(
        options.chosen_model(model, scenario, settings),
        vary=options.parsed_ranges("--vary", vary),
        measure=measure or (),
        samples=samples,
        seed=seed,
        after=after,
        until=until,
        rtol=rtol,
        atol=atol,
        prcc=prcc,
        elasticities=elasticities,
        output=output,
        resume=resume,
        workers=workers,
        scheduler=scheduler,
    )
    summary = as_json or prcc or elasticities or output is not None
    if not summary:
        sys.stdout.writelines(csv_pieces(result.columns, result.values, result.status))
    show(result, as_json=as_json, plot=plot, text=None if summary else "")
