from typing import Annotated

import typer

from epidelay._cli.options import Json, ModelName, Scenario, Settings, chosen_model
from epidelay._cli.output import show
from epidelay._errors import InputError


def command(
    model: ModelName,
    latex: Annotated[bool, typer.Option("--latex", help="Print a document for pdflatex.")] = False,
    scenario: Scenario = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Show the stability analysis as it is done by hand."""
    from epidelay import derive

    if latex and as_json:
        raise InputError("--latex and --json: give only one. The JSON has the document under the key latex.")
    result = derive(chosen_model(model, scenario, settings))
    show(result, as_json=as_json, text=result.latex if latex else None)
