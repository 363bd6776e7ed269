"""The spanning tree over rows, and its dendrogram in SciPy's format."""

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.hierarchy.union_find import find
from rnggraph.jit import kernel
from rnggraph.space.locations import Locations


def row_tree(tree: SpanningTree, core: Floats, locations: Locations) -> Floats:
    """(usable - 1, 3): rows a < b and their weight, rising. A copy joins its first row."""
    is_copy = locations.of_row >= 0
    is_copy[locations.first_row] = False
    copies = np.flatnonzero(is_copy)
    copied = locations.of_row[copies]
    a = np.concatenate([locations.first_row[copied], locations.first_row[tree.a]])
    b = np.concatenate([copies, locations.first_row[tree.b]])
    weight = np.concatenate([core[copied], tree.weight])
    edges = np.column_stack([np.minimum(a, b), np.maximum(a, b), weight])
    return edges[np.argsort(weight, kind="stable")]


def linkage_matrix(mst: Floats, locations: Locations) -> Floats:
    """(n - 1, 4) merges for the edges of `row_tree`, then for the missing rows at infinity."""
    rows = len(locations.of_row)
    missing = np.flatnonzero(locations.of_row < 0)
    a = np.concatenate([mst[:, 0], np.full(len(missing), locations.first_row[0])])
    b = np.concatenate([mst[:, 1], missing])
    linkage = np.empty((rows - 1, 4))
    linkage[:, 2] = np.concatenate([mst[:, 2], np.full(len(missing), np.inf)])
    nodes = np.arange(2 * rows - 1, dtype=np.int32)
    _merge(a.astype(np.int32), b.astype(np.int32), nodes, np.ones_like(nodes), linkage)
    return linkage


@kernel
def _merge(a: Indices, b: Indices, towards: Indices, size: Indices, linkage: Floats) -> None:
    for edge in range(len(a)):
        node = len(a) + 1 + edge
        first, second = find(towards, a[edge]), find(towards, b[edge])
        towards[first] = towards[second] = node
        size[node] = size[first] + size[second]
        linkage[edge, 0], linkage[edge, 1] = min(first, second), max(first, second)
        linkage[edge, 3] = size[node]
