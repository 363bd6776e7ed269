"""The minimum spanning forest of the k-NN graph for one mpts, by Kruskal's algorithm.

For one mpts, a location's list ends at its core distance. An edge of the k-NN graph weighs the
larger core distance of its two ends, and is in the list of the end that has it. So Kruskal's
algorithm need not sort the edges: it takes the locations by rising core distance, and joins each to
the entries of its list whose core distance is no larger (Lemma 7).

Union-find and the sort of distances, which later stages use too, are at the end.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph._runtime.workers import Workers, row_blocks
from rnggraph.neighbors.lists import Neighbours

Lengths = NDArray[np.unsignedinteger[Any]]

_UNREACHED = -1
_PER_CACHE_LINE = 16


class SpanningTree(NamedTuple):
    """A minimum spanning tree of the L locations, as three (L - 1,) arrays by rising weight."""

    a: Indices
    b: Indices
    weight: Floats


class KnnGraph(NamedTuple):
    """The k-NN graph for one mpts.

    Attributes:
        neighbour: (L, k) the neighbour lists.
        length: (L,) how many entries of each list are within the core distance for this mpts.
        length_below: (L,) the same for mpts - 1.
    """

    neighbour: Indices
    length: Lengths
    length_below: Lengths


class KnnForest(NamedTuple):
    """A forest's F edges by rising weight.

    A *component* here is a location that starts one, and the locations that are later attached to
    it. When a location's turn comes, its first edge attaches it to an existing component. It starts
    a new one if it has no edge yet, or if its core distance is tied. Every other edge joins two
    components, and only such an edge can be replaced in the MST by a long edge.

    Attributes:
        a: (F,) the end whose core distance is the weight.
        b: (F,) the other end.
        weight: (F,) the mutual reachability.
        joins_components: (F,) whether the edge joins two components.
        becomes_long: (F,) whether it is beyond a's core distance for mpts - 1.
        component: (L,) the component that each location started or was attached to.
    """

    a: Indices
    b: Indices
    weight: Floats
    joins_components: Flags
    becomes_long: Flags
    component: Indices


def knn_forest(graph: KnnGraph, core: Floats) -> KnnForest:
    """The forest of a k-NN graph whose (L,) core distances are given."""
    count = len(core)
    order, sorted_core = sort_distances(core)
    a, b, component, parent = np.empty((4, count), np.int32)
    weight, (joins, becomes_long) = np.empty(count), np.empty((2, count), bool)
    forest = KnnForest(a, b, weight, joins, becomes_long, component)
    n = _kruskal(graph, order, sorted_core, np.full(count, _UNREACHED, np.int32), parent, forest)
    return KnnForest(a[:n], b[:n], weight[:n], joins[:n], becomes_long[:n], component)


def knn_forest_for(neighbours: Neighbours, core: Floats, workers: Workers) -> KnnForest:
    """The forest for a single mpts, from the neighbour lists and its (L,) core distances."""
    zeros, length = list_lengths(neighbours, core[None], workers)
    return knn_forest(KnnGraph(neighbours.location, length, zeros), core)


def list_lengths(neighbours: Neighbours, core: Floats, workers: Workers) -> Lengths:
    """(kmax + 1, L): row m counts each list's entries within its core distance for mpts m."""
    count, longest = neighbours.location.shape
    lengths = np.zeros((len(core) + 1, count), np.uint16 if longest < 2**16 else np.uint32)
    blocks = row_blocks(count, 250_000 // len(core))
    task = partial(_list_lengths, neighbours.distance, core, lengths.dtype)
    for (start, stop), part in zip(blocks, workers.map(None, task, blocks), strict=True):
        lengths[:, start:stop] = part
    return lengths


@kernel
def _list_lengths(distance: Floats, core: Floats, dtype: Any, rows: tuple[int, int]) -> Lengths:
    start, stop = rows
    lengths = np.zeros((len(core) + 1, stop - start), dtype)
    # A few dozen locations at a time, so that both their rows and their columns stay in cache.
    for first in range(start, stop, 32):
        for mpts in range(1, len(lengths)):
            for a in range(first, min(first + 32, stop)):
                length = np.int64(lengths[mpts - 1, a - start])
                while length < distance.shape[1] and distance[a, length] <= core[mpts - 1, a]:
                    length += 1
                lengths[mpts, a - start] = length
    return lengths


@kernel
def _kruskal(
    graph: KnnGraph,
    order: Indices,
    sorted_core: Floats,
    label: Indices,
    parent: Indices,
    forest: KnnForest,
) -> int:
    """Fill in the forest, and return its number of edges.

    `parent` is a union-find over the components. `label` gives each location that has had its turn
    a component in its set, and is updated to the set's root when it is read. So most lists show a
    single label, and then their first labelled entry is the only edge.
    """
    count = len(order)
    components = edges = 0
    for rank in range(count):
        a, weight = order[rank], sorted_core[rank]
        if rank + AHEAD < count:
            _prefetch_turn(graph, order[rank + AHEAD], graph.length[a], label, forest.component)
        least, greatest = _label_range(graph, a, label)

        # Of two locations with equal core distances, perhaps only the earlier lists the other. So
        # all of them are labelled at once, each as a component of its own.
        tied = rank + 1 < count and sorted_core[rank + 1] == weight
        if label[a] == _UNREACHED and (tied or greatest == _UNREACHED):
            peer = rank
            while peer < count and sorted_core[peer] == weight:
                label[order[peer]] = forest.component[order[peer]] = parent[components] = components
                components += 1
                peer += 1
            if not tied:
                continue

        own = _UNREACHED if label[a] == _UNREACHED else find(parent, label[a])
        for slot in range(1, np.int64(graph.length[a])):
            b = graph.neighbour[a, slot]
            if label[b] == _UNREACHED:
                continue
            other = label[b] = find(parent, label[b])
            if other == own:
                continue
            forest.a[edges], forest.b[edges], forest.weight[edges] = a, b, weight
            forest.joins_components[edges] = own != _UNREACHED
            forest.becomes_long[edges] = slot >= graph.length_below[a]
            edges += 1
            if own == _UNREACHED:
                own = label[a] = forest.component[a] = other
                if least == greatest:
                    break
            else:
                parent[max(own, other)] = min(own, other)
                own = min(own, other)
    return edges


@inline
def _label_range(graph: KnnGraph, a: int, label: Indices) -> tuple[int, int]:
    """The least and the greatest label in a's list, found without a branch; -1 if there is none."""
    least, greatest = np.uint32(0xFFFF_FFFF), np.int32(_UNREACHED)
    for slot in range(np.int64(graph.length[a])):
        entry = label[np.uint32(graph.neighbour[a, slot])]
        least = min(least, np.uint32(entry))  # Unsigned, so that -1 is the largest.
        greatest = max(greatest, entry)
    return np.int32(least), greatest  # type: ignore[return-value]


@inline
def _prefetch_turn(
    graph: KnnGraph, a: int, length: int, label: Indices, component: Indices
) -> None:
    """Prefetch what a's turn will read and write, guessing that its list has about this length."""
    for slot in range(0, length + _PER_CACHE_LINE - 1, _PER_CACHE_LINE):
        prefetch(graph.neighbour, a * graph.neighbour.shape[1] + slot)
    for near in range(-1, 2):  # In the order of the k-d tree, neighbours have nearby indices.
        prefetch(label, a + near * _PER_CACHE_LINE)
    prefetch(component, a)
    prefetch(graph.length, a)
    prefetch(graph.length_below, a)


@inline
def find(parent: Indices, member: int) -> int:
    """Union-find with path halving: the root of a member's set, which is its own parent."""
    above = parent[member]
    while parent[above] != above:
        parent[member] = parent[above]
        member = parent[above]
        above = parent[member]
    return above  # type: ignore[no-any-return]


@kernel
def spanning_forest(a: Indices, b: Indices, count: int) -> Flags:
    """Kruskal's algorithm on edges in the order given: which of them close no cycle."""
    parent, taken = np.empty(count, np.int32), np.empty(len(a), np.bool_)
    for member in range(count):
        parent[member] = member
    for edge in range(len(a)):
        first, second = find(parent, a[edge]), find(parent, b[edge])
        parent[max(first, second)] = min(first, second)
        taken[edge] = first != second
    return taken


def sort_distances(distances: Floats) -> tuple[Indices, Floats]:
    """The stable argsort of (n,) contiguous, non-negative distances, and the sorted distances.

    numpy sorts plain integers with SIMD instructions, several times faster than it argsorts. The
    bits of a distance rise with its value, so its leading bits and its position make one integer
    key. The few distances that differ only in the other bits are put in order afterwards.
    """
    count = len(distances)
    position_mask = (1 << count.bit_length()) - 1
    keys = np.empty(count, np.int64)
    _pack(distances.view(np.int64), position_mask, keys)
    keys.sort()
    order, rising = np.empty(count, np.int32), np.empty(count)
    if not _unpack(keys, position_mask, distances, order, rising):
        rest = np.argsort(rising, kind="stable")
        return order[rest], rising[rest]
    return order, rising


@kernel
def _pack(bits: NDArray[np.int64], position_mask: int, keys: NDArray[np.int64]) -> None:
    leading = 0x7FFF_FFFF_FFFF_FFFF - position_mask  # Without the sign, so that -0.0 sorts as 0.0.
    for position in range(len(bits)):
        keys[position] = bits[position] & leading | position


@kernel
def _unpack(
    keys: NDArray[np.int64], position_mask: int, distances: Floats, order: Indices, rising: Floats
) -> bool:
    """Read off the order, and finish it by insertion sort. Return False if that takes too long."""
    for rank in range(len(keys)):
        order[rank] = keys[rank] & position_mask
        rising[rank] = distances[keys[rank] & position_mask]
    moves_left = len(keys)
    for rank in range(1, len(keys)):
        at = rank
        while at > 0 and rising[at - 1] > rising[at]:
            rising[at - 1], rising[at] = rising[at], rising[at - 1]
            order[at - 1], order[at] = order[at], order[at - 1]
            at -= 1
            moves_left -= 1
        if moves_left < 0:
            return False
    return True
