"""Estimates of how much a load will store, made before it starts."""

from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from rnggraph._runtime.pickling import exported_by
from rnggraph.api.graph import Graph
from rnggraph.cypher.properties import cluster_links
from rnggraph.neo4j.layout import lay_out

# Record sizes in Neo4j Community's store. A 41-byte property record holds two floats.
_NODE_BYTES = 15
_RELATIONSHIP_BYTES = 34
_PROPERTY_BYTES = 41 / 2
_INDEX_BYTES = 200


@exported_by("rnggraph.neo4j")
class Estimate(NamedTuple):
    """The size of a graph in Neo4j, not counting its one header node.

    Attributes:
        nodes: The exact number of nodes.
        relationships: The exact number of relationships.
        properties: The exact number of properties, on nodes and relationships together.
        bytes: Roughly how much of the server's disk they take.
    """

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
    graph: Graph,
    min_cluster_size: int = 5,
    mpts: int | Iterable[int] | None = None,
    *,
    link_mpts: int | Iterable[int] | None = None,
) -> Estimate:
    """Estimate how much `Database.write` would store. No server is needed.

    Args:
        graph: A graph from `rnggraph.build` or `rnggraph.load`.
        min_cluster_size: As in `Database.write`.
        mpts: As in `Database.write`.
        link_mpts: As in `Database.write`.

    Returns:
        The numbers of `nodes`, `relationships` and `properties`, and roughly their `bytes`.

    Examples:
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [5], [6]], kmax=2)
        >>> rnggraph.neo4j.estimate(g, mpts=[2]).relationships
        3
    """
    header, nodes, parents, edges = lay_out(graph, "estimate", min_cluster_size, mpts, link_mpts)
    links = sum(len(cluster_links(graph, m, header.min_cluster_size)) for m in header.link_mpts)
    relationships = header.n_edges + len(parents) + links
    columns = [column for table in nodes.values() for column in table.columns]
    properties = (
        sum(len(column) - column.null_count for column in columns)
        + len(nodes["Point"])  # Each point and each cluster also has `graph`.
        + len(nodes["Cluster"])
        + header.n_edges * (len(header.mpts) + 1)  # `distance` and each `mrd_<m>`.
        + edges.count_in_trees()
        + len(parents)  # `rng_load`.
        + 3 * links  # `mpts`, `eps` and `rng_load`.
    )
    disk_bytes = (
        header.n_nodes * (_NODE_BYTES + _INDEX_BYTES)
        + relationships * _RELATIONSHIP_BYTES
        + properties * _PROPERTY_BYTES
        + sum(column.nbytes for column in columns if not pa.types.is_primitive(column.type))
    )
    return Estimate(header.n_nodes, relationships, properties, round(disk_bytes))
