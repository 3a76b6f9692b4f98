"""Progress on standard error. The library is silent until the command line turns this on."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0
_shown = False
_outermost = threading.Lock()


def show_progress(shown: bool) -> None:
    global _shown
    _shown = shown


def announce(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """Yield `advance(amount=1, note="")`. Only the outermost task shows, and only once it has run a while."""
    if not _shown or not _outermost.acquire(blocking=False):
        yield lambda amount=1, note="": None
        return
    line = _Line(label, total)
    try:
        yield line.advance
    finally:
        line.clear()
        _outermost.release()


class _Line:
    """One line rewritten in place on a terminal, and an occasional new line in a log."""

    def __init__(self, label: str, total: float | None) -> None:
        self.label, self.total, self.done = label, total, 0.0
        self.terminal = sys.stderr.isatty()
        self.due = time.monotonic() + _QUIET_SECONDS
        self.width = 0

    def advance(self, amount: float = 1, note: str = "") -> None:
        self.done += amount
        if time.monotonic() < self.due:
            return
        self.due = time.monotonic() + (0.1 if self.terminal else 3.0)
        share = f"{min(self.done / self.total, 1):.0%}" if self.total else f"{self.done:g}"
        text = f"{self.label}: {share} {note}".rstrip()
        if self.terminal:
            print(f"\r{text.ljust(self.width)}", end="", file=sys.stderr, flush=True)
            self.width = len(text)
        else:
            announce(text)

    def clear(self) -> None:
        if self.width:
            print(f"\r{' ' * self.width}\r", end="", file=sys.stderr, flush=True)
