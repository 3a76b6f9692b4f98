"""Stopping tasks on threads and cluster workers, which never see the Ctrl-C that reaches the main thread."""

import threading
from collections.abc import Callable

_thread = threading.local()


def watch(stopped: Callable[[], bool] | None) -> None:
    """Make `check_interrupt` on this thread ask `stopped`."""
    _thread.stopped = stopped


def check_interrupt() -> None:
    """Call this at least a few times a second from any long loop that may run as a task."""
    stopped = getattr(_thread, "stopped", None)
    if stopped is not None and stopped():
        raise KeyboardInterrupt
