"""Writing files so that a failure never leaves half of one."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from epidelay._errors import InputError

PathLike = str | os.PathLike[str]


def require_writable(path: PathLike) -> None:
    """Refuse a hopeless output path before any long work is spent on it."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError(f"Cannot write {target}: it is a folder. Give a file name.")
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist. Create it.")


def protect_inputs(output: PathLike | None, *, model: str | None = None, data: str | None = None) -> None:
    """Refuse to write a result over a file that it was made from."""
    for kind, source in (("model", model), ("data", data)):
        if (
            output
            and source
            and os.path.isfile(output)
            and os.path.isfile(source)
            and os.path.samefile(output, source)
        ):
            raise InputError(f"Cannot write {output}: it is the {kind} file. Choose another name.")


def _is_stream(path: Path) -> bool:
    """A pipe or a device cannot be replaced, nor can /dev/stdout when it leads to an open file."""
    return path.exists() and (not path.is_file() or path.parent.as_posix() in ("/dev", "/dev/fd"))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` only if the block succeeds."""
    require_writable(path)
    try:
        if _is_stream(Path(path)):
            yield Path(path)
            return
        target = Path(path).resolve()
        scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
        try:
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
