"""The connection to Neo4j. Every statement that the package runs goes through a `Runner`.

`open_runner` checks the address and the credentials, opens the driver and checks the server's
version. The `Runner` retries after transient failures, and turns the driver's exceptions into
`DatabaseError` and `ConnectError`.
"""

import logging
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar
from urllib.parse import urlsplit

from neo4j import (
    READ_ACCESS,
    Auth,
    Driver,
    GraphDatabase,
    ManagedTransaction,
    Record,
    Result,
    Session,
)
from neo4j.auth_management import AuthManager
from neo4j.exceptions import (
    AuthError,
    ConfigurationError,
    DriverError,
    IncompleteCommit,
    Neo4jError,
    ServiceUnavailable,
    SessionExpired,
)

from rnggraph.errors import InputError
from rnggraph.neo4j.errors import ConnectError, DatabaseError

Outcome = TypeVar("Outcome")

# The driver waits 1, 2, 4 ... seconds between retries, and starts none after this long. A read
# fails soon, because someone is waiting for it. A write outlasts a short outage.
READ_RETRY_SECONDS = 0.5
WRITE_RETRY_SECONDS = 5.0
SCAN_RECORDS = 2000

_REFUSED_CREDENTIALS = (
    "Neo.ClientError.Security.Unauthorized",
    "Neo.ClientError.Security.AuthenticationRateLimit",
)

Credentials = tuple[str, str] | Auth | AuthManager

DEFAULT_URI = "bolt://127.0.0.1:7687"
DEFAULT_USERNAME = "neo4j"
SCHEMES = [name + security for name in ("bolt", "neo4j") for security in ("", "+s", "+ssc")]
OLDEST_SERVER = (5, 26)
CONNECT_SECONDS = 8.0

_BAD_URI = f"the Neo4j URI must look like {DEFAULT_URI}; its schemes are {', '.join(SCHEMES)}"

# With no handler, Python would print the driver's log of every retry beside our one-line error.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


def open_runner(
    uri: str | Driver | None = None, auth: Credentials | None = None, database: str | None = None
) -> "Runner":
    """Connect, and check that the server answers. The arguments are those of `connect`."""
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


class Runner:
    """Runs Cypher statements. Each call opens its own session, so threads may share a runner.

    Args:
        driver: An open driver.
        database: The database's name, or None for the user's home database.
        owns_driver: Whether `close` closes the driver.
        address: The server's address, for error messages.
    """

    def __init__(
        self,
        driver: Driver,
        database: str | None = None,
        *,
        owns_driver: bool = False,
        address: str | None = None,
    ) -> None:
        self._driver = driver
        self._database = database
        self._owns_driver = owns_driver
        self._server = f"Neo4j at {address}" if address else "Neo4j"
        self._closed = False

    def read(self, statement: str, /, **parameters: Any) -> list[Record]:
        """Run a statement in a read-only transaction. Retry once after a transient failure.

        The driver's managed transactions retry by themselves, but take three round trips to the
        server. This takes one.
        """
        with self._session(default_access_mode=READ_ACCESS) as session:
            try:
                return list(session.run(statement, parameters))
            except (Neo4jError, DriverError) as error:
                if not error.is_retryable():
                    raise
            time.sleep(READ_RETRY_SECONDS)
            return list(session.run(statement, parameters))

    def scan(
        self,
        statement: str,
        consume: Callable[[Result], Outcome],
        parameters: Mapping[str, Any] | None = None,
    ) -> Outcome:
        """Run a read-only statement, and return what `consume` makes of its stream of records.

        After a transient failure, `consume` is called again from the first record.
        """

        def work(transaction: ManagedTransaction) -> Outcome:
            try:
                result = transaction.run(statement, dict(parameters or {}))
            except (ValueError, TypeError, OverflowError) as error:
                raise InputError(
                    f"a name, the query or a parameter cannot be sent to Neo4j ({error}); "
                    "use valid Unicode, 64-bit numbers, and lists and maps of those"
                ) from None
            return consume(result)

        with self._session(READ_RETRY_SECONDS, fetch_size=SCAN_RECORDS) as session:
            return session.execute_read(work)

    def write(self, statement: str, /, **parameters: Any) -> list[Record]:
        """Run a statement in a write transaction, and retry it after a transient failure."""
        return self.transact(lambda transaction: list(transaction.run(statement, parameters)))

    def transact(self, work: Callable[[ManagedTransaction], Outcome]) -> Outcome:
        """As `write`, for all the statements that `work` runs. If it raises, none is committed."""
        with self._session(WRITE_RETRY_SECONDS) as session:
            return session.execute_write(work)

    def autocommit(self, statement: str, /, **parameters: Any) -> list[Record]:
        """Run a statement once, in an auto-commit transaction, with no retry."""
        with self._session() as session:
            return list(session.run(statement, parameters))

    @contextmanager
    def one_reader(self) -> Iterator[Callable[..., list[Record]]]:
        """A function that runs statements in one read-only transaction, with no retry.

        On a cluster, only a transaction makes sure that they all go to the same member.
        """
        with (
            self._session(default_access_mode=READ_ACCESS) as session,
            session.begin_transaction() as transaction,
        ):
            yield lambda statement, **parameters: list(transaction.run(statement, parameters))

    def close(self) -> None:
        """Refuse further statements. A driver that the user passed in stays open."""
        if self._owns_driver and not self._closed:
            self._driver.close()
        self._closed = True

    @contextmanager
    def _session(
        self, retry_seconds: float = 0, fetch_size: int = -1, **options: Any
    ) -> Iterator[Session]:
        if self._closed:
            raise ConnectError(f"the connection to {self._server} is closed; connect again")
        try:
            with self._driver.session(
                database=self._database,
                fetch_size=fetch_size,
                max_transaction_retry_time=retry_seconds,
                # On a cluster, each session then sees what the ones before it wrote.
                bookmark_manager=self._driver.execute_query_bookmark_manager,
                notifications_min_severity="OFF",
                **options,
            ) as session:
                yield session
        except Neo4jError as error:
            raise self._server_error(error) from None
        except DriverError as error:
            raise self._driver_error(error) from None

    def _server_error(self, error: Neo4jError) -> DatabaseError:
        """Convert an error that the server sent to a one-line error of ours."""
        if isinstance(error, AuthError) or error.code in _REFUSED_CREDENTIALS:
            return ConnectError(
                f"{self._server} did not accept the user name and password; "
                "check NEO4J_USERNAME and NEO4J_PASSWORD, or `auth`",
                error.code,
            )
        return DatabaseError(f"{self._server} says: {_first_line(error.message)}", error.code)

    def _driver_error(self, error: DriverError) -> DatabaseError:
        """Convert a failure to get any answer to a one-line error of ours."""
        if isinstance(error, IncompleteCommit):
            return ConnectError(
                f"lost the connection to {self._server} during a commit; "
                "run this again once it is up"
            )
        if isinstance(error, ServiceUnavailable | SessionExpired):
            return ConnectError(
                f"cannot reach {self._server}; check that it is running, and that NEO4J_URI or "
                "`uri` names its Bolt port"
            )
        return ConnectError(f"cannot use {self._server}: {_first_line(error)}")


def _checked_uri(uri: object) -> str:
    """Validate a URI. The errors never quote it, because it may contain a password."""
    if not isinstance(uri, str):
        raise InputError(f"uri must be text or an open neo4j.Driver, not {type(uri).__name__}")
    if "@" in uri:
        raise InputError(
            "the Neo4j URI must contain no credentials; "
            "give them in NEO4J_USERNAME and NEO4J_PASSWORD, or as `auth`"
        )
    try:
        parts = urlsplit(uri.strip())
        names_server = parts.scheme in SCHEMES and parts.hostname and parts.port != 0
        # Only the neo4j:// schemes take a query string, which selects servers of a cluster.
        has_extra = parts.path.strip("/") or (parts.query and parts.scheme.startswith("bolt"))
    except ValueError:
        raise InputError(_BAD_URI) from None
    if has_extra or not names_server:
        raise InputError(_BAD_URI)
    return uri.strip()


def _driver(uri: str, auth: Credentials | None) -> Driver:
    credentials = _credentials(auth)
    try:
        return GraphDatabase.driver(
            uri,
            auth=credentials,
            connection_timeout=CONNECT_SECONDS / 2,
            # This also limits the wait for a port that accepts the connection but never replies.
            connection_acquisition_timeout=CONNECT_SECONDS,
            telemetry_disabled=True,
        )
    except (ConfigurationError, ValueError):
        raise InputError(_BAD_URI) from None


def _credentials(auth: object) -> Any:
    """The driver's `auth` argument, from the user's or else from the environment."""
    if isinstance(auth, Auth | AuthManager):
        return auth
    if auth is None:
        if not (password := os.environ.get("NEO4J_PASSWORD")):
            return None  # For a server that has authentication turned off.
        auth = os.environ.get("NEO4J_USERNAME") or DEFAULT_USERNAME, password
    match auth:
        case [str(username), str(password)]:
            # The driver's own error for a lone surrogate would contain the password.
            if re.search(r"[\ud800-\udfff]", username + password):
                raise InputError("the Neo4j user name or password is not valid UTF-8")
            return username, password
    raise InputError("auth must be a pair of strings, (user name, password), or a neo4j.Auth")


def _check_version(runner: Runner) -> None:
    # Not retried, so that an absent server is reported at once.
    components = runner.autocommit("CALL dbms.components() YIELD name, versions")
    version = next(versions[0] for name, versions in components if name == "Neo4j Kernel")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST_SERVER:
        oldest = ".".join(map(str, OLDEST_SERVER))
        raise ConnectError(f"the server is Neo4j {version}; rnggraph needs {oldest} or later")


def _first_line(message: object) -> str:
    return str(message).strip().partition("\n")[0]
