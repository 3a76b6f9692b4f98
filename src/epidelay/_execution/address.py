"""The spelling of a Dask scheduler's address."""

import re

from epidelay._errors import InputError

_ADDRESS = re.compile(r"(?:(tcp|tls|ws|wss)://)?([\w.-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})/?")


def checked_address(written: object) -> str:
    """`written` as `protocol://host:port`."""
    match = _ADDRESS.fullmatch(written.strip()) if isinstance(written, str) else None
    if match is None or not 0 < int(match[3]) < 65536:
        raise InputError(
            f"scheduler: {written!r:.80} is not the address of a Dask scheduler. Write tcp://HOST:PORT, as "
            '`dask scheduler` prints it after "Scheduler at".'
        )
    return f"{match[1] or 'tcp'}://{match[2]}:{match[3]}"
