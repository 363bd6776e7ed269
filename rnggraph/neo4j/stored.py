"""The stored graph object. It delegates, and computes nothing itself."""

import importlib
from typing import TYPE_CHECKING, Any, cast

from rnggraph._runtime.arguments import check_eps
from rnggraph._runtime.arrays import Floats, Indices
from rnggraph.neo4j.in_cypher import CypherQuestions

if TYPE_CHECKING:
    from rnggraph.api.graph import Graph
    from rnggraph.hierarchy.hierarchy import Hierarchy


class StoredGraph(CypherQuestions):
    """A graph in Neo4j, which answers in Cypher. Get one from `Database.write` or `Database.graph`.

    It answers for the mpts and the `min_cluster_size` that it was written with. Once the graph has
    been dropped or replaced, every question is a `DatabaseError`. Threads may share it.
    """

    def __repr__(self) -> str:
        header = self._header
        return (
            f"<StoredGraph {header.name!r}: {header.kind}, {header.n_points:,} points, "
            f"{header.metric}, kmax {header.kmax}>"
        )

    @property
    def name(self) -> str:
        """The graph's name in the database."""
        return self._header.name

    @property
    def kmax(self) -> int:
        """The largest mpts that the graph was built for."""
        return self._header.kmax

    @property
    def mpts(self) -> tuple[int, ...]:
        """The mpts that it answers for, rising."""
        return self._header.mpts

    @property
    def min_cluster_size(self) -> int:
        """The fewest points in one of its Cluster nodes."""
        return self._header.min_cluster_size

    @property
    def metric(self) -> str:
        """The name of the distance."""
        return self._header.metric

    @property
    def kind(self) -> str:
        """Which graph this is: the `graph` argument of `build`."""
        return self._header.kind

    @property
    def n_points(self) -> int:
        """The rows of the input, missing ones included."""
        return self._header.n_points

    @property
    def n_edges(self) -> int:
        """How many RNG relationships it has."""
        return self._header.n_edges

    def read(self) -> "Graph":
        """The graph, back in memory."""
        return cast("Graph", self._delegate("reading", "read_graph"))

    def mst(self, mpts: int, engine: str = "auto") -> Floats:
        """A minimum spanning tree that Neo4j finds from the weights, laid out as `Hierarchy.mst`.

        `engine` is "gds", "cypher", or "auto" for GDS where it is installed.
        """
        return cast("Floats", self._delegate("algorithms", "mst", self._one_mpts(mpts), engine))

    def hierarchy(self, mpts: int, engine: str = "auto") -> "Hierarchy":
        """The hierarchy of the tree that `mst` finds."""
        mpts = self._one_mpts(mpts)
        return cast("Hierarchy", self._delegate("algorithms", "hierarchy", mpts, engine))

    def cut(self, mpts: int, eps: float, engine: str = "auto") -> Indices:
        """(n,) labels of the clusters at eps, which Neo4j takes from the tree that `mst` finds."""
        mpts, eps = self._one_mpts(mpts), check_eps(eps)
        return cast("Indices", self._delegate("algorithms", "cut", mpts, eps, engine))

    def _delegate(self, module: str, function: str, *arguments: Any) -> Any:
        """Imported on first use, as they load numba, which a question does not need."""
        run = getattr(importlib.import_module(f"rnggraph.neo4j.{module}"), function)
        self._require_current()
        result = run(self._runner, self._header, *arguments)
        self._require_current()
        return result
