"""The chain of edges that joins two rows in a spanning tree."""

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.jit import kernel
from rnggraph.space.locations import Locations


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
