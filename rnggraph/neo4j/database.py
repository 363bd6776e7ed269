"""A Neo4j database, and the named graphs in it."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa
from neo4j import Driver

from rnggraph._runtime.workers import Progress
from rnggraph.neo4j import header
from rnggraph.neo4j.client import Credentials, Runner, open_runner
from rnggraph.neo4j.maintenance import drop_graph, make_ready
from rnggraph.neo4j.stored import StoredGraph

if TYPE_CHECKING:
    from rnggraph.api.graph import Graph
    from rnggraph.neo4j.sizes import Estimate

_LISTING = pa.schema(
    {
        "name": pa.string(),
        "finished": pa.bool_(),
        "points": pa.int64(),
        "edges": pa.int64(),
        "kmax": pa.int64(),
        "mpts": pa.list_(pa.int64()),
        "min_cluster_size": pa.int64(),
        "metric": pa.string(),
    }
)


class Database:
    """The graphs in one Neo4j database. Get one from `connect`, and close it or use `with`.

    Threads may share it. What loads a graph is imported on first use, as questions do not need it.
    """

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(
        self,
        graph: "Graph",
        name: str,
        min_cluster_size: int = 5,
        mpts: int | Iterable[int] | None = None,
        *,
        replace: bool = False,
        progress: Progress | None = None,
    ) -> StoredGraph:
        """Store a graph under a name. It appears whole or not at all.

        An unfinished load of that name is removed first, even if it is still running.

        Args:
            graph: From `rnggraph.build` or `rnggraph.load`.
            name: Any text.
            min_cluster_size: For the cluster trees.
            mpts: The values that get weights, a spanning tree and clusters; by default all.
            replace: Whether to displace a graph of that name. It answers until this one is whole.
            progress: As in `rnggraph.build`.
        """
        from rnggraph.neo4j.writing import write_graph

        written = write_graph(
            self._runner,
            graph,
            name,
            min_cluster_size=min_cluster_size,
            mpts=mpts,
            replace=replace,
            progress=progress,
        )
        return StoredGraph(self._runner, written)

    def build(
        self,
        name: str,
        *,
        label: str | None = None,
        query: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        properties: str | Iterable[str],
        id_property: str | None = None,
        kmax: int = 16,
        metric: str = "euclidean",
        graph: str = "rng",
        scale: str | None = None,
        sample_weight: str | None = None,
        min_cluster_size: int = 5,
        mpts: int | Iterable[int] | None = None,
        replace: bool = False,
        n_jobs: int | None = -1,
        progress: Progress | None = None,
        on_estimate: Callable[["Estimate"], object] | None = None,
    ) -> StoredGraph:
        """Cluster nodes of this database, and link each by `(:Point)-[:REPRESENTS]->(node)`.

        Args:
            name: As in `write`.
            label: Take all nodes with this label.
            query: Or take the nodes in the first column of this Cypher, which may only read. Any
                further column stands in for the property of its name.
            parameters: The query's.
            properties: The coordinates: numbers, lists of numbers, or points. A node that lacks
                one is a missing row.
            id_property: What names the points. By default they are named 0 to n - 1.
            kmax: As in `rnggraph.build`.
            metric: As in `rnggraph.build`.
            graph: As in `rnggraph.build`.
            scale: As in `rnggraph.build`.
            sample_weight: The property that says how many points each node stands for.
            min_cluster_size: As in `write`.
            mpts: As in `write`.
            replace: As in `write`.
            n_jobs: As in `rnggraph.build`.
            progress: As in `rnggraph.build`.
            on_estimate: Told the size of the load before anything is written. It may raise.
        """
        from rnggraph.neo4j.own_nodes import NodeSource, build_from_nodes

        written = build_from_nodes(
            self._runner,
            NodeSource(label, query, parameters, properties, id_property, sample_weight),
            name,
            {"kmax": kmax, "metric": metric, "graph": graph, "scale": scale, "n_jobs": n_jobs},
            min_cluster_size=min_cluster_size,
            mpts=mpts,
            replace=replace,
            progress=progress,
            on_estimate=on_estimate,
        )
        return StoredGraph(self._runner, written)

    def estimate(
        self, graph: "Graph", min_cluster_size: int = 5, mpts: int | Iterable[int] | None = None
    ) -> "Estimate":
        """How much `write` would store. Nothing is sent."""
        from rnggraph.neo4j.sizes import estimate

        return estimate(graph, min_cluster_size, mpts)

    def graph(self, name: str) -> StoredGraph:
        """Open a stored graph. One from the bulk importer gets its indexes the first time."""
        stored = header.finished_load(self._runner, name)
        opened = header.parsed(stored)
        make_ready(self._runner, stored)
        return StoredGraph(self._runner, opened)

    def graphs(self) -> pa.Table:
        """A row for each load, by name. `finished` is false for one that is running or was cut off.

        The other columns are points, edges, kmax, mpts, min_cluster_size and metric.
        """
        rows = [
            stored
            | {
                "finished": bool(stored.get("finished")),
                "points": stored.get("n_points"),
                "edges": stored.get("n_edges"),
            }
            for stored in header.loads(self._runner)
        ]
        return pa.Table.from_pylist(rows, _LISTING)

    def drop(self, name: str, *, progress: Progress | None = None) -> None:
        """Remove a graph, and any unfinished load of its name.

        Nothing else is deleted. A node of the graph that holds one of your own relationships is
        kept for it, labelled `RngRemnant`, with a `DataWarning`.
        """
        drop_graph(self._runner, name, progress)

    def close(self) -> None:
        """Close the connection. A driver that was given to `connect` stays open."""
        self._runner.close()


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
