from typing import Annotated

import typer

from epidelay._cli.fit_options import End, Free, Likelihood, Observe, Start
from epidelay._cli.options import (
    Json,
    ModelName,
    Output,
    Plot,
    Scenario,
    Scheduler,
    Seed,
    Settings,
    Workers,
    chosen_model,
)
from epidelay._cli.output import show
from epidelay._cli.table_options import Dates, Decimal, Encoding, File, Sheet, SumRows, Time, Where
from epidelay._execution.progress import announce
from epidelay._files import protect_inputs


def command(
    model: ModelName,
    file: File,
    observe: Observe = None,
    free: Free = None,
    start: Start = None,
    end: End = None,
    likelihood: Likelihood = None,
    forecast: Annotated[
        float | None,
        typer.Option(
            "--forecast", metavar="T", help="How far to look ahead. Default: a quarter of the data."
        ),
    ] = None,
    starts: Annotated[
        int | None,
        typer.Option("--starts", metavar="N", help="Starts to try. Default: 10, or 20 with a delay."),
    ] = None,
    where: Where = None,
    sum_rows: SumRows = False,
    time: Time = None,
    dates: Dates = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    scenario: Scenario = None,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Output = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Estimate parameters from case data, with intervals. -o writes the fitted model."""
    from epidelay import data, fit
    from epidelay._studies.fitting.observables import observed_texts

    protect_inputs(output, model=model, data=file)
    chosen, texts = chosen_model(model, scenario, settings), observed_texts(observe)
    table = data(
        file,
        where=where,
        column=list(texts),
        time=time,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        sum_rows=sum_rows,
    )
    result = fit(
        chosen,
        table,
        observe=texts,
        free=free or (),
        start=start,
        end=end,
        likelihood=likelihood or "normal",
        forecast=forecast,
        starts=starts,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    show(result, as_json=as_json, plot=plot)
    if output is not None:
        result.model.save(output)
        announce(f"Wrote the fitted model to {output}.")
