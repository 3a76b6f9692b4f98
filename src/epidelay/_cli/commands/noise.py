from typing import Annotated

import typer

from epidelay._cli.options import Json, ModelName, Plot, Scenario, Settings, chosen_model, parsed_ranges
from epidelay._cli.output import show

Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="NAME=LOW:HIGH",
        help="Find the critical value in this range. Join names to move them together: sigma1,sigma2=0:2.",
    ),
]
Equilibrium = Annotated[
    str | None,
    typer.Option(
        "--equilibrium",
        metavar="KIND",
        help="endemic, disease-free or other. Default: one that is stable without noise.",
    ),
]


def command(
    model: ModelName,
    vary: Vary = None,
    equilibrium: Equilibrium = None,
    scenario: Scenario = None,
    settings: Settings = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Decide mean-square stability under noise, and find the critical intensity."""
    from epidelay import noise

    chosen = chosen_model(model, scenario, settings)
    result = noise(chosen, vary=parsed_ranges("--vary", vary) or None, equilibrium=equilibrium)
    show(result, as_json=as_json, plot=plot)
