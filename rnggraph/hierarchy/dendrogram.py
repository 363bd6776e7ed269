"""The spanning tree over rows, and its dendrogram in SciPy's format."""

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph.graphs.forest import SpanningTree, find
from rnggraph.hierarchy.labels import NOISE, label_rows
from rnggraph.neighbors.locations import Locations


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
def _merge(a: Indices, b: Indices, parent: Indices, size: Indices, linkage: Floats) -> None:
    for edge in range(len(a)):
        node = len(a) + 1 + edge
        first, second = find(parent, a[edge]), find(parent, b[edge])
        parent[first] = parent[second] = node
        size[node] = size[first] + size[second]
        linkage[edge, 0], linkage[edge, 1] = min(first, second), max(first, second)
        linkage[edge, 3] = size[node]


# MERGED hierarchy.cut:
# The clusters at one eps: DBSCAN's partition of its core points.


def cut_labels(tree: SpanningTree, core: Floats, locations: Locations, eps: float) -> Indices:
    """(n,) labels of the components that the tree's edges up to eps make of the core points."""
    edges = np.searchsorted(tree.weight, eps, side="right")
    component = np.arange(len(core), dtype=np.int32)
    _connect(tree.a[:edges], tree.b[:edges], component)
    component[core > eps] = NOISE
    labels = np.empty(len(locations.of_row), np.int32)
    label_rows(component, len(core), locations, labels)
    return labels


@kernel
def _connect(a: Indices, b: Indices, parent: Indices) -> None:
    """Join the ends of each edge, then point every location straight at its root."""
    for edge in range(len(a)):
        first, second = find(parent, a[edge]), find(parent, b[edge])
        parent[max(first, second)] = min(first, second)
    for location in range(len(parent)):
        parent[location] = find(parent, location)
