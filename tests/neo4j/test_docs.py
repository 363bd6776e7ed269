"""The pages of the manual that need Neo4j run as written, each on an empty database."""

import os

import neo4j
import pytest

from tests.docs import pages
from tools.neo4j_server.server import Server

EMPTY_THE_DATABASE = "MATCH (node) CALL (node) { DETACH DELETE node } IN TRANSACTIONS OF 100 ROWS"


@pytest.fixture(scope="module")
def server(request, tmp_path_factory):
    """The shared one if the tests started it: no other module's graphs are in use meanwhile.

    Somebody else's server must not be emptied.
    """
    if not os.environ.get("RNGGRAPH_TEST_NEO4J_URI"):
        yield request.getfixturevalue("address")
        return
    server = Server(tmp_path_factory.mktemp("manual"), request.getfixturevalue("release"))
    server.start()
    yield server
    server.kill()


@pytest.fixture
def driver(server, monkeypatch):
    username, password = server.auth
    monkeypatch.setenv("NEO4J_URI", server.uri)
    monkeypatch.setenv("NEO4J_USERNAME", username)
    monkeypatch.setenv("NEO4J_PASSWORD", password)
    monkeypatch.delenv("NEO4J_DATABASE", raising=False)
    with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:
        with driver.session() as session:
            session.run(EMPTY_THE_DATABASE).consume()
        yield driver


@pytest.mark.parametrize(
    "page", list(filter(pages.needs_neo4j, pages.PAGES)), ids=lambda page: page.name
)
def test_the_examples_run(page, driver, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    pages.run(page, tmp_path, driver)


def test_a_query_that_finds_nothing_fails(driver, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```cypher\nMATCH (node) RETURN node\n```")
    with pytest.raises(AssertionError, match="line 1 finds nothing"):
        pages.run(page, tmp_path, driver)
