import typer

from epidelay._cli.options import Json, ModelName, Scenario, Scheduler, Seed, Settings, Workers, chosen_model
from epidelay._cli.output import show


def command(
    model: ModelName,
    scenario: Scenario = None,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Confirm or refute the claims in a model file. Exits with 1 if any is refuted."""
    from epidelay import check

    result = check(chosen_model(model, scenario, settings), seed=seed, workers=workers, scheduler=scheduler)
    show(result, as_json=as_json)
    if result.refuted:
        raise typer.Exit(1)
