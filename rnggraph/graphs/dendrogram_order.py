"""An index of a spanning tree: its vertices in the order of the dendrogram's leaves.

In that order every cluster is one slice, and two vertices merge at the heaviest of the edges that
join adjacent positions between them. So a range-maximum query gives the weight at which any two
merge. An edge is stored as its rank by weight, which compares alike and takes half the memory.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph.graphs.forest import SpanningTree

_BLOCK = 32


class Dendrogram(NamedTuple):
    """L locations in dendrogram order.

    Attributes:
        order: (L,) the location at each position.
        position: (L,) the position of each location.
        gap: (L + 1,) the edge that spans the gap between positions p - 1 and p: the one at which
            they merge. Both ends hold L, which is larger than any edge.
        maxima: (levels, blocks) a sparse table: the largest gap in 2 ** level blocks from each.
        weight: (L - 1,) the weight of each edge, rising.
    """

    order: Indices
    position: Indices
    gap: Indices
    maxima: Indices
    weight: Floats

    def merge_eps(self, a: Indices, b: Indices) -> Floats:
        """(pairs,) the weight at which locations merge; infinite if they are equal or -1."""
        merges = np.empty(len(a))
        _merge_eps(self, a, b, merges)
        return merges

    def cluster(self, location: int, eps: float) -> Indices:
        """The locations that edges up to eps connect with this one, in time linear in them."""
        edges = int(self.weight.searchsorted(eps, side="right"))
        start, stop = _cluster_slice(self.gap, int(self.position[location]), edges)
        return self.order[start:stop]


def dendrogram(tree: SpanningTree) -> Dendrogram:
    """Index a spanning tree, in about 14 bytes a location beside its own weights."""
    count = len(tree.weight) + 1
    order, position = np.empty(count, np.int32), np.full(count, -1, np.int32)
    gap = np.empty(count + 1, np.int32)
    _arrange(tree.a, tree.b, np.empty((count - 1, 3), np.int32), order, position, gap)

    blocks = np.maximum.reduceat(gap, np.arange(0, len(gap), _BLOCK))
    maxima = np.tile(blocks, (len(blocks).bit_length(), 1))
    for level in range(1, len(maxima)):
        half = 1 << level - 1
        np.maximum(maxima[level - 1, :-half], maxima[level - 1, half:], out=maxima[level, :-half])
    return Dendrogram(order, position, gap, maxima, tree.weight)


@inline
def _root(parent: Indices, location: int) -> int:
    """Union-find by size, in which a root holds the negative of its size."""
    while parent[location] >= 0:
        location = parent[location]
    return location


@kernel
def _arrange(
    a: Indices, b: Indices, merges: Indices, order: Indices, position: Indices, gap: Indices
) -> None:
    """Each edge puts the smaller set after the larger, so a set always starts with its root.

    A pass over the edges in reverse then gives each smaller set its position from the larger's.
    """
    parent, root = position, 0
    for edge in range(len(a)):
        if edge + AHEAD < len(a):
            prefetch(parent, a[edge + AHEAD])
            prefetch(parent, b[edge + AHEAD])
        root, smaller = _root(parent, a[edge]), _root(parent, b[edge])
        if parent[root] > parent[smaller]:
            root, smaller = smaller, root
        merges[edge, 0], merges[edge, 1], merges[edge, 2] = root, smaller, -parent[root]
        parent[root] += parent[smaller]
        parent[smaller] = root

    position[root], order[0] = 0, root
    gap[0] = gap[-1] = len(order)
    for edge in range(len(a) - 1, -1, -1):
        if edge >= AHEAD:
            prefetch(position, merges[edge - AHEAD, 0])
            prefetch(position, merges[edge - AHEAD, 1])
        smaller, place = merges[edge, 1], position[merges[edge, 0]] + merges[edge, 2]
        position[smaller], order[place], gap[place] = place, smaller, edge


@inline
def _largest(gap: Indices, start: int, stop: int) -> int:
    largest = np.int32(0)
    for place in range(np.uint64(start), np.uint64(stop)):  # Unsigned, so that it is vectorised.
        largest = max(largest, gap[place])
    return largest  # type: ignore[return-value]


@inline
def _largest_gap(gap: Indices, maxima: Indices, start: int, stop: int) -> int:
    """Two overlapping entries of the sparse table cover the range, apart from its two ends."""
    first, last = (start + _BLOCK - 1) // _BLOCK, stop // _BLOCK
    if first >= last:
        return _largest(gap, start, stop)
    level = 0
    while 2 << level <= last - first:
        level += 1
    ends = max(_largest(gap, start, first * _BLOCK), _largest(gap, last * _BLOCK, stop))
    return max(ends, maxima[level, first], maxima[level, last - (1 << level)])


@inline
def merge_between(index: Dendrogram, p: int, q: int) -> float:
    """The weight at which all of the positions from p to q > p have merged."""
    return float(index.weight[_largest_gap(index.gap, index.maxima, p + 1, q + 1)])


@kernel
def _merge_eps(index: Dendrogram, a: Indices, b: Indices, merges: Floats) -> None:
    """In three passes, so that the memory accesses of many pairs overlap."""
    position, gap, maxima, weight = index.position, index.gap, index.maxima, index.weight
    start, stop = np.empty_like(a), np.empty_like(a)
    for pair in range(len(a)):
        p, q = position[a[pair]], position[b[pair]]
        start[pair], stop[pair] = min(p, q) + 1, max(p, q) + 1
    edge = start
    for pair in range(len(a)):
        if pair + AHEAD < len(a):
            for end in (start[pair + AHEAD] | _BLOCK - 1, stop[pair + AHEAD] & -_BLOCK):
                prefetch(gap, end)
            prefetch(gap, start[pair + AHEAD])
            prefetch(gap, stop[pair + AHEAD])
        edge[pair] = _largest_gap(gap, maxima, start[pair], stop[pair])
    for pair in range(len(a)):
        distinct = a[pair] != b[pair] and min(a[pair], b[pair]) >= 0
        merges[pair] = weight[edge[pair]] if distinct else np.inf


@kernel
def _cluster_slice(gap: Indices, place: int, edges: int) -> tuple[int, int]:
    start, stop = place, place + 1
    while gap[start] < edges:
        start -= 1
    while gap[stop] < edges:
        stop += 1
    return start, stop
