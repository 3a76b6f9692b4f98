"""What a Dask worker does with one task."""

import functools
import pickle
import threading
import traceback
from typing import Any

from distributed import get_worker

from epidelay._errors import EpidelayError
from epidelay._execution.interrupt import watch

# A model's compiled code is cached on its System. Threads that unpickled a new model at the same moment
# would each build a System, and each compile it.
_unpickling = threading.Lock()


def outcome(task: bytes, item: bytes) -> tuple[str, Any]:
    """("value", pickle), ("error", pickle), or ("stopped", None) if the task is no longer wanted."""
    worker = get_worker()
    record = worker.state.tasks.get(worker.get_current_task())
    watch(lambda: record is not None and record.state == "cancelled")
    try:
        with _unpickling:
            function, argument = _loaded(task), pickle.loads(item)
        return "value", pickle.dumps(function(argument))
    except KeyboardInterrupt:  # Dask would take it for an order to shut the worker down
        return "stopped", None
    except Exception as error:
        if not isinstance(error, EpidelayError):
            error.add_note(f"On the worker {worker.address}:\n{traceback.format_exc()}")
        return "error", pickle.dumps(error)
    finally:
        watch(None)


@functools.lru_cache(maxsize=4)
def _loaded(task: bytes) -> Any:
    return pickle.loads(task)
