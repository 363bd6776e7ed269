"""Store a graph in Neo4j, and ask it in Cypher the same questions as the graph in memory.

    with rnggraph.neo4j.connect() as db:
        stored = db.write(g, "airports")
        stored.merge_eps("JFK", "BOS")

A `Graph` enters, or nodes that the user already has in Neo4j. What leaves is nodes and
relationships in the database, answers to questions about them, or the `Graph` read back. A *load*
is one writing of a graph to the database, together with everything that it wrote.

Start at database.py and stored.py, which hold the two public classes. The rest is in five groups:

- Talking to the server: client.py, errors.py, and statements.py, which reads the Cypher files.
- The stored format: header.py, layout.py, indexes.py, cluster_links.py, and sizes.py, which
  estimates its size.
- Storing and removing a graph: writing.py, bulk.py, own_nodes.py and maintenance.py.
- Following the user's nodes: node_changes.py, refreshing.py and continued_clusters.py.
- Getting results out: reading.py, algorithms.py, and write_back.py, which puts them on nodes.

The Neo4j driver is slow to import, so each name that needs it is imported on first use.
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
