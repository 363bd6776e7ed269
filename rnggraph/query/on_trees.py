"""Where one pair merges, from a pass over the spanning tree that costs a fraction of an index."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph.graphs.forest import SpanningTree, find
from rnggraph.neighbors.locations import Locations


def merge_of_pair(tree: SpanningTree, first: int, second: int) -> float:
    """The weight of the edge that joins two different locations."""
    a, b = tree.a.view(np.uint32), tree.b.view(np.uint32)  # numba tests a signed index's sign.
    parent = np.arange(len(a) + 1, dtype=np.uint32)
    return float(tree.weight[_joining_edge(a, b, parent, first, second)])


@kernel
def _joining_edge(
    a: NDArray[Any], b: NDArray[Any], parent: NDArray[Any], first: int, second: int
) -> int:
    """Add edges until the two have one root. `first` and `second` follow their roots."""
    for edge in range(len(a)):
        if edge + AHEAD < len(a):
            prefetch(parent, a[edge + AHEAD])
            prefetch(parent, b[edge + AHEAD])
        one, other = find(parent, parent[a[edge]]), find(parent, parent[b[edge]])
        root, joined = min(one, other), max(one, other)
        parent[joined] = parent[a[edge]] = parent[b[edge]] = root
        first, second = root if first == joined else first, root if second == joined else second
        if first == second:
            return edge
    return len(a)


# MERGED query.paths:
# The chain of edges that joins two rows in a spanning tree.


def path_between(
    tree: SpanningTree, core: Floats, locations: Locations, a: int, b: int
) -> tuple[Indices, Floats]:
    """The rows from a to b, and the weight that reaches each; none if either is missing."""
    start, end = int(locations.of_row[a]), int(locations.of_row[b])
    if min(start, end) < 0:
        return np.empty(0, np.int32), np.empty(0)
    if a == b:
        return np.array([a], np.int32), core[[start]]
    degree, incident, visited, edges = np.zeros((4, len(core)), np.int32)
    _prune(tree.a, tree.b, start, end, degree, incident)
    hops = _walk(tree.a, tree.b, start, end, incident, visited, edges)

    # A copy's only edge is to its location's first row, and weighs their core distance.
    rows = np.concatenate(
        [[a], locations.first_row[[start]], locations.first_row[visited[:hops]], [b]]
    )
    weights = np.concatenate([core[[start, start]], tree.weight[edges[:hops]], core[[end]]])
    moved = np.diff(rows, prepend=-1) != 0
    return rows[moved].astype(np.int32), weights[moved]


@kernel
def _prune(
    a: Indices, b: Indices, start: int, end: int, degree: Indices, incident: Indices
) -> None:
    """Cut off leaves until only the path is left.

    `incident` is the exclusive or of a location's edges, which for a leaf is its one edge.
    """
    for edge in range(len(a)):
        for location in (a[edge], b[edge]):
            degree[location] += 1
            incident[location] ^= edge
    for location in range(len(degree)):
        leaf = location
        while degree[leaf] == 1 and leaf != start and leaf != end:
            edge, degree[leaf] = incident[leaf], 0
            leaf ^= a[edge] ^ b[edge]
            degree[leaf] -= 1
            incident[leaf] ^= edge


@kernel
def _walk(
    a: Indices,
    b: Indices,
    start: int,
    end: int,
    incident: Indices,
    visited: Indices,
    edges: Indices,
) -> int:
    """Follow the pruned tree. Fills each hop's location and edge; returns their number."""
    location, edge, hops = start, 0, 0
    while location != end:
        edge ^= incident[location]
        location ^= a[edge] ^ b[edge]
        visited[hops], edges[hops] = location, edge
        hops += 1
    return hops


# MERGED query.counting:
# How many clusters there are at each eps, from one pass over a spanning tree.


def cluster_counts(
    tree: SpanningTree, core: Floats, multiplicity: Counts, eps: Floats, min_cluster_size: int
) -> Counts:
    """For each eps, the components that have at least `min_cluster_size` points.

    A location that is large enough alone counts from its core distance on. No edge reaches it
    before that, so each edge changes the count by what it makes less what it joins.
    """
    alone = np.sort(core[multiplicity >= min_cluster_size]).searchsorted(eps, side="right")
    edges = tree.weight.searchsorted(eps, side="right")
    change = np.zeros(edges.max(initial=0) + 1, np.int64)
    parent = np.arange(len(core), dtype=np.int32)
    _add_edges(tree.a, tree.b, parent, multiplicity.copy(), min_cluster_size, change)
    return alone + change[edges]


@kernel
def _add_edges(
    a: Indices, b: Indices, parent: Indices, size: Counts, smallest: int, change: Counts
) -> None:
    """Fill `change[e]` with what the first e edges add to the count."""
    for edge in range(len(change) - 1):
        if edge + AHEAD < len(a):
            for end in (a[edge + AHEAD], b[edge + AHEAD]):
                prefetch(parent, end)
                prefetch(size, end)
        first, second = find(parent, a[edge]), find(parent, b[edge])
        if size[first] < size[second]:
            first, second = second, first
        joined = int(size[first] >= smallest) + int(size[second] >= smallest)
        parent[second] = first
        size[first] += size[second]
        change[edge + 1] = change[edge] + int(size[first] >= smallest) - joined
