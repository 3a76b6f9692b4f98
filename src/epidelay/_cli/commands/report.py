import dataclasses
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from epidelay._cli import fit_options, options, table_options
from epidelay._cli.output import show
from epidelay._execution.progress import announce
from epidelay._files import protect_inputs, require_writable


def command(
    model: options.ModelName,
    output: options.Output = None,
    vary: options.Vary = None,
    until: Annotated[float | None, typer.Option(metavar="T", help="The length of every simulation.")] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save the figures as PDF and CSV.")
    ] = None,
    data: Annotated[str | None, typer.Option(metavar="FILE", help="Case data to fit, as for `fit`.")] = None,
    observe: fit_options.Observe = None,
    free: fit_options.Free = None,
    start: fit_options.Start = None,
    end: fit_options.End = None,
    likelihood: fit_options.Likelihood = None,
    where: table_options.Where = None,
    sum_rows: table_options.SumRows = False,
    time: table_options.Time = None,
    dates: table_options.Dates = None,
    decimal: table_options.Decimal = None,
    encoding: table_options.Encoding = None,
    sheet: table_options.Sheet = None,
    scenario: options.Scenario = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Run the whole study and write it as one HTML page."""
    chosen = options.chosen_model(model, scenario, settings)
    target = output or Path(
        re.sub(r"[^\w.-]", "_", "-".join(filter(None, (Path(model).stem, scenario)))) + "-report.html"
    )
    require_writable(target)
    protect_inputs(target, model=model, data=data)

    from epidelay._report.figure_files import figure_folder
    from epidelay._report.report import build_report, fit_request

    asked = {"observe": observe, "free": free, "start": start, "end": end, "likelihood": likelihood}
    request = fit_request(data, asked, seed)
    if request is not None:
        from epidelay import data as read
        from epidelay._studies.fitting.observables import observed_texts

        reading: dict[str, Any] = {"where": where, "sum_rows": sum_rows, "time": time, "dates": dates}
        reading |= {"decimal": decimal, "encoding": encoding, "sheet": sheet}
        table = read(request.file, column=list(observed_texts(observe)), **reading)
        request = dataclasses.replace(request, table=table, reading=reading)
    if figures is not None:
        figure_folder(figures)
    result = build_report(chosen, options.parsed_ranges("--vary", vary), until, request, seed, workers)
    result.save(target)
    if figures is not None:
        result.save_figures(figures)
    show(result, as_json=as_json)
    announce(f"Wrote {target}" + (f", and the figures in {figures}." if figures else "."))
