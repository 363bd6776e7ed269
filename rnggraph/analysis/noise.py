"""Giving each noise point the cluster that is nearest along the graph's edges.

A path costs the sum of its squared edge lengths. Many short steps are then cheaper than one long
step, so a path follows the shape of the data and does not cross gaps.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labelling import labelling
from rnggraph.hierarchy.labels import NOISE, to_rows


class Adjacency(NamedTuple):
    """The finite edges among L locations. Those of location i are `start[i]` to `start[i + 1]`.

    Attributes:
        start: (L + 1,)
        other: The location at each edge's other end.
        cost: Each edge's squared length, times a constant.
    """

    start: Counts
    other: Indices
    cost: Floats


def assign_noise(contents: Contents, labels: Any) -> Counts:
    """(n,) a user's labels, with each noise row in the nearest cluster that it can reach."""
    locations = contents.locations
    cluster, label = labelling(labels, locations)
    member = cluster != NOISE
    # Equal rows may have different labels. The least counts, as in any tie.
    least = np.full(len(locations.first_row), len(label), np.int32)
    np.minimum.at(least, locations.of_row[member], cluster[member])
    noise = least == len(label)
    nearest = nearest_clusters(adjacency(contents, noise), np.where(noise, NOISE, least))
    return np.append(label, NOISE)[np.where(member, cluster, to_rows(nearest, locations, NOISE))]


def adjacency(contents: Contents, wanted: Flags) -> Adjacency:
    """The edges of the (L,) wanted locations. Noise must be wanted."""
    of_row = contents.locations.of_row
    ends, length = contents.edge_list()
    a, b = of_row.take(ends[:, 0]), of_row.take(ends[:, 1])
    kept = np.flatnonzero(np.isfinite(length) & (a != b) & (wanted.take(a) | wanted.take(b)))
    a, b, length = a.take(kept), b.take(kept), length.take(kept)
    # Scaling by a power of two is exact. With the longest edge near 2^480 no path overflows, and
    # an edge's cost underflows only if it is 10^300 times shorter.
    cost = np.ldexp(length, 480 - np.frexp(length.max(initial=0))[1]) ** 2
    degree = np.bincount(a, minlength=len(wanted)) + np.bincount(b, minlength=len(wanted))
    start = np.append(0, np.cumsum(degree * wanted))
    lists = Adjacency(start, np.empty(start[-1], np.int32), np.empty(start[-1]))
    _list_edges(a, b, cost, start[:-1].copy(), lists)
    return lists


def nearest_clusters(edges: Adjacency, cluster: Indices) -> Indices:
    """(L,) each location's cluster, given as -1 for noise, which takes the nearest cluster.

    A tie goes to the least cluster number. Noise with no path to a cluster stays -1.
    """
    nearest = cluster.astype(np.int32)
    _dijkstra(edges, nearest == NOISE, np.full(len(nearest), np.inf), nearest)
    return nearest


@kernel
def _list_edges(a: Indices, b: Indices, cost: Floats, free: Counts, lists: Adjacency) -> None:
    for edge in range(len(cost)):
        for own, other in ((a[edge], b[edge]), (b[edge], a[edge])):
            if free[own] < lists.start[own + 1]:
                lists.other[free[own]], lists.cost[free[own]] = other, cost[edge]
                free[own] += 1


@kernel
def _dijkstra(edges: Adjacency, noise: Flags, distance: Floats, nearest: Indices) -> None:
    """Dijkstra's algorithm from all clusters at once, ordered by distance and then by cluster.

    A shortest path leaves its cluster at the first step, and that step is also an edge of the noise
    location that it reaches. So only the edges of noise are read.
    """
    heap: list[tuple[float, Any, Any]] = [(0.0, np.int32(0), 0)]  # numba infers the type from it.
    heap.pop()
    for own in range(len(noise)):
        if noise[own]:
            for edge in range(edges.start[own], edges.start[own + 1]):
                other, cost = edges.other[edge], edges.cost[edge]
                if not noise[other] and (cost, nearest[other]) < (distance[own], nearest[own]):
                    distance[own], nearest[own] = cost, nearest[other]
            if nearest[own] != NOISE:
                heapq.heappush(heap, (distance[own], nearest[own], own))
    while heap:
        reached, cluster, own = heapq.heappop(heap)
        if reached != distance[own] or cluster != nearest[own]:
            continue  # A better path was found after this one.
        for edge in range(edges.start[own], edges.start[own + 1]):
            other, cost = edges.other[edge], reached + edges.cost[edge]
            if noise[other] and (cost, cluster) < (distance[other], nearest[other]):
                distance[other], nearest[other] = cost, cluster
                heapq.heappush(heap, (cost, cluster, np.int64(other)))
