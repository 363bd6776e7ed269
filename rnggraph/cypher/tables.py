"""The tables that LadybugDB loads: those of a graph, and a user's own."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrays import Indices
from rnggraph._runtime.arrow import from_numpy, from_texts
from rnggraph.cypher.engine import Engine
from rnggraph.cypher.properties import (
    Storable,
    StoredEdges,
    cluster_links,
    cluster_nodes,
    input_properties,
    property_values,
)
from rnggraph.hierarchy.condense import CondensedTree

# Part of the name of a cached database. Raise it when the tables change.
REVISION = 1

_RESERVED = ("", "_id", "_label", "_src", "_dst", "_nodes", "_rels", "_length", "_direction")

_TEXT_OR_COMMENT = re.compile(
    r"""(`[^`]*`)|'(?:\\.|[^\\'])*'|"(?:\\.|[^\\"])*"|//[^\n]*|/\*.*?\*/""", re.DOTALL
)
_DASH = "[-\u00ad\u2010-\u2015\u2212\ufe58\ufe63\uff0d]"
# A relationship with no type, or a statement that may depend on tables that it does not name.
_ANY_TABLE = re.compile(
    rf"{_DASH}\s*({_DASH}|\[(?!\s*\w*\s*:))|\b(begin|call|delete|drop|export|rename)\b",
    re.IGNORECASE,
)


def without_text(query: str) -> str:
    """The query without its comments and string literals."""
    return _TEXT_OR_COMMENT.sub(lambda match: match[1] or " ", query)


def needed_by(query: str) -> list[str]:
    """The graph's tables that a query may use. Loading the last two takes most of the time."""
    code = without_text(query)
    large = [
        name
        for name in ("IN_CLUSTER", "RNG")
        if _ANY_TABLE.search(code) or re.search(rf"\b{name}\b", code, re.IGNORECASE)
    ]
    return ["Point", "Cluster", "CHILD_OF", *large]


class GraphTables:
    """Makes the tables of a graph, for some mpts and one `min_cluster_size`."""

    def __init__(
        self, graph: Storable, location: Indices, mpts: Sequence[int], min_cluster_size: int
    ) -> None:
        self._graph, self._location = graph, location
        self._mpts, self._size = mpts, min_cluster_size

    def load(self, name: str, engine: Engine) -> None:
        """Load one table. They must come in the order of `needed_by`."""
        if name == "Point":
            engine.add_nodes(name, self._points())
        elif name == "Cluster":
            engine.add_nodes(name, self._clusters())
        elif name == "CHILD_OF":
            engine.add_relationships(name, "Cluster", "Cluster", self._parents())
        elif name == "IN_CLUSTER":
            engine.add_relationships(name, "Point", "Cluster", self._links())
        else:
            engine.add_relationships(name, "Point", "Point", self._edges())

    def _ids(self) -> pa.ChunkedArray:
        ids = self._graph.ids
        return from_texts(ids.tolist()) if ids.dtype == object else from_numpy(ids)

    def _points(self) -> pa.Table:
        graph = self._graph
        core = np.column_stack([graph.core_distances(m) for m in range(1, graph.kmax + 1)])
        lists = pa.LargeListArray.from_arrays(np.arange(len(core) + 1) * graph.kmax, core.ravel())
        columns = {"id": self._ids(), "core": pa.chunked_array([lists])}
        return property_table(columns | input_properties(graph))

    def _trees(self) -> Iterator[tuple[int, CondensedTree, int]]:
        """Each mpts, its condensed tree, and the `rng_row` of that tree's root."""
        root = 0
        for m in self._mpts:
            tree = self._graph.hierarchy(m).condense(self._size)
            yield m, tree, root
            root += len(tree.parent)

    def _clusters(self) -> pa.Table:
        return pa.concat_tables(
            cluster_nodes(m, tree, self._graph.hierarchy(m).select(self._size).clusters, root)
            for m, tree, root in self._trees()
        )

    def _parents(self) -> pa.Table:
        return pa.concat_tables(
            pa.table(
                {
                    "child": root + np.arange(1, len(tree.parent)),
                    "parent": root + tree.parent[1:].astype(np.int64),
                }
            )
            for _, tree, root in self._trees()
        )

    def _links(self) -> pa.Table:
        links = pa.concat_tables(
            cluster_links(self._graph, m, self._size, root) for m, _, root in self._trees()
        )
        return links.set_column(0, "point", self._ids().take(links["point"]))

    def _edges(self) -> pa.Table:
        edges = StoredEdges(self._graph, self._mpts, self._location)
        ends, table = edges.part(0, self._graph.n_edges)
        ids = self._ids()
        table = table.add_column(0, "end", ids.take(ends[:, 1]))
        return table.add_column(0, "start", ids.take(ends[:, 0]))


def property_table(
    columns: Mapping[str, pa.ChunkedArray], reserved: Sequence[str] = ()
) -> pa.Table:
    """The columns, with types and names that LadybugDB accepts.

    It ignores case, so a name that is reserved or repeated in any case gets `input_` first.
    """
    taken, usable = {*_RESERVED, *reserved}, {}
    for given, column in columns.items():
        name, values = given, property_values(column, given)
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        usable[name] = values.cast(pa.large_string()) if pa.types.is_time(values.type) else values
    return pa.table(usable)
