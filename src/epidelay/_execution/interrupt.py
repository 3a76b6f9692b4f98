"""Stopping worker threads, which never see the Ctrl-C that reaches the main thread."""

import threading

_thread = threading.local()


def watch(stop: threading.Event) -> None:
    """Make `check_interrupt` on this thread obey `stop`."""
    _thread.stop = stop


def check_interrupt() -> None:
    """Call this at least a few times a second from any long loop that may run as a task."""
    stop = getattr(_thread, "stop", None)
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt
