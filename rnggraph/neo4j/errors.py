"""What can go wrong with a database. Each message is one line, and holds no credential."""

from rnggraph._runtime.pickling import exported_by
from rnggraph.errors import RnggraphError


@exported_by("rnggraph.neo4j")
class DatabaseError(RnggraphError):
    """Neo4j refused a statement, or does not hold what was asked for.

    Attributes:
        code: Neo4j's status code, such as "Neo.ClientError.Statement.SyntaxError", if it gave one.
    """

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


@exported_by("rnggraph.neo4j")
class ConnectError(DatabaseError):
    """The server cannot be reached, was lost, or does not accept the credentials."""
