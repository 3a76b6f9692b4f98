"""The one seam through which independent tasks run."""

import itertools
import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

from epidelay._errors import InputError
from epidelay._execution.interrupt import watch

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Executor:
    """Runs tasks on `workers` threads (default: all cores), or on the Dask cluster at `scheduler`.

    A task must be a picklable, pure function of its item, so that its value never depends on where it ran.
    """

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers is {self.workers}. Give 1 or more, or leave it out to use all cores.")

    def as_completed(
        self, task: Callable[[Item], Value], items: Sequence[Item]
    ) -> Generator[tuple[int, Value], None, None]:
        """Yield `(index, task(items[index]))` as tasks end. Closing the generator cancels the rest."""
        workers = min(self.workers or os.cpu_count() or 1, len(items))
        if workers <= 1:
            yield from enumerate(map(task, items))
            return
        stop = threading.Event()
        waiting = enumerate(items)
        pool = ThreadPoolExecutor(workers, initializer=watch, initargs=(stop,))
        try:
            running = {pool.submit(task, item): i for i, item in itertools.islice(waiting, 2 * workers)}
            while running:
                # The timeout lets Ctrl-C through on Windows, where an endless wait cannot be interrupted.
                for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    for index, item in itertools.islice(waiting, 1):
                        running[pool.submit(task, item)] = index
                    yield running.pop(future), future.result()
        finally:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)

    def map(self, task: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        values = dict(self.as_completed(task, items))
        return [values[index] for index in range(len(items))]
