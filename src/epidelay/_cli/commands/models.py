import json

from epidelay._cli.options import Json
from epidelay._present.blocks import Heading, Paragraph, as_text


def command(as_json: Json = False) -> None:
    """List the built-in models and their scenarios."""
    from epidelay import models

    catalog = models()
    if as_json:
        entries = [
            {
                "name": name,
                "title": model.name,
                "description": model.description,
                "source": model.source,
                "states": model.states,
                "scenarios": model.scenarios,
            }
            for name, model in catalog.items()
        ]
        print(json.dumps({"models": entries, "warnings": []}))
        return
    for name, model in catalog.items():
        lines = [f"{model.name}. States: {', '.join(model.states)}.", model.source]
        lines += [f"Scenarios: {', '.join(model.scenarios)}."] if model.scenarios else []
        print(as_text([Heading(name), *map(Paragraph, lines)]), end="\n\n")
