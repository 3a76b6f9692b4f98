from typing import Annotated

import typer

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

_OBSERVE = "What a column measures: I, new(incidence), total(incidence), rho*new(incidence). Repeatable."
_FREE = "What to estimate, with any bounds: beta,gamma=0.1:2,history.I. Repeatable."


def command(
    model: ModelName,
    file: File,
    observe: Annotated[list[str] | None, typer.Option("--observe", metavar="COL=EXPR", help=_OBSERVE)] = None,
    free: Annotated[list[str] | None, typer.Option("--free", metavar="NAMES", help=_FREE)] = None,
    start: Annotated[str | None, typer.Option("--start", metavar="DATE", help="The date of t = 0.")] = None,
    end: Annotated[str | None, typer.Option("--end", metavar="DATE", help="The last date to fit.")] = None,
    likelihood: Annotated[
        str, typer.Option("--likelihood", metavar="NAME", help="normal, poisson or negative-binomial.")
    ] = "normal",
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
        likelihood=likelihood,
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
