"""Graphs stored in Neo4j, where Cypher answers the same questions as the graph in memory.

    with rnggraph.neo4j.connect() as db:
        stored = db.write(g, "airports")
        stored.merge_eps("JFK", "BOS")

Each public name is imported on first use, as the driver takes a while to load.
"""

from typing import TYPE_CHECKING

from rnggraph._runtime.imports import lazy_attributes
from rnggraph.neo4j.errors import ConnectError, DatabaseError

if TYPE_CHECKING:
    from rnggraph.neo4j.bulk import write_import_files
    from rnggraph.neo4j.database import Database, connect
    from rnggraph.neo4j.sizes import estimate
    from rnggraph.neo4j.stored import StoredGraph

__all__ = [
    "ConnectError",
    "Database",
    "DatabaseError",
    "StoredGraph",
    "connect",
    "estimate",
    "write_import_files",
]

__getattr__ = lazy_attributes(
    __name__,
    {
        "Database": "database",
        "Estimate": "sizes",  # Not public, but pickles name it.
        "StoredGraph": "stored",
        "connect": "database",
        "estimate": "sizes",
        "write_import_files": "bulk",
    },
)


def __dir__() -> list[str]:
    return sorted(__all__)
