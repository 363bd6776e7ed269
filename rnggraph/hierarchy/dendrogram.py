"""The single-linkage dendrogram of a minimum spanning tree, and its cut at one eps.

Single linkage under mutual reachability is the HDBSCAN* hierarchy before it is condensed. Its cut
at eps is the partition that DBSCAN gives of its core points.
"""

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph.graphs.forest import SpanningTree, find
from rnggraph.hierarchy.labels import NOISE, label_rows
from rnggraph.neighbors.locations import Locations


def mst_of_rows(tree: SpanningTree, core: Floats, locations: Locations) -> Floats:
    """Turn a minimum spanning tree of the locations into one of the rows that are not missing.

    The result is (edges, 3), sorted by weight: row a, row b > a, and the weight. A duplicate is
    joined to the first row of its location, and that edge weighs their core distance.
    """
    is_duplicate = locations.of_row >= 0
    is_duplicate[locations.first_row] = False
    duplicates = np.flatnonzero(is_duplicate)
    their_location = locations.of_row[duplicates]
    a = np.concatenate([locations.first_row[their_location], locations.first_row[tree.a]])
    b = np.concatenate([duplicates, locations.first_row[tree.b]])
    weight = np.concatenate([core[their_location], tree.weight])
    edges = np.column_stack([np.minimum(a, b), np.maximum(a, b), weight])
    return edges[np.argsort(weight, kind="stable")]


def linkage_matrix(mst: Floats, locations: Locations) -> Floats:
    """SciPy's (n - 1, 4) linkage matrix of `mst_of_rows`. Missing rows merge last, at infinity."""
    rows = len(locations.of_row)
    missing = np.flatnonzero(locations.of_row < 0)
    a = np.concatenate([mst[:, 0], np.full(len(missing), locations.first_row[0])])
    b = np.concatenate([mst[:, 1], missing])
    linkage = np.empty((rows - 1, 4))
    linkage[:, 2] = np.concatenate([mst[:, 2], np.full(len(missing), np.inf)])
    nodes = np.arange(2 * rows - 1, dtype=np.int32)
    _single_linkage(a.astype(np.int32), b.astype(np.int32), nodes, np.ones_like(nodes), linkage)
    return linkage


@kernel
def _single_linkage(
    a: Indices, b: Indices, parent: Indices, size: Indices, linkage: Floats
) -> None:
    """Fill in the two nodes that each edge merges, and the size of the new node."""
    for edge in range(len(a)):
        node = len(a) + 1 + edge
        first, second = find(parent, a[edge]), find(parent, b[edge])
        parent[first] = parent[second] = node
        size[node] = size[first] + size[second]
        linkage[edge, 0], linkage[edge, 1] = min(first, second), max(first, second)
        linkage[edge, 3] = size[node]


def cut_labels(tree: SpanningTree, core: Floats, locations: Locations, eps: float) -> Indices:
    """(n,) labels of the core points' components under the edges of weight at most eps."""
    edges = np.searchsorted(tree.weight, eps, side="right")
    component = np.arange(len(core), dtype=np.int32)
    _connected_components(tree.a[:edges], tree.b[:edges], component)
    component[core > eps] = NOISE
    labels = np.empty(len(locations.of_row), np.int32)
    label_rows(component, len(core), locations, labels)
    return labels


@kernel
def _connected_components(a: Indices, b: Indices, parent: Indices) -> None:
    """Union-find over the edges. Afterwards `parent` holds the root of each location."""
    for edge in range(len(a)):
        first, second = find(parent, a[edge]), find(parent, b[edge])
        parent[max(first, second)] = min(first, second)
    for location in range(len(parent)):
        parent[location] = find(parent, location)
