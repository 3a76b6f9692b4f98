"""Sections to one self-contained HTML page."""

import base64
import io
import itertools
from collections.abc import Sequence
from importlib import resources

import jinja2
from markupsafe import Markup

from epidelay import __version__
from epidelay._model.model import Model
from epidelay._present.blocks import Formula, block_html, printable
from epidelay._present.figures import house_style
from epidelay._report.mathml import formula_html
from epidelay._report.parts import Command, Part, Picture, Section

_PIXELS_PER_INCH = 100


def page_html(
    model: Model, findings: Sequence[str], warnings: Sequence[str], sections: Sequence[Section]
) -> str:
    folder = resources.files(__package__)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"kind": _kind, "block": _block, "image": _image, "runs": _runs}
    template = environment.from_string((folder / "page.html").read_text(encoding="utf-8"))
    page = template.render(
        model=model,
        findings=findings,
        warnings=warnings,
        sections=sections,
        style=Markup((folder / "page.css").read_text(encoding="utf-8")),
        version=__version__,
        figure_numbers=itertools.count(1),
    )
    return printable(page)


def _kind(part: Part) -> str:
    return type(part).__name__


def _runs(parts: Sequence[Part]) -> list[tuple[str, list[Part]]]:
    """Neighbours of one kind together, with each command moved to the end of what it reproduces."""
    ordered: list[Part] = []
    pending: list[Part] = []
    for part in parts:
        if _kind(part) in ("Command", "Topic"):
            ordered, pending = [*ordered, *pending], []
        (pending if isinstance(part, Command) else ordered).append(part)
    return [(kind, list(run)) for kind, run in itertools.groupby([*ordered, *pending], _kind)]


def _block(part: Part) -> Markup:
    return Markup(formula_html(part) if isinstance(part, Formula) else block_html(part))  # type: ignore[arg-type]


def _image(picture: Picture) -> dict[str, object]:
    buffer = io.BytesIO()
    with house_style():
        picture.figure.savefig(buffer, format="svg", metadata={"Date": None})
    width, height = (round(side * _PIXELS_PER_INCH) for side in picture.figure.get_size_inches())
    source = "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
    return {"src": source, "width": width, "height": height, "alt": picture.caption}
