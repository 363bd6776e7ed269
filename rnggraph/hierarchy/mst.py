"""A minimum spanning tree (MST) for every mpts, each made from the one for mpts + 1.

An MST for m lies within the k-NN graph for m and an MST for m + 1 (Lemma 8 in docs/algorithm.md).
So, from kmax down, each tree is the k-NN forest for its mpts merged with the long edges of the tree
for m + 1. A long edge weighs its distance at every smaller mpts too, so those edges stay sorted.
"""

from functools import partial

import numpy as np

from rnggraph._runtime.arrays import Edges, Floats, Indices
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.forest import (
    KnnForest,
    KnnGraph,
    Lengths,
    SpanningTree,
    as_records,
    knn_forest,
    list_lengths,
    merge_edges,
    sort_edges,
    without_cycles,
)
from rnggraph.neighbors.lists import Neighbours
from rnggraph.neighbors.locations import Locations


def spanning_trees(
    neighbours: Neighbours, core: Floats, long_edges: Edges, workers: Workers
) -> list[SpanningTree]:
    """The trees for mpts 1 to kmax, in that order. They do not depend on the number of threads.

    Args:
        neighbours: The neighbour lists.
        core: (kmax, L) core distances.
        long_edges: Edges that, together with the k-NN edges, hold an MST for kmax.
        workers: They find the k-NN forests, while the calling thread completes each in turn.
    """
    task = partial(_forest, neighbours.location, list_lengths(neighbours, core, workers), core)
    long_edges = sort_edges(as_records(long_edges))
    trees: list[SpanningTree] = []
    for forest in workers.map("spanning trees", task, range(len(core), 0, -1)):
        # As in `KnnForest`, ~b marks the edges that are long for the next mpts.
        joining = merge_edges(forest.joining, long_edges._replace(b=~long_edges.b))
        # The edges hold an MST, so if there are just enough of them then none closes a cycle.
        if not trees or len(joining.a) > forest.missing:
            joining = without_cycles(joining, forest.component)
        if (parts := 1 + forest.missing - len(joining.a)) != 1:
            raise AssertionError(f"the graph's edges leave {parts} separate parts")
        edges = merge_edges(forest.attaching(), joining, into=forest.tree)
        marked = np.flatnonzero(edges.b < 0)
        edges.b[marked] ^= -1
        long_edges = edges.take(marked)
        trees.append(SpanningTree(*edges))
    return trees[::-1]


def _forest(lists: Indices, lengths: Lengths, core: Floats, mpts: int) -> KnnForest:
    return knn_forest(KnnGraph(lists, lengths[mpts], lengths[mpts - 1]), core[mpts - 1])


def mutual_reachability(ends: Indices, distance: Floats, core: Floats) -> Floats:
    """(E,) the largest of each edge's distance and its two ends' core distances."""
    weight: Floats = np.maximum(core[ends[:, 0]], core[ends[:, 1]])
    return np.maximum(weight, distance, out=weight)


def tree_of_locations(ends: Indices, weight: Floats, locations: Locations) -> SpanningTree:
    """Convert an MST of the rows, which another library found, to one of the locations."""
    a, b = locations.of_row[ends].reshape(-1, 2).T
    kept = np.flatnonzero(a != b)
    kept = kept[np.argsort(weight[kept], kind="stable")]
    return SpanningTree(a[kept], b[kept], weight[kept])
