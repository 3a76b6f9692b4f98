"""Saving each figure as PDF, beside the numbers that it draws as CSV."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from epidelay._arrays import Floats
from epidelay._errors import InputError
from epidelay._files import PathLike, write_text
from epidelay._present import figures
from epidelay._present.csv_text import csv_text
from epidelay._report.parts import Picture

_HEADER = ("panel", "x_axis", "y_axis", "curve", "label", "x", "y")


def figure_folder(folder: PathLike) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another place."
        ) from None
    return Path(folder)


def save_pictures(pictures: Sequence[Picture], folder: PathLike) -> list[Path]:
    """The files are numbered as the figures are on the page."""
    place, written = figure_folder(folder), []
    for index, picture in enumerate(pictures, 1):
        name = re.sub(r"[^\w.-]", "_", picture.name)[:80]
        drawing, table = (place / f"{index:02}-{name}{suffix}" for suffix in (".pdf", ".csv"))
        figures.save(picture.figure, drawing)
        write_text(table, csv_text(_HEADER, _rows(picture.figure)))
        written += [drawing, table]
    return written


def _rows(figure: Figure) -> Iterator[list[object]]:
    for panel, axes in enumerate(figure.axes, 1):
        across = next(filter(None, (a.get_xlabel() for a in (axes, *reversed(figure.axes)))), "")
        for curve, (label, points) in enumerate(_curves(axes), 1):
            shown = "" if label.startswith("_") else label.strip()
            yield from ([panel, across, axes.get_ylabel(), curve, shown, x, y] for x, y in points.tolist())


def _curves(axes: Axes) -> Iterator[tuple[str, Floats]]:
    """Lines, points, and the outlines of bands and regions; not guides, which are not in data coordinates."""
    for line in axes.lines:
        if line.get_transform() == axes.transData:
            yield str(line.get_label()), np.asarray(line.get_xydata(), dtype=np.float64)
    for collection in axes.collections:
        is_area = isinstance(collection, PolyCollection)
        for points in (
            [path.vertices for path in collection.get_paths()] if is_area else [collection.get_offsets()]
        ):
            yield str(collection.get_label()), np.asarray(points, dtype=np.float64)
    for patch in axes.patches:
        if patch.get_data_transform() == axes.transData:
            outline = patch.get_patch_transform().transform(patch.get_path().vertices)
            yield str(patch.get_label()), np.asarray(outline, dtype=np.float64)
