"""The look shared by all figures. They are made without pyplot, so no window or global state is involved."""

import io
from contextlib import AbstractContextManager
from pathlib import Path

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from epidelay._errors import InputError
from epidelay._files import PathLike, replacing

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY)
FORMATS = (".png", ".svg", ".pdf")


class _DisplayableFigure(Figure):
    """Shows in Jupyter even when pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with house_style():
            self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def house_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(
        {
            "axes.prop_cycle": cycler(color=PALETTE),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 10,
            "axes.formatter.useoffset": False,
            "font.size": 10,
            "legend.frameon": False,
            "legend.fontsize": 9,
            "lines.linewidth": 1.5,
            "pdf.fonttype": 42,
            "savefig.dpi": 160,
            "svg.hashsalt": "epidelay",
        }
    )


def new_figure(width: float = 7.0, height: float = 4.2) -> Figure:
    return _DisplayableFigure(figsize=(width, height), layout="constrained")


def label(text: str) -> str:
    """Users' text made safe as a label: Matplotlib reads `$` as maths and hides labels that start `_`."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def time_label(time_unit: str) -> str:
    return label(f"t ({time_unit})") if time_unit else "t"


def require_format(file: PathLike) -> None:
    if Path(file).suffix.lower() not in FORMATS:
        raise InputError(f"Cannot draw to {file}: end the name with .png, .svg or .pdf.")


def save(figure: Figure, file: PathLike) -> None:
    require_format(file)
    with replacing(file) as scratch, house_style():
        figure.savefig(scratch, format=Path(file).suffix.lower()[1:])
