"""Numba kernels, compiled once for each machine and afterwards loaded without importing Numba.

Importing Numba and opening its own cache takes longer than most whole studies, and that cache misses
changes to a kernel's callees. So the object code is kept here, under a hash of all the kernels' sources.
"""

import ctypes
import functools
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

import llvmlite

from epidelay._codegen import kernel_compiler
from epidelay._codegen.jit import Library, host
from epidelay._errors import InputError, NumericsError
from epidelay._execution.progress import announce
from epidelay._files import replacing

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_PACKAGE = Path(__file__).parent.parent
_lock = threading.Lock()
_loaded: list[Library] = []


def entry_point(package: str, label: str) -> Callable[[int], int]:
    """`run(address) -> int` of the module `<package>.entry`, as machine code that releases the GIL.

    All the code and constants that `run` uses must live in `package`, whose sources key the cache.
    """
    with _lock:
        return _entry_point(package, label)


@functools.cache
def _entry_point(package: str, label: str) -> Callable[[int], int]:
    name = f"{package.rpartition('.')[2]}-{_fingerprint(package)}.o"
    code = _cached(name)
    if code is None:
        announce(f"Compiling {label} for this machine. This happens once, and takes some seconds.")
        code = _compiled(package)
        _store(name, code)
    _loaded.append(Library(code))
    return _SIGNATURE(_loaded[-1].address(kernel_compiler.ENTRY))


def cache_folder() -> Path:
    if chosen := os.environ.get("EPIDELAY_CACHE"):
        return Path(chosen)
    home = Path(os.path.expanduser("~"))
    if sys.platform == "darwin":
        return home / "Library" / "Caches" / "epidelay"
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or home / ".cache") / "epidelay"


def _fingerprint(package: str) -> str:
    folder = _PACKAGE.joinpath(*package.split(".")[1:])
    digest = hashlib.sha256(repr((host(), llvmlite.__version__)).encode())
    tools = (Path(__file__).with_name(f"{name}.py") for name in ("pointers", "kernel_compiler", "jit"))
    for source in (*sorted(folder.glob("*.py")), *tools):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:24]


def _cached(name: str) -> bytes | None:
    try:
        stored = (cache_folder() / name).read_bytes()
    except OSError:
        return None
    checksum, code = stored[:32], stored[32:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _store(name: str, code: bytes) -> None:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        with replacing(cache_folder() / name) as scratch:
            scratch.write_bytes(hashlib.sha256(code).digest() + code)
    except (OSError, InputError):
        announce(f"Cannot keep the result in {cache_folder()}. Set EPIDELAY_CACHE to a folder you can write.")


def _compiled(package: str) -> bytes:
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(_PACKAGE.parent), *filter(None, sys.path)]),
    }
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "kernels.o"
        command = [sys.executable, "-P", "-m", kernel_compiler.__name__, package, str(target)]
        outcome = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace")
        if outcome.returncode:
            raise NumericsError(
                f"Compiling {package} failed. Check that numba and llvmlite are installed and match.\n"
                f"{outcome.stderr[-3000:]}"
            )
        return target.read_bytes()
