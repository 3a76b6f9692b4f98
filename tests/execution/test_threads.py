import pytest
from execution import cluster_tasks as tasks
from execution.local_cluster import eventually

from epidelay import InputError, SimulationError
from epidelay._execution.executor import Executor


@pytest.mark.parametrize("workers", [None, 1, 3])
def test_values_keep_the_order_of_the_items(workers):
    assert Executor(workers).map(abs, range(0, -200, -1)) == list(range(200))
    assert Executor(workers).map(abs, []) == []


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2"])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="Give 1 or more"):
        Executor(workers)


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(SimulationError, match="ran away"):
        Executor(2).map(tasks.run_away, [1, 2, 3])


def test_closing_stops_running_tasks_and_those_they_started(tmp_path):
    def nested(marker):
        return marker and Executor(2).map(tasks.wait_to_be_stopped, [marker, None])

    results = Executor(2).as_completed(nested, [tmp_path / "task", None])
    assert next(results) == (1, None)
    eventually((tmp_path / "task.started").exists)
    results.close()
    eventually((tmp_path / "task.stopped").exists, 30)
