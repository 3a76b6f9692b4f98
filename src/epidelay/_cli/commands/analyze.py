from typing import Annotated

import typer

from epidelay._cli.options import Json, ModelName, Plot, Scenario, Settings, chosen_model
from epidelay._cli.output import show

Roots = Annotated[int, typer.Option("--roots", metavar="N", help="Roots to find for each equilibrium.")]


def command(
    model: ModelName,
    scenario: Scenario = None,
    settings: Settings = None,
    roots: Roots = 6,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Find R0, the equilibria and their stability."""
    from epidelay import analyze

    show(analyze(chosen_model(model, scenario, settings), roots=roots), as_json=as_json, plot=plot)
