"""The errors that the database causes. Each message is one line, and contains no credential."""

from rnggraph._runtime.pickling import exported_by
from rnggraph.errors import RnggraphError


@exported_by("rnggraph.neo4j")
class DatabaseError(RnggraphError):
    """Neo4j refused a statement, or does not contain what was asked for.

    Attributes:
        code: Neo4j's status code, such as "Neo.ClientError.Statement.SyntaxError", or None.
    """

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


@exported_by("rnggraph.neo4j")
class ConnectError(DatabaseError):
    """The server cannot be reached, stopped answering, is too old, or refuses the credentials."""
