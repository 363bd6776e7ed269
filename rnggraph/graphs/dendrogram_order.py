"""The index for one mpts: the locations in dendrogram order, where every cluster is one slice.

Two locations merge at the largest gap between them in that order. A gap is kept as the rank of its
edge in the spanning tree, which orders gaps as their weights do in half the memory.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph.graphs.forest import SpanningTree

_BLOCK = 32


class Dendrogram(NamedTuple):
    """L locations in a line.

    Attributes:
        order: (L,) the location at each position.
        position: (L,) the position of each location.
        gap: (L + 1,) the edge that joins position p to p - 1; L, which is no edge, at both ends.
        peaks: (levels, blocks) the largest gap in the 2 ** level blocks from each one on.
        weight: (L - 1,) the weight of each edge, rising.
    """

    order: Indices
    position: Indices
    gap: Indices
    peaks: Indices
    weight: Floats

    def merge_eps(self, a: Indices, b: Indices) -> Floats:
        """(pairs,) where locations merge; infinite for two that are equal, or if either is -1."""
        merges = np.empty(len(a))
        _merge_eps(self, a, b, merges)
        return merges

    def cluster(self, location: int, eps: float) -> Indices:
        """The locations that the edges up to eps join to one, in time by their number."""
        edges = int(self.weight.searchsorted(eps, side="right"))
        start, stop = _extent(self.gap, int(self.position[location]), edges)
        return self.order[start:stop]


def dendrogram(tree: SpanningTree) -> Dendrogram:
    """Index a spanning tree, in about 14 bytes a location beside its own weights."""
    count = len(tree.weight) + 1
    order, position = np.empty(count, np.int32), np.full(count, -1, np.int32)
    gap = np.empty(count + 1, np.int32)
    _arrange(tree.a, tree.b, np.empty((count - 1, 3), np.int32), order, position, gap)

    blocks = np.maximum.reduceat(gap, np.arange(0, len(gap), _BLOCK))
    peaks = np.tile(blocks, (len(blocks).bit_length(), 1))
    for level in range(1, len(peaks)):
        half = 1 << level - 1
        np.maximum(peaks[level - 1, :-half], peaks[level - 1, half:], out=peaks[level, :-half])
    return Dendrogram(order, position, gap, peaks, tree.weight)


@inline
def _root(link: Indices, location: int) -> int:
    """A root holds minus its size. Union by size keeps the way short."""
    while link[location] >= 0:
        location = link[location]
    return location


@kernel
def _arrange(
    a: Indices, b: Indices, merges: Indices, order: Indices, position: Indices, gap: Indices
) -> None:
    """Each edge puts the smaller part after the larger, so a part always starts with its root.

    Going back over the edges then places each smaller part from the place of the larger.
    """
    link, root = position, 0
    for edge in range(len(a)):
        if edge + AHEAD < len(a):
            prefetch(link, a[edge + AHEAD])
            prefetch(link, b[edge + AHEAD])
        root, smaller = _root(link, a[edge]), _root(link, b[edge])
        if link[root] > link[smaller]:
            root, smaller = smaller, root
        merges[edge, 0], merges[edge, 1], merges[edge, 2] = root, smaller, -link[root]
        link[root] += link[smaller]
        link[smaller] = root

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
def _largest_gap(gap: Indices, peaks: Indices, start: int, stop: int) -> int:
    """The whole blocks of a range are covered by two runs that overlap; its ends are scanned."""
    first, last = (start + _BLOCK - 1) // _BLOCK, stop // _BLOCK
    if first >= last:
        return _largest(gap, start, stop)
    level = 0
    while 2 << level <= last - first:
        level += 1
    ends = max(_largest(gap, start, first * _BLOCK), _largest(gap, last * _BLOCK, stop))
    return max(ends, peaks[level, first], peaks[level, last - (1 << level)])


@inline
def merge_between(index: Dendrogram, p: int, q: int) -> float:
    """The weight at which all of the positions from p to q > p have merged."""
    return float(index.weight[_largest_gap(index.gap, index.peaks, p + 1, q + 1)])


@kernel
def _merge_eps(index: Dendrogram, a: Indices, b: Indices, merges: Floats) -> None:
    """In three passes, so that the trips to memory of many pairs overlap."""
    position, gap, peaks, weight = index.position, index.gap, index.peaks, index.weight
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
        edge[pair] = _largest_gap(gap, peaks, start[pair], stop[pair])
    for pair in range(len(a)):
        distinct = a[pair] != b[pair] and min(a[pair], b[pair]) >= 0
        merges[pair] = weight[edge[pair]] if distinct else np.inf


@kernel
def _extent(gap: Indices, place: int, edges: int) -> tuple[int, int]:
    start, stop = place, place + 1
    while gap[start] < edges:
        start -= 1
    while gap[stop] < edges:
        stop += 1
    return start, stop
