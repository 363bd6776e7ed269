"""From an address and credentials, or from the environment, to a checked connection."""

import logging
import os
import re
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from neo4j import Auth, Driver, GraphDatabase
from neo4j.auth_management import AuthManager
from neo4j.exceptions import ConfigurationError

from rnggraph.errors import InputError
from rnggraph.neo4j.errors import ConnectError
from rnggraph.neo4j.session import Runner

if TYPE_CHECKING:
    from rnggraph.neo4j.database import Database

Credentials = tuple[str, str] | Auth | AuthManager

DEFAULT_URI = "bolt://127.0.0.1:7687"
DEFAULT_USERNAME = "neo4j"
SCHEMES = [name + security for name in ("bolt", "neo4j") for security in ("", "+s", "+ssc")]
OLDEST_SERVER = (5, 26)
CONNECT_SECONDS = 8.0

# With no handler, Python would print the driver's log of every retry beside our one-line error.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


def connect(
    uri: str | Driver | None = None,
    auth: Credentials | None = None,
    *,
    database: str | None = None,
) -> "Database":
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
    from rnggraph.neo4j.database import Database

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
        uri = os.environ.get("NEO4J_URI") or DEFAULT_URI if uri is None else uri
        address = _address(uri)
        runner = Runner(_driver(uri, auth), database, owns_driver=True, address=address)
    try:
        _check_version(runner)
    except BaseException:
        runner.close()
        raise
    return runner


def _address(uri: object) -> str:
    """The scheme, host and port. A refused URI is not quoted, as it may hold a password."""
    if not isinstance(uri, str):
        raise InputError(f"uri must be text or an open neo4j.Driver, not {type(uri).__name__}")
    if "@" in uri:
        raise InputError(
            "the Neo4j URI must hold no credentials; "
            "give them in NEO4J_USERNAME and NEO4J_PASSWORD, or as `auth`"
        )
    try:
        parts = urlsplit(uri)
        usable = parts.scheme in SCHEMES and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(
            f"the Neo4j URI must look like {DEFAULT_URI}, with one of the schemes "
            + ", ".join(SCHEMES)
        )
    return f"{parts.scheme}://{parts.netloc}"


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
        raise InputError(
            f"the driver cannot use the Neo4j URI; leave out what follows {_address(uri)}"
        ) from None


def _credentials(auth: object) -> Any:
    if auth is None:
        password = os.environ.get("NEO4J_PASSWORD")
        username = os.environ.get("NEO4J_USERNAME") or DEFAULT_USERNAME
        return (username, password) if password else None
    if isinstance(auth, Auth | AuthManager):
        return auth
    if isinstance(auth, tuple | list) and [type(part) for part in auth] == [str, str]:
        return tuple(auth)
    raise InputError("auth must be a pair of texts, (user name, password), or a neo4j.Auth")


def _check_version(runner: Runner) -> None:
    # Not retried, so that an absent server is reported at once.
    components = runner.autocommit("CALL dbms.components() YIELD name, versions")
    version = next(versions[0] for name, versions in components if name == "Neo4j Kernel")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST_SERVER:
        raise ConnectError(f"the server is Neo4j {version}; rnggraph needs 5.26 or later")
