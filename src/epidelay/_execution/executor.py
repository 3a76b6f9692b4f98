"""The one seam through which independent tasks run."""

import itertools
import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Protocol, TypeVar

from epidelay._errors import InputError
from epidelay._execution.address import checked_address
from epidelay._execution.interrupt import check_interrupt, watch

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
        if self.workers is not None and (not isinstance(self.workers, Integral) or self.workers < 1):
            raise InputError(
                f"workers is {self.workers!r}. Give 1 or more, or leave it out to use all cores."
            )
        if self.scheduler is not None:
            checked_address(self.scheduler)

    @property
    def threads(self) -> int:
        return self.workers or _usable_cores()

    def as_completed(
        self, task: Callable[[Item], Value], items: Sequence[Item]
    ) -> Generator[tuple[int, Value], None, None]:
        """Yield `(index, task(items[index]))` as tasks end. Closing the generator cancels the rest."""
        threads = min(self.threads, len(items))
        if self.scheduler is not None:
            from epidelay._execution.cluster import ClusterPool

            yield from _drain(ClusterPool(checked_address(self.scheduler), task), items)
        elif threads > 1:
            yield from _drain(_ThreadPool(threads, task), items)
        else:
            for index, item in enumerate(items):
                check_interrupt()
                yield index, task(item)

    def map(self, task: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        values = dict(self.as_completed(task, items))
        return [values[index] for index in range(len(items))]


class _Pool(Protocol):
    def capacity(self) -> int:
        """How many tasks to keep in flight just now."""

    def submit(self, item: Any) -> Future[Any]: ...

    def close(self) -> None: ...


class _ThreadPool:
    def __init__(self, threads: int, task: Callable[[Any], Any]) -> None:
        self._threads, self._task, self._stop = threads, task, threading.Event()
        self._pool = ThreadPoolExecutor(threads, initializer=watch, initargs=(self._stop.is_set,))

    def capacity(self) -> int:
        return 2 * self._threads

    def submit(self, item: Any) -> Future[Any]:
        return self._pool.submit(self._task, item)

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False)


def _drain(pool: _Pool, items: Sequence[Any]) -> Generator[tuple[int, Any], None, None]:
    """Feed the pool a few items at a time, so that memory does not grow with their number."""
    waiting = enumerate(items)
    running: dict[Future[Any], int] = {}
    try:
        while True:
            check_interrupt()
            for index, item in itertools.islice(waiting, max(0, pool.capacity() - len(running))):
                running[pool.submit(item)] = index
            if not running:
                return
            # The timeout lets Ctrl-C through on Windows, where an endless wait cannot be interrupted.
            done = wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done
            for future in sorted(done, key=running.__getitem__):
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
        pool.close()


def _usable_cores() -> int:
    """Batch systems and containers often grant a job fewer cores than the machine has."""
    granted = getattr(os, "sched_getaffinity", None)
    return len(granted(0)) if granted else os.cpu_count() or 1
