import pytest
from execution.local_cluster import LocalCluster


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Two worker processes of two threads each, for tests that leave them as they found them."""
    pytest.importorskip("distributed")
    with LocalCluster(tmp_path_factory.mktemp("cluster")) as running:
        running.add_workers(2, threads=2)
        yield running


@pytest.fixture
def bare_cluster(tmp_path):
    """A scheduler of the test's own, with no workers yet."""
    pytest.importorskip("distributed")
    with LocalCluster(tmp_path) as running:
        yield running
