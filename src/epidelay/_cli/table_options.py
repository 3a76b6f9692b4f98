"""The arguments with which `data` and `fit` read a table."""

from typing import Annotated

import typer

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx file, or the example, simulated-outbreak.")
]
Where = Annotated[
    list[str] | None, typer.Option("--where", metavar="COL=VALUE", help="Keep only these rows. Repeatable.")
]
SumRows = Annotated[bool, typer.Option("--sum-rows", help="Add up the rows that share a time.")]
Time = Annotated[str | None, typer.Option("--time", metavar="COL", help="The column that holds the time.")]
Dates = Annotated[
    str | None, typer.Option("--dates", metavar="FORM", help="day-first, month-first, year-first or serial.")
]
Decimal = Annotated[
    str | None, typer.Option("--decimal", metavar="MARK", help="The decimal mark: point or comma.")
]
Encoding = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="The text encoding, such as cp1251.")
]
Sheet = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")]
