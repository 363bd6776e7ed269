import pytest

from tests.io.saved.folders import small_graph


@pytest.fixture(scope="session")
def old():
    return small_graph(0)


@pytest.fixture(scope="session")
def new():
    return small_graph(1, n=50, kmax=3)


@pytest.fixture
def folder(old, tmp_path):
    """Where `old` is saved."""
    old.save(tmp_path / "graph")
    return tmp_path / "graph"
