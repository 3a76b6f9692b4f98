from pathlib import Path
from typing import Annotated

import typer

from epidelay._execution.progress import announce


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `epidelay models`.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to create.")],
) -> None:
    """Copy a built-in model to a file that you can edit."""
    from epidelay import new

    announce(f"Wrote {new(name, file)}. Edit it, then run: epidelay analyze {file}")
