"""A minimum spanning tree for every mpts, each from the one above.

A tree for m lies within the lists for m and the tree for m + 1. For if a pair weighs less at m than
at m + 1, its distance is below one end's core distance for m + 1, so it is in that end's list for
m. And if it weighs the same, the tree above joins it by edges that are no heavier now.

Of the tree above, only the edges that are in no list any more are *carried* down. Each weighs its
plain distance from then on, so they stay sorted.
"""

import numpy as np

from rnggraph._runtime.arrays import Edges, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.forest import (
    ListForest,
    Lists,
    SpanningTree,
    find,
    list_forest,
    list_lengths,
    sort_distances,
)
from rnggraph.neighbors.lists import Neighbours
from rnggraph.neighbors.locations import Locations


def spanning_trees(
    neighbours: Neighbours, core: Floats, extra: Edges, workers: Workers
) -> list[SpanningTree]:
    """The trees for mpts 1 to kmax, in that order. They do not depend on the number of threads.

    Args:
        neighbours: each location's nearest locations.
        core: (kmax, L) core distances.
        extra: edges no shorter than either end's core distance for kmax, which together with the
            neighbours up to that core distance hold a minimum spanning tree for kmax.
        workers: they find the lists' forests, while the calling thread completes each in turn.
    """
    kmax, count = core.shape
    lengths = list_lengths(neighbours, core, workers)
    a, b = np.empty((2, kmax, count - 1), np.int32)
    trees = [SpanningTree(*row) for row in zip(a, b, np.empty((kmax, count - 1)), strict=True)]

    def forest_for(mpts: int) -> ListForest:
        return list_forest(
            Lists(neighbours.location, lengths[mpts], lengths[mpts - 1]), core[mpts - 1]
        )

    order, rising = sort_distances(np.ascontiguousarray(extra.distance))
    carried = Edges(extra.a[order], extra.b[order], rising)
    forests = workers.map("spanning trees", forest_for, range(kmax, 0, -1))
    for forest, tree in zip(forests, reversed(trees), strict=True):
        onward = Edges(np.empty_like(tree.a), np.empty_like(tree.b), np.empty_like(tree.weight))
        edges, kept = _complete(forest, carried, np.arange(count, dtype=np.int32), tree, onward)
        if edges != count - 1:
            raise AssertionError(f"the graph's edges leave {count - edges} separate parts")
        carried = Edges(onward.a[:kept], onward.b[:kept], onward.distance[:kept])
    return trees


@inline
def _join(parent: Indices, basin: Indices, a: int, b: int) -> bool:
    """Join the components of two locations; False if they were one already."""
    first, second = find(parent, basin[a]), find(parent, basin[b])
    parent[max(first, second)] = min(first, second)
    return first != second


@kernel
def _complete(
    forest: ListForest, carried: Edges, parent: Indices, tree: SpanningTree, onward: Edges
) -> tuple[int, int]:
    """Kruskal's algorithm on two sorted lists. Fills `tree` and `onward`; returns their lengths.

    The forest goes first among equals, so no carried edge reaches a location before its first edge
    in the forest does. Such an edge closes no cycle, and only basins need to be tracked.
    """
    listed = taken = edges = kept = 0
    while listed < len(forest.a) or taken < len(carried.a):
        if taken == len(carried.a) or (
            listed < len(forest.a) and forest.weight[listed] <= carried.distance[taken]
        ):
            a, b, weight = forest.a[listed], forest.b[listed], forest.weight[listed]
            may_close_cycle, carry = forest.saddle[listed], forest.expires[listed]
            listed += 1
            if listed + AHEAD < len(forest.a):
                prefetch(forest.basin, forest.a[listed + AHEAD] * forest.saddle[listed + AHEAD])
                prefetch(forest.basin, forest.b[listed + AHEAD] * forest.saddle[listed + AHEAD])
        else:
            a, b, weight = carried.a[taken], carried.b[taken], carried.distance[taken]
            may_close_cycle = carry = True
            taken += 1
            if taken + AHEAD < len(carried.a):
                prefetch(forest.basin, carried.a[taken + AHEAD])
                prefetch(forest.basin, carried.b[taken + AHEAD])
        if not may_close_cycle or _join(parent, forest.basin, a, b):
            tree.a[edges], tree.b[edges], tree.weight[edges] = a, b, weight
            onward.a[kept], onward.b[kept], onward.distance[kept] = a, b, weight
            edges += 1
            kept += carry
    return edges, kept


# MERGED hierarchy.reachability:
# Mutual reachability on edges between rows, and trees that another library found among them.


def mutual_reachability(ends: Indices, distance: Floats, core: Floats) -> Floats:
    """(E,) the largest of each edge's distance and its two ends' core distances."""
    weight: Floats = np.maximum(core[ends[:, 0]], core[ends[:, 1]])
    return np.maximum(weight, distance, out=weight)


def tree_of_locations(ends: Indices, weight: Floats, locations: Locations) -> SpanningTree:
    """A spanning tree of the rows without its copies, each of which is a leaf of its first row."""
    a, b = locations.of_row[ends].reshape(-1, 2).T
    kept = np.flatnonzero(a != b)
    kept = kept[np.argsort(weight[kept], kind="stable")]
    return SpanningTree(a[kept], b[kept], weight[kept])
