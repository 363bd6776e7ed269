"""`connect`, and the `Database` that it returns, which stores, lists, opens and drops graphs.

The modules that write a graph import numba. Questions do not need them, so they are imported on
first use.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa
from neo4j import Driver

from rnggraph._runtime.imports import lazy_import
from rnggraph._runtime.progress import takes_progress
from rnggraph._runtime.workers import Progress
from rnggraph.neo4j import header
from rnggraph.neo4j.client import Credentials, Runner, open_runner
from rnggraph.neo4j.maintenance import drop_graph, make_ready
from rnggraph.neo4j.stored import StoredGraph

if TYPE_CHECKING:
    from rnggraph.api.graph import Graph
    from rnggraph.neo4j.sizes import Estimate

_GRAPHS_SCHEMA = pa.schema(
    {
        "name": pa.string(),
        "finished": pa.bool_(),
        "points": pa.int64(),
        "edges": pa.int64(),
        "kmax": pa.int64(),
        "mpts": pa.list_(pa.int64()),
        "min_cluster_size": pa.int64(),
        "metric": pa.string(),
        "approximate": pa.bool_(),
    }
)


def connect(
    uri: str | Driver | None = None,
    auth: Credentials | None = None,
    *,
    database: str | None = None,
) -> "Database":
    """Connect to Neo4j, and check at once that the server answers.

    Args:
        uri: The server's Bolt address. The default is NEO4J_URI, or else bolt://127.0.0.1:7687. It
            may also be an open `neo4j.Driver`, which stays open when the `Database` is closed.
        auth: (user name, password), or a `neo4j.Auth` or `AuthManager`. The default is
            NEO4J_USERNAME (or else "neo4j") and NEO4J_PASSWORD.
        database: The database's name. The default is NEO4J_DATABASE, or else the user's home
            database.

    Returns:
        The open database. Close it, or use it in a `with` block.

    Raises:
        ConnectError: The server cannot be reached, is too old, or refuses the credentials.

    Examples:
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [5], [6]], kmax=2)
        >>> with rnggraph.neo4j.connect() as db:  # doctest: +SKIP
        ...     db.write(g, "line").merge_eps(0, 3, mpts=2)
        4.0
    """
    return Database(open_runner(uri, auth, database))


class Database:
    """The graphs in one Neo4j database, each under a name.

    Get one from `connect`, and close it or use it in a `with` block. Threads may share it.
    """

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @takes_progress
    def write(
        self,
        graph: "Graph",
        name: str,
        min_cluster_size: int = 5,
        mpts: int | Iterable[int] | None = None,
        *,
        link_mpts: int | Iterable[int] | None = None,
        replace: bool = False,
        progress: Progress | None = None,
    ) -> StoredGraph:
        """Store a graph under a name. Questions see either all of it or none of it.

        An unfinished load of that name is removed first, even if it is still running.

        Args:
            graph: A graph from `rnggraph.build` or `rnggraph.load`.
            name: Any text of up to 255 characters.
            min_cluster_size: The smallest cluster in the condensed trees that are stored.
            mpts: The values for which to store edge weights, an MST and clusters. The default is
                all from 1 to kmax.
            link_mpts: The stored values for which to link each point to its last cluster, by
                `IN_CLUSTER`. The default is none, or those of the graph that is replaced.
            replace: Whether to replace a graph that has this name. The old graph goes on answering
                questions until the new one is complete. Its points' `REPRESENTS` links, and the
                relationships, labels and properties that you added, go to the new points of the
                same ids.
            progress: As in `rnggraph.build`.

        Returns:
            The stored graph, ready for questions.

        Raises:
            DatabaseError: The name is in use and `replace` is false, or Neo4j refused the load.
        """
        with lazy_import():
            from rnggraph.neo4j.writing import write_graph

        written = write_graph(
            self._runner,
            graph,
            name,
            min_cluster_size=min_cluster_size,
            mpts=mpts,
            link_mpts=link_mpts,
            replace=replace,
            progress=progress,
        )
        return StoredGraph(self._runner, written)

    @takes_progress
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
        metric: str | Callable[..., float] = "euclidean",
        metric_params: Mapping[str, Any] | None = None,
        graph: str = "rng",
        scale: str | None = None,
        sample_weight: str | None = None,
        exact: bool = True,
        min_cluster_size: int = 5,
        mpts: int | Iterable[int] | None = None,
        link_mpts: int | Iterable[int] | None = None,
        replace: bool = False,
        n_jobs: int | None = -1,
        progress: Progress | None = None,
        on_estimate: Callable[["Estimate"], object] | None = None,
    ) -> StoredGraph:
        """Build a graph from nodes that are already in this database, and store it.

        Each stored point is linked to its node by `(:Point)-[:REPRESENTS]->(node)`.

        Args:
            name: As in `write`.
            label: Use all the nodes that have this label. Give either this or `query`.
            query: Use the nodes in the first column that this read-only Cypher query returns. Any
                other column is used in place of the node's property of the same name.
            parameters: The values of the query's parameters.
            properties: The properties that hold the coordinates: numbers, lists of numbers, or
                spatial points. A node that lacks one of them becomes a missing row.
            id_property: The property that gives each point its id. By default the ids are 0 to n -
                1.
            kmax: As in `rnggraph.build`.
            metric: As in `rnggraph.build`.
            metric_params: As in `rnggraph.build`.
            graph: As in `rnggraph.build`.
            scale: As in `rnggraph.build`.
            sample_weight: The property that says how many points each node counts as.
            exact: As in `rnggraph.build`.
            min_cluster_size: As in `write`.
            mpts: As in `write`.
            link_mpts: As in `write`.
            replace: As in `write`.
            n_jobs: As in `rnggraph.build`.
            progress: As in `rnggraph.build`.
            on_estimate: Called with the result of `estimate` before anything is written. If it
                raises an exception, nothing is written.

        Returns:
            The stored graph, ready for questions.
        """
        with lazy_import():
            from rnggraph.neo4j.own_nodes import NodeSource, build_from_nodes

        written = build_from_nodes(
            self._runner,
            NodeSource(label, query, parameters, properties, id_property, sample_weight),
            name,
            {
                "kmax": kmax,
                "metric": metric,
                "metric_params": metric_params,
                "graph": graph,
                "scale": scale,
                "exact": exact,
                "n_jobs": n_jobs,
            },
            min_cluster_size=min_cluster_size,
            mpts=mpts,
            link_mpts=link_mpts,
            replace=replace,
            progress=progress,
            on_estimate=on_estimate,
        )
        return StoredGraph(self._runner, written)

    @takes_progress
    def refresh(
        self,
        name: str,
        *,
        label: str | None = None,
        query: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        properties: str | Iterable[str] | None = None,
        sample_weight: str | None = None,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> StoredGraph:
        """Bring a graph from `build` up to date with its nodes. If none has changed, it stays.

        What you added to its points and clusters moves to those that continue. Labels that were
        written back are written again, and each cluster that continues keeps its number in them.

        Args:
            name: The name that it was stored under.
            label: As in `build`. This and the next four name the nodes. They are needed only
                once, for a graph that does not record its nodes, or to follow other nodes.
            query: As in `build`.
            parameters: As in `build`.
            properties: As in `build`.
            sample_weight: As in `build`.
            overwrite: Whether the labels may replace values that this graph did not write.
            progress: As in `rnggraph.build`.

        Returns:
            The stored graph, ready for questions.
        """
        with lazy_import():
            from rnggraph.neo4j.refreshing import refresh

        source = {
            "label": label,
            "query": query,
            "parameters": parameters,
            "properties": properties,
            "sample_weight": sample_weight,
        }
        written = refresh(self._runner, name, source, overwrite=overwrite, progress=progress)
        return StoredGraph(self._runner, written)

    def estimate(
        self,
        graph: "Graph",
        min_cluster_size: int = 5,
        mpts: int | Iterable[int] | None = None,
        *,
        link_mpts: int | Iterable[int] | None = None,
    ) -> "Estimate":
        """Estimate how much `write` would store. The same as `rnggraph.neo4j.estimate`."""
        with lazy_import():
            from rnggraph.neo4j.sizes import estimate

        return estimate(graph, min_cluster_size, mpts, link_mpts=link_mpts)

    def graph(self, name: str) -> StoredGraph:
        """Open a stored graph.

        The first opening of a graph from the bulk importer also creates Neo4j's indexes.

        Args:
            name: The name that it was stored under.

        Returns:
            The stored graph, ready for questions.

        Raises:
            DatabaseError: No finished graph has this name, or it needs a newer rnggraph.
        """
        stored = header.finished_load(self._runner, name)
        opened = header.parsed(stored)
        make_ready(self._runner, stored)
        return StoredGraph(self._runner, opened)

    def graphs(self) -> pa.Table:
        """List the stored graphs, including those whose load has not finished.

        Returns:
            A table with a row for each load, sorted by name. Its columns are `name`, `finished`,
            `points`, `edges`, `kmax`, `mpts`, `min_cluster_size`, `metric` and `approximate`.
            `finished` is false while the graph is being written or removed, or if that was
            interrupted. If only the last steps of a load were interrupted, `graph` completes them.
        """
        rows = [
            stored
            | {
                "finished": header.is_complete(stored),
                "points": stored.get("n_points"),
                "edges": stored.get("n_edges"),
                "approximate": "approximate" in stored.get("requires", ()),
            }
            for stored in header.loads(self._runner)
        ]
        return pa.Table.from_pylist(rows, _GRAPHS_SCHEMA)

    @takes_progress
    def drop(self, name: str, *, progress: Progress | None = None) -> None:
        """Remove a graph, and any unfinished load of the same name.

        Your own nodes and relationships are never deleted. If one of your relationships is attached
        to a node of the graph, that node is kept and relabelled `RngRemnant`, with a `DataWarning`.

        Args:
            name: The name that it was stored under.
            progress: As in `rnggraph.build`.
        """
        drop_graph(self._runner, name, progress)

    def close(self) -> None:
        """Close the connection. A driver that was given to `connect` stays open."""
        self._runner.close()
