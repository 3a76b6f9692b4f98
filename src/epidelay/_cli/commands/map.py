from epidelay._cli.options import Json, ModelName, Plot, Scenario, Settings, Vary, chosen_model, parsed_ranges
from epidelay._cli.output import show


def command(
    model: ModelName,
    vary: Vary = None,
    scenario: Scenario = None,
    settings: Settings = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Map two parameters: where the disease dies out, settles or cycles. Give --vary twice."""
    from epidelay import stability_map

    result = stability_map(chosen_model(model, scenario, settings), vary=parsed_ranges("--vary", vary))
    show(result, as_json=as_json, plot=plot)
