"""The one place where statements reach the driver, and where its errors become ours."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from neo4j import READ_ACCESS, Driver, ManagedTransaction, Record, Result, Session
from neo4j.exceptions import (
    AuthError,
    DriverError,
    IncompleteCommit,
    Neo4jError,
    ServiceUnavailable,
    SessionExpired,
)

from rnggraph.errors import InputError
from rnggraph.neo4j.errors import ConnectError, DatabaseError

Consumed = TypeVar("Consumed")

# The driver waits 1, 2, 4 ... seconds between tries, and starts none after this long. A question
# gives up soon, as someone is waiting for it; a batch of a load holds on through a short outage.
READ_RETRY_SECONDS = 0.5
WRITE_RETRY_SECONDS = 5.0
SCAN_RECORDS = 2000

_REFUSED_CREDENTIALS = (
    "Neo.ClientError.Security.Unauthorized",
    "Neo.ClientError.Security.AuthenticationRateLimit",
)


class Runner:
    """Runs statements, each in a session of its own, so threads may share it.

    Args:
        driver: an open driver.
        database: None for the user's home database.
        owns_driver: whether `close` closes the driver.
        address: where the server is, for messages.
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
        """Run a statement in a transaction where the server refuses any write.

        It takes one round trip, where a managed transaction takes three, so the retry is ours.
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
        consume: Callable[[Result], Consumed],
        parameters: Mapping[str, Any] | None = None,
    ) -> Consumed:
        """As `read`, but `consume` takes the records as they arrive. A retry calls it again."""

        def work(transaction: ManagedTransaction) -> Consumed:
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
        """Run a statement in a transaction. A passing fault rolls it back and runs it again."""
        return self.transact(lambda transaction: list(transaction.run(statement, parameters)))

    def transact(self, work: Callable[[ManagedTransaction], Consumed]) -> Consumed:
        """As `write`, for all that `work` runs. If it raises, nothing is committed."""
        with self._session(WRITE_RETRY_SECONDS) as session:
            return session.execute_write(work)

    def autocommit(self, statement: str, /, **parameters: Any) -> list[Record]:
        """Run a statement once, outside a managed transaction, as CALL IN TRANSACTIONS needs."""
        with self._session() as session:
            return list(session.run(statement, parameters))

    def close(self) -> None:
        """Refuse further statements. A driver that was lent to us stays open."""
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
            raise self._refusal(error) from None
        except DriverError as error:
            raise self._failure(error) from None

    def _refusal(self, error: Neo4jError) -> DatabaseError:
        """What the server said, in one line."""
        if isinstance(error, AuthError) or error.code in _REFUSED_CREDENTIALS:
            return ConnectError(
                f"{self._server} did not accept the user name and password; "
                "check NEO4J_USERNAME and NEO4J_PASSWORD, or `auth`",
                error.code,
            )
        return DatabaseError(f"{self._server} says: {_first_line(error.message)}", error.code)

    def _failure(self, error: DriverError) -> DatabaseError:
        """Why the driver got no answer, in one line."""
        if isinstance(error, IncompleteCommit):
            return ConnectError(
                f"lost {self._server} during a commit; run this again once it is up"
            )
        if isinstance(error, ServiceUnavailable | SessionExpired):
            return ConnectError(
                f"cannot reach {self._server}; check that it is running, and that NEO4J_URI or "
                "`uri` names its Bolt port"
            )
        return ConnectError(f"cannot use {self._server}: {_first_line(error)}")


def _first_line(message: object) -> str:
    return str(message).strip().partition("\n")[0]
