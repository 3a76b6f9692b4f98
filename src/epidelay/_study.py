"""What every public study does on the way in."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar, cast

from epidelay._errors import InputError
from epidelay._model.model import Model

Function = TypeVar("Function", bound=Callable[..., Any])
_lock = threading.Lock()
_limit = ExitStack()
_running = 0


def study(function: Function) -> Function:
    """Check that the first argument is a Model, and keep BLAS to one thread while the function runs."""

    @functools.wraps(function)
    def checked(model: Model, *arguments: Any, **options: Any) -> Any:
        require_model(model)
        with _one_blas_thread():
            return function(model, *arguments, **options)

    return cast(Function, checked)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"The first argument must be a Model, not {model!r:.60}. Make one with epidelay.load(name) "
            "or epidelay.Model(...)."
        )


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Its threads make small solves much slower. The limit is process-wide, so the last out lifts it."""
    from threadpoolctl import threadpool_limits

    global _running
    with _lock:
        if not _running:
            _limit.enter_context(threadpool_limits(1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limit.close()
