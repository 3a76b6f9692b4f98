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
    """Follow the periodic orbits born at Hopf points: periods, extremes and stability."""
    from epidelay import orbits

    result = orbits(chosen_model(model, scenario, settings), vary=parsed_ranges("--vary", vary))
    show(result, as_json=as_json, plot=plot)
