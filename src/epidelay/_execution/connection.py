"""Connections to Dask schedulers: one for each address, kept for the life of the process.

Dask's blocking client can wait for ever on a port that accepts and stays silent. So its asynchronous
client runs here on an event loop of our own, where every wait has a time limit and can be cancelled.
"""

import asyncio
import atexit
import contextlib
import functools
import logging
import threading
from collections.abc import Coroutine
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from epidelay._errors import InputError
from epidelay._execution.interrupt import check_interrupt

CONNECT_SECONDS = 5.0
_CLOSE_SECONDS = 0.4

Value = TypeVar("Value")
_clients: dict[str, Any] = {}
_lock = threading.Lock()


def start(work: Coroutine[Any, Any, Value]) -> Future[Value]:
    """Run `work` on the connections' event loop. Cancelling the future cancels it."""
    return asyncio.run_coroutine_threadsafe(work, _loop())


def finish(work: Coroutine[Any, Any, Value]) -> Value:
    """Run `work` and wait for it, in slices that let Ctrl-C through."""
    future = start(work)
    try:
        while not wait([future], timeout=0.1).done:
            check_interrupt()
        return future.result()
    finally:
        future.cancel()


def client_for(address: str) -> Any:
    """A running asynchronous `distributed.Client`, to be used only inside `start` and `finish`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: running on a cluster needs Dask, which is not installed. In a clone of epidelay, "
            'run pip install ".[cluster]". Or leave the scheduler out to use this machine.'
        ) from None
    with _lock:
        if address not in _clients or _clients[address].status != "running":
            _clients[address] = finish(_connected(Client, address))
        return _clients[address]


async def _connected(client_class: Any, address: str) -> Any:
    try:
        client = client_class(address, asynchronous=True, set_as_default=False, timeout=CONNECT_SECONDS)
        return await asyncio.wait_for(client, CONNECT_SECONDS + 0.5)
    except Exception as error:  # whatever else listens on that port can make Dask raise anything
        cause = "" if isinstance(error, OSError) else f" ({type(error).__name__}: {error!s:.200})"
        raise InputError(
            f"scheduler: no Dask scheduler answered at {address} within {CONNECT_SECONDS:g} s{cause}. Start "
            "one with `dask scheduler` and give the address that it prints, or leave the scheduler out to "
            "use this machine."
        ) from None


@functools.cache
def _loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="epidelay-cluster", daemon=True).start()
    atexit.register(_close_all)
    return loop


def _close_all() -> None:
    async def close(client: Any) -> None:
        with contextlib.suppress(Exception):
            await client.close()

    # Closing a client whose scheduler is gone logs an error, after we have already reported the loss.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    wait([start(close(client)) for client in _clients.values()], timeout=_CLOSE_SECONDS)
