"""From a path or a DataFrame to grids of cells: one for a text file, and one for each sheet of a workbook."""

import io
import os
import zipfile
from pathlib import Path
from typing import Any

from epidelay._data.delimited import delimited_grid
from epidelay._data.encoding import decoded
from epidelay._data.grid import Grid, typed_grid
from epidelay._data.options import Options, folded
from epidelay._errors import DataError, suggestion

EXAMPLE = "simulated-outbreak"
MOST_BYTES = 200_000_000
_MOST_UNPACKED_BYTES = 1_000_000_000
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {b"\x1f\x8b": "a compressed file", b"%PDF": "a PDF", b"\x89PNG": "an image"}


def grids_of(source: Any, options: Options) -> list[Grid]:
    if hasattr(source, "itertuples") or hasattr(source, "to_frame"):
        return [_frame_grid(source)]
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"A {type(source).__name__} is not a table. Give a file's path or a pandas DataFrame."
        )
    place = os.fspath(source)
    raw = _contents(place)
    if raw.startswith(_WORKBOOK_MARKS):
        return _sheet_grids(place, raw, options.sheet)
    if options.sheet is not None:
        raise DataError(f"{place} is a text file, which has no sheets. Leave out --sheet.")
    for mark, kind in _OTHER_FORMATS.items():
        if raw.startswith(mark):
            raise DataError(f"{place} is {kind}. Give the table itself, as CSV, TSV or xlsx.")
    return [delimited_grid(place, *decoded(place, raw, options.encoding))]


def _contents(place: str) -> bytes:
    shipped = place == EXAMPLE and not os.path.isfile(place)
    try:
        with open(Path(__file__).with_name(f"{EXAMPLE}.csv") if shipped else place, "rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise DataError(f"There is no file {place}. Check the path, or try the example, {EXAMPLE}.") from None
    except OSError as error:
        raise DataError(f"Cannot read {place}: {error.strerror}. Give a CSV, TSV or xlsx file.") from None
    if len(raw) > MOST_BYTES:
        raise DataError(f"{place} passes the limit of {MOST_BYTES / 1e6:g} MB. Save only the rows you need.")
    return raw


def _sheet_grids(place: str, raw: bytes, wanted: str | None) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _require_small(place, raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [name for name in book.sheet_names if wanted is None or folded(name) == folded(wanted)]
        if not names:
            raise DataError(f"{place} has no sheet '{wanted}'. {suggestion(wanted or '', book.sheet_names)}")
        return [
            typed_grid(
                f"{place}, sheet '{name}'", book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            )
            for name in names
        ]
    except (CalamineError, zipfile.BadZipFile):
        raise DataError(
            f"{place} is not a workbook that can be read: it may be damaged, locked by a password, or an "
            "archive to unpack. Save the table again as xlsx or CSV."
        ) from None


def _require_small(place: str, raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise DataError(f"{place} passes the limit of 1 GB once unpacked. Save only the rows you need.")


def _frame_grid(frame: Any) -> Grid:
    if not hasattr(frame, "itertuples"):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    # An unnamed index of whole numbers is only what is left of the row numbers.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return typed_grid("the DataFrame", [frame.columns, *cells], first_line=0)
