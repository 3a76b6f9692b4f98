import socket
import sys

import pytest
from execution import cluster_tasks as tasks
from execution.local_cluster import eventually

from epidelay import InputError, NumericsError, SimulationError
from epidelay._execution import cluster as cluster_pool
from epidelay._execution import connection
from epidelay._execution.executor import Executor


@pytest.fixture
def reserved_port():
    """A loopback socket that holds a port, and refuses connections unless told to listen."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder


def test_values_come_back_in_order_from_both_workers(cluster):
    squares, pids = zip(*Executor(scheduler=cluster.address).map(tasks.square_slowly, range(40)), strict=True)
    assert squares == tuple(n * n for n in range(40))
    assert set(pids) == {process.pid for process in cluster.processes[1:]}


def test_an_error_keeps_its_type_and_details(cluster):
    with pytest.raises(SimulationError, match="ran away") as caught:
        Executor(scheduler=cluster.address).map(tasks.run_away, [7])
    assert (caught.value.time, caught.value.state) == (7, {"I": 1e300})


def test_one_connection_serves_every_call(cluster):
    Executor(scheduler=cluster.address).map(abs, [-1])
    first = connection.client_for(cluster.address)
    assert Executor(scheduler=cluster.address.removeprefix("tcp://")).map(abs, [-2]) == [2]
    assert connection.client_for(cluster.address) is first


def test_closing_stops_tasks_on_the_workers_and_leaves_them_alive(cluster, tmp_path):
    executor = Executor(scheduler=cluster.address)
    results = executor.as_completed(tasks.wait_to_be_stopped, [tmp_path / "task", None])
    assert next(results) == (1, None)
    eventually((tmp_path / "task.started").exists)
    results.close()
    eventually((tmp_path / "task.stopped").exists, 30)
    assert executor.map(abs, [-3]) == [3]
    assert all(process.poll() is None for process in cluster.processes)


def test_losing_one_worker_loses_no_result_and_losing_all_is_an_error(bare_cluster, monkeypatch):
    workers = {worker.pid: worker for worker in bare_cluster.add_workers(2)}
    executor = Executor(scheduler=bare_cluster.address)
    found = []
    for index, (square, pid) in executor.as_completed(tasks.square_slowly, range(40)):
        found.append((index, square))
        if len(found) == 5:
            workers.pop(pid).kill()
    assert sorted(found) == [(n, n * n) for n in range(40)]

    monkeypatch.setattr(cluster_pool, "RECOVERY_SECONDS", 2.0)
    with pytest.raises(NumericsError, match="lost all its workers"):
        for _ in executor.as_completed(tasks.square_slowly, range(400)):
            next(iter(workers.values())).kill()


def test_losing_the_scheduler_is_an_error(bare_cluster):
    bare_cluster.add_workers(1)
    with pytest.raises(NumericsError, match=r"connection .* was lost"):
        for _ in Executor(scheduler=bare_cluster.address).as_completed(tasks.square_slowly, range(400)):
            bare_cluster.scheduler.kill()


def test_no_workers_and_unfit_workers_are_explained(bare_cluster, monkeypatch):
    monkeypatch.setattr(cluster_pool, "FIRST_WORKER_SECONDS", 0.3)
    executor = Executor(scheduler=bare_cluster.address)
    with pytest.raises(InputError, match=f"has no workers.*dask worker {bare_cluster.address}"):
        executor.map(abs, [1])
    bare_cluster.add_workers(1, first_on_path=bare_cluster.without_epidelay)
    with pytest.raises(InputError, match=r"cannot import epidelay.*pip install"):
        executor.map(abs, [1])


def test_another_version_on_a_worker_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(cluster_pool, "__version__", "0.0.1")
    with pytest.raises(InputError, match=r"has epidelay .*, and this is 0\.0\.1"):
        Executor(scheduler=cluster.address).map(abs, [1])


@pytest.mark.parametrize("listening", [False, True], ids=["closed", "silent"])
def test_an_unreachable_scheduler_is_explained(reserved_port, monkeypatch, listening):
    pytest.importorskip("distributed")
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    if listening:
        reserved_port.listen()
    address = f"tcp://127.0.0.1:{reserved_port.getsockname()[1]}"
    with pytest.raises(InputError, match=f"no Dask scheduler answered at {address}"):
        Executor(scheduler=address).map(abs, [1])


@pytest.mark.parametrize("address", ["", "8786", "tcp://", "tcp://:1", "127.0.0.1:99999", "a b:1", 8786])
def test_a_malformed_address_is_refused_before_any_connection(address):
    with pytest.raises(InputError, match="Write tcp://HOST:PORT"):
        Executor(scheduler=address)


def test_the_missing_extra_is_named(reserved_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'):
        Executor(scheduler=f"127.0.0.1:{reserved_port.getsockname()[1]}").map(abs, [1])
