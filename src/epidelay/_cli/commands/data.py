from typing import Annotated

import typer

from epidelay._cli.options import Json, Output, Plot
from epidelay._cli.output import show
from epidelay._cli.table_options import Dates, Decimal, Encoding, File, Sheet, SumRows, Time, Where
from epidelay._files import protect_inputs


def command(
    file: File,
    where: Where = None,
    column: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="COL", help="Keep this column. Repeatable. Default: all numbers."),
    ] = None,
    sum_rows: SumRows = False,
    time: Time = None,
    dates: Dates = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: Output = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Read a table of cases, and print it as it was understood."""
    from epidelay import data

    protect_inputs(output, data=file)
    table = data(
        file,
        where=where,
        column=column,
        time=time,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        sum_rows=sum_rows,
    )
    text = table.to_csv(output) if output or not as_json else ""
    show(table, as_json=as_json, plot=plot, text=None if output else text)
