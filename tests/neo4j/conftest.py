"""A real Neo4j for the tests: the one at RNGGRAPH_TEST_NEO4J_URI, or else one of their own.

RNGGRAPH_TEST_NEO4J_VERSION picks the version of the servers that the tests start.
"""

import contextlib
import os
import secrets
from typing import NamedTuple

import pytest

import rnggraph
from rnggraph.neo4j.client import open_runner
from rnggraph.neo4j.statements import loader
from tools.neo4j_server.release import LTS, Release, UnavailableError
from tools.neo4j_server.server import Server


class Address(NamedTuple):
    uri: str
    auth: tuple[str, str]

    def __repr__(self):
        return f"<Neo4j at {self.uri}>"

    @property
    def environment(self):
        """The variables that point a child process, or `connect()`, at this server."""
        username, password = self.auth
        return {"NEO4J_URI": self.uri, "NEO4J_USERNAME": username, "NEO4J_PASSWORD": password}


def fetched(release):
    """The release, with its jars in place. Skips the test if this machine cannot get or run it."""
    try:
        release.fetch()
    except UnavailableError as error:
        pytest.skip(str(error))
    return release


@pytest.fixture(scope="session")
def release():
    return fetched(Release(os.environ.get("RNGGRAPH_TEST_NEO4J_VERSION") or LTS))


@pytest.fixture(scope="session")
def address(request, tmp_path_factory):
    """Where the server that all tests share is. They must leave other graphs in it alone."""
    if uri := os.environ.get("RNGGRAPH_TEST_NEO4J_URI"):
        username = os.environ.get("NEO4J_USERNAME") or "neo4j"
        yield Address(uri, (username, os.environ.get("NEO4J_PASSWORD", "")))
        return
    server = Server(tmp_path_factory.mktemp("neo4j"), request.getfixturevalue("release"))
    server.start()
    yield Address(server.uri, server.auth)
    server.kill()


@pytest.fixture(scope="module")
def gds_address(address, runner, tmp_path_factory):
    """A server with Graph Data Science: the shared one if it has it, or else a 5.26 of its own."""
    if runner.read(loader("gds_installed"))[0]["installed"]:
        yield address
        return
    server = Server(tmp_path_factory.mktemp("gds"), fetched(Release(LTS, gds=True)))
    server.start()
    yield Address(server.uri, server.auth)
    server.kill()


@pytest.fixture(scope="session")
def runner(address):
    """For a test's own Cypher."""
    runner = open_runner(*address)
    yield runner
    runner.close()


@pytest.fixture(scope="session")
def db(address):
    with rnggraph.neo4j.connect(*address) as db:
        yield db


@pytest.fixture(scope="session")
def new_name(db):
    """Makes graph names that nobody else uses. Those graphs are dropped when the tests end."""
    prefix = f"test-{secrets.token_hex(4)}-"
    names = []

    def new_name(ending=""):
        names.append(f"{prefix}{len(names)}{ending}")
        return names[-1]

    yield new_name
    if os.environ.get("RNGGRAPH_TEST_NEO4J_URI"):
        for name in names:
            with contextlib.suppress(rnggraph.RnggraphError):
                db.drop(name)


@pytest.fixture
def name(new_name):
    return new_name()


@pytest.fixture
def own_server(release, tmp_path):
    """An empty server, not yet started, for a test to kill, restart or import into."""
    server = Server(tmp_path / "neo4j", release)
    yield server
    server.kill()
