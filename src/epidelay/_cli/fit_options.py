"""The arguments with which `fit` and `report` describe a fit."""

from typing import Annotated

import typer

_OBSERVE = "What a column measures: I, new(incidence), total(incidence), rho*new(incidence). Repeatable."
_FREE = "What to estimate, with any bounds: beta,gamma=0.1:2,history.I. Repeatable."
_LIKELIHOOD = "normal (the default), poisson or negative-binomial."

Observe = Annotated[list[str] | None, typer.Option("--observe", metavar="COL=EXPR", help=_OBSERVE)]
Free = Annotated[list[str] | None, typer.Option("--free", metavar="NAMES", help=_FREE)]
Start = Annotated[str | None, typer.Option("--start", metavar="DATE", help="The date of t = 0.")]
End = Annotated[str | None, typer.Option("--end", metavar="DATE", help="The last date to fit.")]
Likelihood = Annotated[str | None, typer.Option("--likelihood", metavar="NAME", help=_LIKELIHOOD)]
