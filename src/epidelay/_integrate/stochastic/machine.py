"""The compiled kernels, and the records through which Python hands them work."""

import numpy as np

from epidelay._codegen.function import address_of
from epidelay._codegen.native import entry_point


class Job:
    """A record of `layout`. An array stored in a field is kept alive, and the field holds its address."""

    def __init__(self, layout: np.dtype, **fields: float | np.ndarray) -> None:
        self.record = np.zeros(1, dtype=layout)
        self._address = address_of(self.record)
        self._arrays: dict[str, np.ndarray] = {}
        self._run = entry_point("epidelay._integrate.stochastic.kernel", "the stochastic solver")
        self.set(**fields)

    def set(self, **fields: float | np.ndarray) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                self._arrays[name] = value = np.ascontiguousarray(value)
                value = address_of(value)
            self.record[name] = value

    def __getitem__(self, name: str) -> int:
        return int(self.record[name][0])

    def run(self) -> int:
        return self._run(self._address)
