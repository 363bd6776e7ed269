"""Exporting a graph to igraph, and finding a minimum spanning tree with igraph."""

import igraph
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


def export(graph: Exportable, mpts: list[int]) -> igraph.Graph:
    """A copy of the graph in which vertex i is row i, and edge j is `graph.edges[j]`."""
    check_export("igraph", len(graph.ids), graph.n_edges, len(mpts))
    # igraph looks up a vertex by `name`, but takes a number as a position. So only text ids
    # become names.
    named = graph.ids.dtype == object
    vertices = point_table(graph, mpts, reserved=["name"] if named else []).to_pydict()
    if named:
        vertices["name"] = vertices["id"]
    return igraph.Graph(
        n=len(graph.ids),
        edges=graph.edges.tolist(),
        graph_attrs=graph_attributes(graph),
        vertex_attrs=vertices,
        edge_attrs=edge_table(graph, mpts).to_pydict(),
    )


def spanning_tree(graph: Exportable, mpts: int) -> Counts:
    """The positions in `graph.edges` of igraph's minimum spanning tree for one mpts."""
    exported = export(graph, [mpts])
    tree = exported.spanning_tree(weights=weight_column(mpts), return_tree=False)
    return np.array(tree, dtype=np.int64)
