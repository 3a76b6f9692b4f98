"""The `epidelay` program: its commands, and the turning of errors into exit statuses."""

import gc
import importlib
import io
import os
import sys
from typing import Annotated

import typer

from epidelay._errors import EpidelayError, NumericsError
from epidelay._execution.progress import announce, show_progress
from epidelay._present.blocks import printable

COMMANDS = (
    *("report", "models", "new", "simulate", "analyze", "thresholds", "map", "orbits", "derive", "noise"),
    *("check", "data", "fit", "control", "sweep"),
)
BAD_INPUT, NUMERICS_FAILED, INTERRUPTED = 2, 3, 130

app = typer.Typer(
    add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)
for _name in COMMANDS:
    app.command(_name)(importlib.import_module(f"epidelay._cli.commands.{_name}").command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from epidelay import __version__

        print(f"epidelay {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Epidemic models with time delays: write the equations once, get the whole study.

    Start with: epidelay report sis-saturated
    """


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit status."""
    show_progress(True)
    try:
        app(arguments, prog_name="epidelay")
    except SystemExit as stop:
        return int(stop.code or 0)
    except EpidelayError as error:
        announce(printable(f"Error: {error}"))
        return NUMERICS_FAILED if isinstance(error, NumericsError) else BAD_INPUT
    except RecursionError:
        announce("Error: the model's expressions are nested too deeply for this study. Use fewer levels.")
        return BAD_INPUT
    except MemoryError:
        announce("Error: this study needs more memory than the machine has. Ask for less output.")
        return NUMERICS_FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        show_progress(False)
    return 0


def main() -> None:
    # The matrices here are small: BLAS threads only compete with our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    status = run(sys.argv[1:])
    gc.freeze()  # spares the interpreter a last, slow collection of all SymPy's objects
    sys.exit(status)
