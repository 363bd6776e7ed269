"""From an address and credentials, or from the environment, to a checked connection."""

import logging
import os
import re
from typing import Any
from urllib.parse import urlsplit

from neo4j import Auth, Driver, GraphDatabase
from neo4j.auth_management import AuthManager
from neo4j.exceptions import ConfigurationError

from rnggraph.errors import InputError
from rnggraph.neo4j.database import Database
from rnggraph.neo4j.errors import ConnectError
from rnggraph.neo4j.session import Runner

Credentials = tuple[str, str] | Auth | AuthManager

DEFAULT_URI = "bolt://127.0.0.1:7687"
DEFAULT_USERNAME = "neo4j"
SCHEMES = [name + security for name in ("bolt", "neo4j") for security in ("", "+s", "+ssc")]
OLDEST_SERVER = (5, 26)
CONNECT_SECONDS = 8.0

_BAD_URI = f"the Neo4j URI must look like {DEFAULT_URI}; its schemes are {', '.join(SCHEMES)}"

# With no handler, Python would print the driver's log of every retry beside our one-line error.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


def connect(
    uri: str | Driver | None = None,
    auth: Credentials | None = None,
    *,
    database: str | None = None,
) -> Database:
    """Connect to Neo4j, and check at once that it answers.

    Args:
        uri: the server's Bolt address; by default NEO4J_URI, or else bolt://127.0.0.1:7687. Or an
            open `neo4j.Driver`, which stays open when the `Database` is closed.
        auth: (user name, password), or any `auth` that the driver takes; by default
            NEO4J_USERNAME (or else "neo4j") and NEO4J_PASSWORD.
        database: by default NEO4J_DATABASE, or else the user's home database.

    Raises:
        ConnectError: the server is absent or too old, or refuses the credentials.
    """
    return Database(open_runner(uri, auth, database))


def open_runner(
    uri: str | Driver | None = None, auth: Credentials | None = None, database: str | None = None
) -> Runner:
    """A runner whose server has answered. The arguments are those of `connect`."""
    database = database or os.environ.get("NEO4J_DATABASE") or None
    if isinstance(uri, Driver):
        if auth is not None:
            raise InputError("an open driver has its own credentials; leave out `auth`")
        runner = Runner(uri, database)
    else:
        uri = _checked_uri((os.environ.get("NEO4J_URI") or DEFAULT_URI) if uri is None else uri)
        address = re.split(r"[?#]", uri)[0]
        runner = Runner(_driver(uri, auth), database, owns_driver=True, address=address)
    try:
        _check_version(runner)
    except BaseException:
        runner.close()
        raise
    return runner


def _checked_uri(uri: object) -> str:
    """A refused URI is not quoted, as it may hold a password."""
    if not isinstance(uri, str):
        raise InputError(f"uri must be text or an open neo4j.Driver, not {type(uri).__name__}")
    if "@" in uri:
        raise InputError(
            "the Neo4j URI must hold no credentials; "
            "give them in NEO4J_USERNAME and NEO4J_PASSWORD, or as `auth`"
        )
    try:
        parts = urlsplit(uri.strip())
        names_server = parts.scheme in SCHEMES and parts.hostname and parts.port != 0
        # Only the routing schemes take a query, which picks among a cluster's servers.
        more = parts.path.strip("/") or (parts.query and parts.scheme.startswith("bolt"))
    except ValueError:
        raise InputError(_BAD_URI) from None
    if more or not names_server:
        raise InputError(_BAD_URI)
    return uri.strip()


def _driver(uri: str, auth: Credentials | None) -> Driver:
    credentials = _credentials(auth)
    try:
        return GraphDatabase.driver(
            uri,
            auth=credentials,
            connection_timeout=CONNECT_SECONDS / 2,
            # This one also bounds the wait for a port that accepts and then says nothing.
            connection_acquisition_timeout=CONNECT_SECONDS,
            telemetry_disabled=True,
        )
    except (ConfigurationError, ValueError):
        raise InputError(_BAD_URI) from None


def _credentials(auth: object) -> Any:
    if isinstance(auth, Auth | AuthManager):
        return auth
    if auth is None:
        if not (password := os.environ.get("NEO4J_PASSWORD")):
            return None  # For a server that has authentication turned off.
        auth = os.environ.get("NEO4J_USERNAME") or DEFAULT_USERNAME, password
    match auth:
        case [str(username), str(password)]:
            # The driver's own complaint about such text would carry the text.
            if re.search(r"[\ud800-\udfff]", username + password):
                raise InputError("the Neo4j user name or password is not valid UTF-8")
            return username, password
    raise InputError("auth must be a pair of texts, (user name, password), or a neo4j.Auth")


def _check_version(runner: Runner) -> None:
    # Not retried, so that an absent server is reported at once.
    components = runner.autocommit("CALL dbms.components() YIELD name, versions")
    version = next(versions[0] for name, versions in components if name == "Neo4j Kernel")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST_SERVER:
        oldest = ".".join(map(str, OLDEST_SERVER))
        raise ConnectError(f"the server is Neo4j {version}; rnggraph needs {oldest} or later")
