"""A minimum spanning tree (MST) for every mpts, each made from the one for mpts + 1.

An MST for m lies within the k-NN graph for m and an MST for m + 1 (Lemma 8 in docs/algorithm.md).
So, from kmax down, each tree is the k-NN forest for its mpts merged with the long edges of the tree
for m + 1. A long edge weighs its distance at every smaller mpts too, so those edges stay sorted.
"""

from functools import partial

import numpy as np

from rnggraph._runtime.arrays import Edges, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.forest import (
    KnnForest,
    KnnGraph,
    Lengths,
    SpanningTree,
    find,
    knn_forest,
    list_lengths,
    sort_distances,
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
    kmax, count = core.shape
    task = partial(_forest, neighbours.location, list_lengths(neighbours, core, workers), core)
    a, b = np.empty((2, kmax, count - 1), np.int32)
    trees = [SpanningTree(*row) for row in zip(a, b, np.empty((kmax, count - 1)), strict=True)]

    order, distance = sort_distances(np.ascontiguousarray(long_edges.distance))
    long_edges = Edges(long_edges.a[order], long_edges.b[order], distance)
    forests = workers.map("spanning trees", task, range(kmax, 0, -1))
    for forest, tree in zip(forests, reversed(trees), strict=True):
        next_long = Edges(np.empty_like(tree.a), np.empty_like(tree.b), np.empty_like(tree.weight))
        edges, kept = _merge(forest, long_edges, np.arange(count, dtype=np.int32), tree, next_long)
        if edges != count - 1:
            raise AssertionError(f"the graph's edges leave {count - edges} separate parts")
        long_edges = Edges(next_long.a[:kept], next_long.b[:kept], next_long.distance[:kept])
    return trees


def _forest(lists: Indices, lengths: Lengths, core: Floats, mpts: int) -> KnnForest:
    return knn_forest(KnnGraph(lists, lengths[mpts], lengths[mpts - 1]), core[mpts - 1])


@kernel
def _merge(
    forest: KnnForest, long_edges: Edges, parent: Indices, tree: SpanningTree, next_long: Edges
) -> tuple[int, int]:
    """Kruskal's algorithm on two sorted lists of edges.

    It fills `tree`, and `next_long` with those of its edges that are long for mpts - 1, and returns
    both their lengths. Among equal weights the forest goes first, so the edge that attaches a
    location to a component comes before its long edges. Such an edge closes no cycle, so the
    union-find is only over components.
    """
    component = forest.component
    i = j = edges = kept = 0
    while i < len(forest.a) or j < len(long_edges.a):
        if j == len(long_edges.a) or (
            i < len(forest.a) and forest.weight[i] <= long_edges.distance[j]
        ):
            a, b, weight = forest.a[i], forest.b[i], forest.weight[i]
            may_close_cycle, is_long = forest.joins_components[i], forest.becomes_long[i]
            i += 1
            if i + AHEAD < len(forest.a):
                prefetch(component, forest.a[i + AHEAD] * forest.joins_components[i + AHEAD])
                prefetch(component, forest.b[i + AHEAD] * forest.joins_components[i + AHEAD])
        else:
            a, b, weight = long_edges.a[j], long_edges.b[j], long_edges.distance[j]
            may_close_cycle = is_long = True
            j += 1
            if j + AHEAD < len(long_edges.a):
                prefetch(component, long_edges.a[j + AHEAD])
                prefetch(component, long_edges.b[j + AHEAD])
        if not may_close_cycle or _union(parent, component[a], component[b]):
            tree.a[edges], tree.b[edges], tree.weight[edges] = a, b, weight
            next_long.a[kept], next_long.b[kept], next_long.distance[kept] = a, b, weight
            edges += 1
            kept += is_long
    return edges, kept


@inline
def _union(parent: Indices, a: int, b: int) -> bool:
    """Join two sets. Return False if they were one already."""
    first, second = find(parent, a), find(parent, b)
    parent[max(first, second)] = min(first, second)
    return first != second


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
