"""A real Dask cluster of separate processes, on the loopback interface only and with no dashboard."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import wait
from pathlib import Path

from epidelay._execution import connection

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


async def _close(client):
    await client.close()


class LocalCluster:
    def __init__(self, folder):
        self.folder, self.processes, self.address = folder, [], None
        # The scheduler always runs without epidelay, which it must not need.
        self.without_epidelay = folder / "without"
        self.without_epidelay.mkdir()
        (self.without_epidelay / "epidelay.py").write_text("raise ImportError('No module named epidelay')")

    def __enter__(self):
        file = self.folder / "scheduler.json"
        options = ("--port", "0", "--scheduler-file", file)
        self.scheduler = self._spawn("dask_scheduler", self.without_epidelay, *options)
        try:
            eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        except BaseException:
            self.__exit__()
            raise
        self.address = json.loads(file.read_text())["address"]
        return self

    def __exit__(self, *error):
        # A client left open would go on redialling the dead scheduler during later tests.
        if client := connection._clients.pop(self.address, None):
            wait([connection.start(_close(client))], timeout=2)
        for process in self.processes:
            process.kill()
            process.wait()

    def add_workers(self, count, *, threads=1, first_on_path=Path(__file__).parents[1]):
        options = (self.address, "--nthreads", threads, "--no-nanny", "--local-directory", self.folder)
        with self.client() as client:
            known = set(client.nthreads())
            workers = [self._spawn("dask_worker", first_on_path, *options) for _ in range(count)]
            eventually(lambda: len(set(client.nthreads()) - known) == count)
        return workers

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def _spawn(self, program, first_on_path, *options):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, *map(str, options)]
        environment = {**os.environ, "PYTHONPATH": str(first_on_path)}
        with (self.folder / f"{program}-{len(self.processes)}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, env=environment, stdout=log, stderr=log))
        return self.processes[-1]
