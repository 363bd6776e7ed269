"""How large a load will be, before it starts."""

from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from rnggraph._runtime.pickling import exported_by
from rnggraph.api.graph import Graph
from rnggraph.neo4j.layout import lay_out

# Records of Community's store. A property record holds two floats, or up to four smaller values.
_NODE_BYTES = 15
_RELATIONSHIP_BYTES = 34
_PROPERTY_BYTES = 41 / 2
_INDEX_BYTES = 200


@exported_by("rnggraph.neo4j")
class Estimate(NamedTuple):
    """What a load stores. The counts are exact; `bytes` is about its room on the server's disk."""

    nodes: int
    relationships: int
    properties: int
    bytes: int

    def __str__(self) -> str:
        megabytes = max(1, round(self.bytes / 1e6))
        return (
            f"{self.nodes:,} nodes, {self.relationships:,} relationships and "
            f"{self.properties:,} properties: about {megabytes:,} MB"
        )


def estimate(
    graph: Graph, min_cluster_size: int = 5, mpts: int | Iterable[int] | None = None
) -> Estimate:
    """How much `Database.write` would store, besides the header. It needs no server."""
    header, nodes, parents, edges = lay_out(graph, "estimate", min_cluster_size, mpts)
    relationships = header.n_edges + len(parents)
    columns = [column for table in nodes.values() for column in table.columns]
    properties = (
        sum(len(column) - column.null_count for column in columns)
        + len(nodes["Point"])
        + len(nodes["Cluster"])
        + header.n_edges * (len(header.mpts) + 1)
        + edges.count_in_trees()
        + len(parents)
    )
    room = (
        header.n_nodes * (_NODE_BYTES + _INDEX_BYTES)
        + relationships * _RELATIONSHIP_BYTES
        + properties * _PROPERTY_BYTES
        + sum(column.nbytes for column in columns if not pa.types.is_primitive(column.type))
    )
    return Estimate(header.n_nodes, relationships, properties, round(room))
