import os
import socket
import subprocess
import sys
import traceback
from contextlib import closing

import neo4j
import pytest

import rnggraph
from rnggraph.errors import InputError
from rnggraph.neo4j import ConnectError, DatabaseError, client
from rnggraph.neo4j.client import open_runner
from rnggraph.neo4j.statements import escaped

SECRET = "not-the-password"


@pytest.fixture(autouse=True)
def absent_uri(monkeypatch):
    """The environment names a port that is ours and refuses, so no test reaches a default."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        uri = f"bolt://127.0.0.1:{bound.getsockname()[1]}"
        monkeypatch.setenv("NEO4J_URI", uri)
        monkeypatch.delenv("NEO4J_USERNAME", raising=False)
        monkeypatch.delenv("NEO4J_PASSWORD", raising=False)
        yield uri


def refusal(kind, *arguments, **options):
    """The message, which must be one line, with no secret in it or in an error chained to it."""
    with pytest.raises(kind) as caught:
        rnggraph.neo4j.connect(*arguments, **options)
    assert "\n" not in str(caught.value)
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    return str(caught.value)


def test_the_environment_is_enough(address, monkeypatch):
    for name, value in address.environment.items():
        monkeypatch.setenv(name, value)
    with rnggraph.neo4j.connect() as db:
        assert "name" in db.graphs().column_names
        assert address.auth[1] not in repr(db)


def test_the_users_own_driver_stays_open(address):
    with neo4j.GraphDatabase.driver(address.uri, auth=address.auth) as driver:
        with rnggraph.neo4j.connect(driver) as db:
            db.graphs()
        with pytest.raises(ConnectError, match="closed"):
            db.graphs()
        assert driver.execute_query("RETURN 1").records[0][0] == 1
        assert "leave out `auth`" in refusal(InputError, driver, ("neo4j", SECRET))


def test_the_routing_scheme_and_the_drivers_own_auth_work(address):
    uri = address.uri.replace("bolt", "neo4j", 1)
    with closing(open_runner(uri, neo4j.basic_auth(*address.auth))) as runner:
        assert runner.read("RETURN 1")[0][0] == 1


def test_a_wrong_or_absent_password(address):
    assert "NEO4J_PASSWORD" in refusal(ConnectError, address.uri, (address.auth[0], SECRET))
    assert "NEO4J_PASSWORD" in refusal(ConnectError, address.uri)
    open_runner(*address).close()  # A success clears the server's count of failures.


def test_an_unknown_database(address):
    assert "nowhere" in refusal(DatabaseError, *address, database="nowhere")


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_an_absent_server_is_one_line_and_nothing_else_is_printed(absent_uri, scheme):
    uri = absent_uri.replace("bolt", scheme)
    script = (
        "import rnggraph\n"
        "try: rnggraph.neo4j.connect()\n"
        "except rnggraph.RnggraphError as error: print(error)"
    )
    env = os.environ | {"NEO4J_URI": uri, "NEO4J_PASSWORD": SECRET}
    done = subprocess.run(
        [sys.executable, "-c", script], env=env, capture_output=True, text=True, check=True
    )
    [line] = done.stdout.splitlines()
    assert line.startswith(f"cannot reach Neo4j at {uri};")
    assert done.stderr == ""


def test_a_port_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(client, "CONNECT_SECONDS", 0.4)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = f"bolt://127.0.0.1:{silent.getsockname()[1]}"
        assert "cannot reach" in refusal(ConnectError, uri, ("neo4j", SECRET))


@pytest.mark.parametrize(
    "template",
    [
        "bolt://neo4j:{secret}@{place}",
        "http://{place}",
        "{place}",
        "bolt://127.0.0.1:{secret}",
        "bolt://{place}?password={secret}",
        "neo4j://{place}/{secret}",
        "bolt://[{secret}",
        "",
    ],
)
def test_a_bad_uri_is_refused_without_being_quoted(absent_uri, template):
    uri = template.format(secret=SECRET, place=absent_uri.removeprefix("bolt://"))
    assert "URI" in refusal(InputError, uri)


@pytest.mark.parametrize("auth", [SECRET, (SECRET,), ("neo4j", None), ("neo4j", SECRET + "\udc80")])
def test_bad_auth_is_refused_without_being_quoted(absent_uri, auth):
    assert "password" in refusal(InputError, absent_uri, auth)


def test_an_old_server_is_refused(address, monkeypatch):
    monkeypatch.setattr(client, "OLDEST_SERVER", (9999, 1))
    assert "needs 9999.1 or later" in refusal(ConnectError, *address)


def test_a_refused_statement_is_one_line_with_its_code(runner):
    with pytest.raises(DatabaseError, match=r"^[^\n]*Invalid input[^\n]*$") as caught:
        runner.read("RETURN 1 +\n)")
    assert caught.value.code == "Neo.ClientError.Statement.SyntaxError"


def test_a_read_cannot_write(runner):
    with pytest.raises(DatabaseError, match="read access mode"):
        runner.read("CREATE (:NeverWritten)")


def test_a_read_is_tried_again_after_its_connection_is_cut(address, monkeypatch):
    monkeypatch.setattr("rnggraph.neo4j.client.READ_RETRY_SECONDS", 0)
    with closing(open_runner(*address)) as runner:
        [[connection]] = runner._driver._pool.connections.values()
        connection.socket._socket.shutdown(socket.SHUT_RDWR)
        assert runner.read("RETURN 1")[0][0] == 1


def test_statements_written_together_fail_together(runner, name):
    def work(transaction):
        transaction.run("CREATE (:NeverWritten {name: $name})", name=name).consume()
        transaction.run("RETURN 1 / 0").consume()

    with pytest.raises(DatabaseError, match="by zero"):
        runner.transact(work)
    assert runner.read("MATCH (n:NeverWritten {name: $name}) RETURN n", name=name) == []


@pytest.mark.parametrize(
    "key", ["a`b", "``", 'it\'s "so"', "\\u0060: 2, \\u0060b", "\\\\u0060", "\\", "a\nb", "// é🙂"]
)
def test_an_escaped_name_reaches_the_server_unchanged(runner, key):
    assert runner.read(f"CYPHER 5 RETURN {{{escaped(key)}: 1}} AS map")[0][0] == {key: 1}


@pytest.mark.parametrize("key", ["", "a\0b"])
def test_a_name_that_neo4j_cannot_hold_is_refused(key):
    with pytest.raises(InputError, match="cannot use"):
        escaped(key)
