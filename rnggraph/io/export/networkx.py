"""Exporting a graph to NetworkX, and finding a minimum spanning tree with NetworkX."""

import networkx as nx
import numpy as np

from rnggraph._runtime.arrays import Counts
from rnggraph._runtime.limits import check_export
from rnggraph.io.export.tables import (
    Exportable,
    edge_table,
    graph_attributes,
    point_table,
    weight_column,
)


def export(graph: Exportable, mpts: list[int]) -> nx.Graph:
    """A copy of the graph whose nodes are the ids, in row order."""
    check_export("networkx", len(graph.ids), graph.n_edges, len(mpts))
    exported = nx.Graph(**graph_attributes(graph))
    # An empty cell gets no attribute, because NetworkX's file writers refuse None.
    exported.add_nodes_from(
        (point["id"], {name: value for name, value in point.items() if value is not None})
        for point in point_table(graph, mpts).to_pylist()
    )
    a, b = graph.ids[graph.edges.T].tolist()
    exported.add_edges_from(zip(a, b, edge_table(graph, mpts).to_pylist(), strict=True))
    return exported


def spanning_tree(graph: Exportable, mpts: int) -> Counts:
    """The positions in `graph.edges` of NetworkX's minimum spanning tree for one mpts."""
    exported = export(graph, [mpts])
    for position, (a, b) in enumerate(graph.ids[graph.edges].tolist()):
        exported[a][b]["position"] = position
    tree = nx.minimum_spanning_edges(exported, weight=weight_column(mpts))
    return np.array([edge["position"] for _, _, edge in tree], dtype=np.int64)
