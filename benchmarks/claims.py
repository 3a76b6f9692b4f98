"""`check` on each paper's claims, from process start."""

import epidelay as ed
from benchmarks.startup import command_time
from benchmarks.timing import Row, within


def measure() -> list[Row]:
    papers = [name for name, model in ed.models().items() if "claims" in model._document]
    return [within(f"`check {name}`", command_time("check", name, repeats=1), 30) for name in papers]
