"""Running tasks on a Dask cluster. The scheduler sees only bytes, so it needs no epidelay of its own."""

import asyncio
import pickle
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from epidelay import __version__
from epidelay._errors import InputError, NumericsError
from epidelay._execution.connection import client_for, finish, start

FIRST_WORKER_SECONDS = 5.0
# A lost worker is often restarted, and a busy scheduler can be slow: wait longer before giving up a run.
RECOVERY_SECONDS = 30.0
_RECOUNT_SECONDS = 1.0
_TASKS_PER_THREAD = 4


class ClusterPool:
    """Dask runs a task again if its worker is lost, and tasks are pure, so no result is lost with it."""

    def __init__(self, address: str, task: Callable[[Any], Any]) -> None:
        self._address, self._client, self._task = address, client_for(address), pickle.dumps(task)
        self._entry = _worker_entry()
        self._threads = finish(self._count_threads(FIRST_WORKER_SECONDS))
        self._counted = time.monotonic()
        if not self._threads:
            raise InputError(
                f"scheduler: the Dask scheduler at {address} has no workers. Start some with "
                f"`dask worker {address}`, then run this again."
            )

    def capacity(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._threads = finish(self._count_threads(RECOVERY_SECONDS))
            self._counted = time.monotonic()
        if not self._threads:
            raise NumericsError(
                f"The cluster at {self._address} lost all its workers, and none came back within "
                f"{RECOVERY_SECONDS:g} s. Start some with `dask worker {self._address}`, then run this again."
            )
        return _TASKS_PER_THREAD * self._threads

    def submit(self, item: Any) -> Future[Any]:
        return start(self._value(pickle.dumps(item)))

    def close(self) -> None:
        """The connection stays open for the next call."""

    async def _count_threads(self, patience: float) -> int:
        """The workers' threads in all, after waiting up to `patience` seconds for there to be any."""
        deadline = time.monotonic() + patience
        while True:
            if self._client.status != "running":
                raise self._scheduler_lost()
            try:
                threads = await asyncio.wait_for(self._client.nthreads(), RECOVERY_SECONDS)
            except (OSError, RuntimeError):
                raise self._scheduler_lost() from None
            if threads or time.monotonic() > deadline:
                return sum(threads.values())
            await asyncio.sleep(0.1)

    async def _value(self, item: bytes) -> Any:
        while True:
            kind, content = await self._outcome(item)
            if kind == "value":
                return pickle.loads(content)
            if kind == "error":
                raise pickle.loads(content)
            if kind == "unfit":
                raise InputError(
                    f"scheduler: a worker of the cluster at {self._address} {content}. On every worker, "
                    f'run pip install ".[cluster]" in a clone of epidelay {__version__}, then restart it.'
                )
            # Otherwise Dask withdrew the task and then wanted it again, after it had stopped.

    async def _outcome(self, item: bytes) -> tuple[str, Any]:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        if self._client.status != "running":
            raise self._scheduler_lost()
        key = f"epidelay-{uuid.uuid4().hex}"
        future = self._client.submit(self._entry, __version__, self._task, item, key=key)
        try:
            return tuple(await future)
        except KilledWorker:
            raise NumericsError(
                f"Every worker of the cluster at {self._address} that took one of these tasks died, "
                "probably for lack of memory. Raise `dask worker --memory-limit`, or ask for less output."
            ) from None
        except (FutureCancelledError, OSError):
            raise self._scheduler_lost() from None
        finally:
            future.release()

    def _scheduler_lost(self) -> NumericsError:
        return NumericsError(
            f"The connection to the Dask scheduler at {self._address} was lost. Start it again, then run "
            "this again."
        )


def _worker_entry() -> Callable[[str, bytes, bytes], tuple[str, Any]]:
    """A nested function travels as code, not by name, so it also runs where epidelay is missing."""

    def entry(version: str, task: bytes, item: bytes) -> tuple[str, Any]:
        try:
            import epidelay

            if epidelay.__version__ != version:
                return "unfit", f"has epidelay {epidelay.__version__}, and this is {version}"
            from epidelay._execution.worker import outcome
        except ImportError as error:
            return "unfit", f"cannot import epidelay ({error})"
        return outcome(task, item)

    return entry
