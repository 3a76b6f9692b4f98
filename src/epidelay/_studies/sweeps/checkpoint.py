"""FILE.partial: the finished rows of a sweep that is still running, or was interrupted.

It is CSV under one comment line that identifies the sweep. Rows are appended as they finish, each with its
number, so that even a killed process leaves them behind. FILE itself is only ever replaced whole.
"""

import csv
import hashlib
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from epidelay import __version__
from epidelay._arrays import Integers
from epidelay._errors import InputError
from epidelay._execution.progress import announce
from epidelay._files import replacing
from epidelay._present.csv_text import csv_rows
from epidelay._studies.sweeps.design import Design
from epidelay._studies.sweeps.rows import Rows, csv_pieces

_MARK = "# Unfinished epidelay sweep "


def fingerprint(design: Design, settings: object) -> str:
    """A digest of everything that the rows depend on."""
    model = design.model
    start = [model._document.get(table) for table in ("history", "initial")]
    fixed = {name: value for name, value in model.parameters.items() if name not in design.parameters}
    described = repr((__version__, model._key, fixed, start, design.labels, settings))
    return hashlib.sha256(described.encode() + design.points.tobytes()).hexdigest()[:32]


@contextmanager
def saving(output: Path, identity: str, rows: Rows, resume: bool) -> Iterator[Callable[[Integers], None]]:
    """Yield `keep(finished row numbers)`, and write `output` if the block succeeds."""
    if output.exists() and not output.is_file():  # a pipe or a device has no place for a file beside it
        yield lambda finished: None
        _write(output, rows)
        return
    partial = output.with_name(f"{output.name}.partial")
    heading = f"{_MARK}{identity}\n{csv_rows([('row', *rows.columns, 'status')])}".encode()
    _prepare(partial, output, heading, rows, resume)
    try:
        yield lambda finished: _append(partial, rows, finished)
        _write(output, rows)
    except BaseException:
        if rows.done.any():
            announce(
                f"Stopped with {rows.done.sum():,} of {len(rows.done):,} rows finished. They are kept in "
                f"{partial}. Run the same sweep with --resume to complete {output}."
            )
        else:
            partial.unlink(missing_ok=True)
        raise
    partial.unlink(missing_ok=True)


def _prepare(partial: Path, output: Path, heading: bytes, rows: Rows, resume: bool) -> None:
    if partial.exists() and not resume:
        raise InputError(
            f"{partial} holds the rows of an unfinished sweep. Add --resume to complete it, or delete it to "
            "start again."
        )
    if resume and output.exists() and not partial.exists():
        raise InputError(
            f"There is nothing to resume: {output} exists, and has no {partial.name} beside it, so its sweep "
            "is finished. Leave out --resume to replace it."
        )
    with _explained(partial):
        if partial.exists():
            _restore(partial, heading, rows)
        else:
            with partial.open("xb") as file:
                file.write(heading)


def _restore(partial: Path, heading: bytes, rows: Rows) -> None:
    with partial.open("rb") as file:
        if file.read(len(heading)) != heading:
            raise InputError(
                f"{partial} is not from this sweep: the model, its parameter values, the points, the "
                "measures or the version of epidelay differ. Repeat the first command exactly, or write to "
                "another file."
            )
        length = len(heading)
        for number, line in enumerate(file, 3):
            if not line.endswith(b"\n"):  # cut short by a kill or a full disk
                break
            try:
                _restore_row(line, rows)
            except (ValueError, IndexError, csv.Error):
                raise InputError(
                    f"{partial}, line {number}: this is not a row of this sweep. Delete that line, and the "
                    "row will be computed again."
                ) from None
            length += len(line)
    os.truncate(partial, length)


def _restore_row(line: bytes, rows: Rows) -> None:
    number, *cells, status = next(csv.reader([line.decode()]))
    row, values = int(number), [float(cell) if cell else math.nan for cell in cells]
    if len(values) != len(rows.columns) or values[: rows.varied] != rows.values[row, : rows.varied].tolist():
        raise ValueError
    rows.values[row], rows.status[row], rows.done[row] = values, status, True


def _append(partial: Path, rows: Rows, finished: Integers) -> None:
    numbered = zip(finished.tolist(), rows.values[finished].tolist(), strict=True)
    text = csv_rows((row, *values, rows.status[row]) for row, values in numbered)
    with _explained(partial), partial.open("ab") as file:
        file.write(text.encode())


def _write(output: Path, rows: Rows) -> None:
    with replacing(output) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(csv_pieces(rows.columns, rows.values, rows.status))


@contextmanager
def _explained(partial: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot use {partial}: {error.strerror}. Choose another place.") from None
