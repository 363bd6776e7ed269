"""The minimum spanning forest of the k-NN graph for one mpts.

For one mpts, a location's list ends at its core distance. An edge of the k-NN graph weighs the
larger core distance of its two ends, and is in the list of the end that has it. As in a round of
Borůvka's algorithm, each location is attached to an entry of its list with a lower core distance.
Kruskal's algorithm then joins the components that this leaves (Lemma 7).

The lists are read in the order of the locations, which keeps neighbours close in memory. Reading
them by rising weight would miss the cache for nearly every one.

Union-find, and the sorting and merging of edges, which later stages use too, are at the end.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Edges, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph._runtime.workers import Workers, row_blocks
from rnggraph.neighbors.lists import Neighbours

Lengths = NDArray[np.unsignedinteger[Any]]

# Edges are sorted as records, so that fetching one misses the cache only once.
EDGE = np.dtype([("a", np.int32), ("b", np.int32), ("weight", np.float64)])
_PAIR = np.dtype([("key", np.int64), ("weight", np.float64), ("position", np.int64)])
Records = NDArray[np.void]

_HASH_BITS = 11
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # The multiplier of Fibonacci hashing.
_BATCH_SIZE = 1024
_FIRST_ENTRIES, _LONG_LIST = 4, 24
_PER_CACHE_LINE = 16
_NEARBY = 4096  # Most neighbours of a location have an index within this of its own.
_LOW_HALF = 0xFFFF_FFFF
# If the average component has this many locations, one list in `_SAMPLE_STEP` is read first.
_LARGE_COMPONENT, _SAMPLE_STEP = 48, 16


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
    """A forest as two lists of edges by rising weight, which is the core distance of a.

    A *component* here is a location with no lower core distance in its list, and the locations
    that are attached to it, directly or through others. Every other edge joins two components, and
    only such an edge can be replaced in the MST by a long edge.

    An edge that is beyond a's core distance for mpts - 1 *becomes long*, and has ~b in place of b.

    Attributes:
        tree: Room for the L - 1 edges of an MST. It ends with the edges that attach locations.
        missing: The number of unused places before those.
        joining: The edges that join components.
        component: (L,) each location's component, numbered from 0.
    """

    tree: Edges
    missing: int
    joining: Edges
    component: Indices

    def attaching(self) -> Edges:
        """The edges that attach locations."""
        return self.tree.take(slice(self.missing, None))


def knn_forest(graph: KnnGraph, core: Floats) -> KnnForest:
    """The forest of a k-NN graph whose (L,) core distances are given."""
    found, edges, component = _attached(graph, core)
    tree, missing = empty_edges(len(core) - 1), len(core) - 1 - edges
    sort_edges(found[:edges], into=tree.take(slice(missing, None)))
    return KnnForest(tree, missing, _all_joining(graph, core, component, found), component)


def knn_components(neighbours: Neighbours, core: Floats, workers: Workers) -> tuple[Edges, Indices]:
    """Only `joining` and `component` of the forest for one mpts, given its (L,) core distances."""
    length = list_lengths(neighbours, core[None], workers)[1]
    graph = KnnGraph(neighbours.location, length, length)  # So that no edge becomes long.
    found, _, component = _attached(graph, core)
    return _all_joining(graph, core, component, found), component


def _attached(graph: KnnGraph, core: Floats) -> tuple[Records, int, Indices]:
    """An array that starts with the attaching edges, their number, and the (L,) components."""
    count, longest = graph.neighbour.shape
    found = np.empty(count + count // 4 + _BATCH_SIZE + longest, EDGE)
    component = np.empty(count, np.int32)
    return found, _attach(graph, core, found, component, np.empty_like(component)), component


def _all_joining(graph: KnnGraph, core: Floats, component: Indices, found: Records) -> Edges:
    """The joining edges. This overwrites `found`, and may move locations to other components."""
    components = int(component.max()) + 1
    if components * _LARGE_COMPONENT < len(core):
        # Large components touch in many lists, and most of those come after they have merged.
        a, b, weight = _joining(graph, core, component, found, _SAMPLE_STEP)
        merges = Edges(component[a], component[np.maximum(b, ~b)], weight)
        sets = np.arange(components, dtype=np.int32), np.ones(components, np.int32)
        _move_to_merged(merges, core, component, *sets, np.full(components, np.inf))
    return _joining(graph, core, component, found, 1)


def _joining(graph: KnnGraph, core: Floats, component: Indices, found: Records, step: int) -> Edges:
    """Kruskal's algorithm on the edges between components, in one list out of every `step`."""
    batch = np.empty(_BATCH_SIZE + graph.neighbour.shape[1], np.int64)
    row = edges = 0
    while True:
        pairs = np.zeros(1 << _HASH_BITS, _PAIR)
        row, edges = _between(graph, core, component, row, step, found, edges, batch, pairs)
        joining = without_cycles(sort_edges(found[:edges]), component)
        if row >= len(core):
            return joining
        edges = len(joining.a)  # `found` was full. Only these of its edges can still be needed.
        found[:edges] = as_records(joining)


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
    # A few hundred locations at a time, so that both their rows and their columns stay in cache.
    for first in range(start, stop, 256):
        for mpts in range(1, len(lengths)):
            for a in range(first, min(first + 256, stop)):
                length = np.int64(lengths[mpts - 1, a - start])
                while length < distance.shape[1] and distance[a, length] <= core[mpts - 1, a]:
                    length += 1
                lengths[mpts, a - start] = length
    return lengths


@kernel
def _attach(
    graph: KnnGraph, core: Floats, found: Records, component: Indices, number: Indices
) -> int:
    """Attach each location to an entry with a lower core distance, and count those edges.

    Any such entry would do, and the nearest is taken. Among the first few it is found without a
    branch, and its edge does not become long. Of two equal core distances, that of the lower index
    counts as lower, so there is no cycle. Also fill in `component`.
    """
    lists = graph.neighbour
    for a in range(len(core)):
        prefetch(lists, (a + 4 * AHEAD) * lists.shape[1])
        prefetch(core, a + _NEARBY)
        end = a
        for slot in range(min(int(graph.length_below[a]), _FIRST_ENTRIES) - 1, 0, -1):
            end = int(lists[a, slot]) if core[np.uint32(lists[a, slot])] < core[a] else end
        if end == a:
            for slot in range(1, np.int64(graph.length[a])):
                b = np.uint32(lists[a, slot])
                if (core[b] < core[a]) | ((core[b] == core[a]) & (b < a)):
                    end = _marked_end(graph, a, slot)
                    break
        component[a] = end

    edges = 0
    for a in range(len(core)):
        edge, end = found[np.uint64(edges)], component[a]
        edge["a"], edge["b"], edge["weight"] = a, end, core[a]
        component[a], number[a] = max(end, ~end), a - edges
        edges += end != a
    changed = 1
    while changed:  # Pointer jumping, until every location points at the root of its component.
        changed = 0
        for a in range(len(core)):
            above = component[np.uint32(component[np.uint32(component[a])])]
            component[a] = component[np.uint32(above)]
            changed |= component[a] ^ above
    for a in range(len(core)):
        component[a] = number[np.uint32(component[a])]
    return edges


@kernel
def _move_to_merged(
    merges: Edges, core: Floats, component: Indices, parent: Indices, size: Indices, weight: Floats
) -> None:
    """Move each location to a component that its own has merged with below its core distance.

    None of its edges is that light, so Kruskal's algorithm cannot tell the difference. The last
    three arguments are a union-find without path compression, and the weight of each union.
    """
    for edge in range(len(merges.a)):
        a, b = merges.a[edge], merges.b[edge]
        while parent[a] != a or parent[b] != b:
            a, b = parent[a], parent[b]
        if size[a] > size[b]:
            a, b = b, a
        parent[a], weight[a], size[b] = b, merges.distance[edge], size[a] + size[b]
    for location in range(len(core)):
        own = np.uint32(component[location])
        while weight[own] < core[location]:
            own = np.uint32(parent[own])
        component[location] = own


@kernel
def _between(
    graph: KnnGraph,
    core: Floats,
    component: Indices,
    row: int,
    step: int,
    found: Records,
    edges: int,
    batch: Counts,
    pairs: Records,
) -> tuple[int, int]:
    """Add the edges between components to those found, from this row on, until there is no room.

    Return the next row and the number of edges. Only the lightest edge between two components is
    needed, so the hash table `pairs` holds recent pairs of them, each with its edge's weight and
    position. A pair that is overwritten there merely gets a second edge.
    """
    lists = graph.neighbour
    while row < len(core) and edges + len(batch) <= len(found):
        # Two filters come first. They have no branch on an entry, which could not be predicted.
        size = np.uint64(0)
        while row < len(core) and size < _BATCH_SIZE:
            own, length = component[row], np.int64(graph.length[row])
            prefetch(core, row + _NEARBY)
            prefetch(component, row + _NEARBY)
            for slot in range(0, length + _PER_CACHE_LINE - 1, _PER_CACHE_LINE):
                prefetch(lists, (row + 2 * AHEAD * step) * lists.shape[1] + slot)
            if length > _LONG_LIST:  # Most of these are within one component. This is vectorised.
                differs = np.int32(0)
                for slot in range(length):
                    differs |= component[np.uint32(lists[np.uint64(row), slot])] ^ own
                length *= differs != 0
            for slot in range(1, length):
                batch[size] = row << 32 | slot
                size += np.uint64(component[np.uint32(lists[np.uint64(row), slot])] != own)
            row += step
        kept, last = np.uint64(0), -1
        for i in range(size):
            entry = batch[kept] = batch[i]
            a = entry >> 32 & _LOW_HALF
            b = np.uint32(lists[a, entry & _LOW_HALF])
            is_lower, change = core[b] <= core[a], (a << 32 | component[b]) ^ last
            kept += np.uint64(is_lower & (change != 0))
            last ^= change * is_lower

        for i in range(kept):
            a, slot = batch[i] >> 32 & _LOW_HALF, batch[i] & _LOW_HALF
            first, second = np.int64(component[a]), np.int64(component[np.uint32(lists[a, slot])])
            key = min(first, second) << 32 | max(first, second)
            pair = pairs[np.uint64(key) * _GOLDEN_RATIO >> np.uint64(64 - _HASH_BITS)]
            is_new = pair["key"] != key
            if is_new | (core[a] < pair["weight"]):
                at = pair["position"] + (edges - pair["position"]) * is_new
                pair["key"], pair["weight"], pair["position"] = key, core[a], at
                edge = found[np.uint64(at)]
                edge["a"], edge["b"], edge["weight"] = a, _marked_end(graph, a, slot), core[a]
                edges += is_new
    return row, edges


@inline
def _marked_end(graph: KnnGraph, a: int, slot: int) -> int:
    """An entry b of a's list, or ~b if its edge becomes long."""
    return int(graph.neighbour[a, slot]) ^ -int(slot >= graph.length_below[a])


@inline
def find(parent: Indices, member: int) -> int:
    """Union-find with path halving: the root of a member's set, which is its own parent."""
    above = parent[np.uint32(member)]  # Unsigned indices need no check for a negative value.
    while parent[np.uint32(above)] != above:
        parent[np.uint32(member)] = parent[np.uint32(above)]
        member = parent[np.uint32(above)]
        above = parent[np.uint32(member)]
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


def without_cycles(edges: Edges, component: Indices) -> Edges:
    """Kruskal's algorithm on the components, for sorted edges that may have ~b in place of b."""
    a, b = component.take(edges.a), component.take(np.maximum(edges.b, ~edges.b))
    return edges.take(np.flatnonzero(spanning_forest(a, b, int(component.max()) + 1)))


def as_records(edges: Edges) -> Records:
    """The edges as one array of `EDGE`."""
    records = np.empty(len(edges.a), EDGE)
    records["a"], records["b"], records["weight"] = edges
    return records


def empty_edges(count: int) -> Edges:
    """Room for this many edges, in one allocation, which is more likely to get huge pages."""
    memory = np.empty((2, count))
    a, b = memory[0].view(np.int32).reshape(2, count)
    return Edges(a, b, memory[1])


def sort_edges(records: Records, into: Edges | None = None) -> Edges:
    """A stable sort of `EDGE` records by their non-negative weights.

    numpy sorts plain integers with SIMD instructions, several times faster than it argsorts. The
    bits of a weight rise with its value, so its leading bits and its position make one integer
    key. The few weights that differ only in the other bits are put in order afterwards.
    """
    edges = into or empty_edges(len(records))
    position_mask = (1 << len(records).bit_length()) - 1
    keys = edges.distance.view(np.int64)  # Each key is read before its weight replaces it.
    _pack(records.view(np.int64), position_mask, keys)
    keys.sort()
    if not _unpack(keys, position_mask, records, edges):
        order = np.argsort(edges.distance, kind="stable")
        for column in edges:
            column[:] = column[order]
    return edges


@kernel
def _pack(words: NDArray[np.int64], position_mask: int, keys: NDArray[np.int64]) -> None:
    leading = 0x7FFF_FFFF_FFFF_FFFF - position_mask  # Without the sign, so that -0.0 sorts as 0.0.
    for position in range(len(keys)):
        keys[position] = words[2 * position + 1] & leading | position


@kernel
def _unpack(keys: NDArray[np.int64], position_mask: int, records: Records, edges: Edges) -> bool:
    """Fetch the edges, and finish by insertion sort. Return False if that would take too long."""
    a, b, weight = edges
    moves_left = len(keys)
    for rank in range(len(keys)):
        prefetch(records, keys[min(rank + 4 * AHEAD, len(keys) - 1)] & position_mask)
        edge, at = records[keys[rank] & position_mask], rank
        while at > 0 and weight[at - 1] > edge["weight"] and moves_left > 0:
            a[at], b[at], weight[at] = a[at - 1], b[at - 1], weight[at - 1]
            at -= 1
            moves_left -= 1
        a[at], b[at], weight[at] = edge["a"], edge["b"], edge["weight"]
    return moves_left > 0


def merge_edges(first: Edges, second: Edges, into: Edges | None = None) -> Edges:
    """Merge two sorted lists of edges. Among equal weights, those of the first list come first.

    `first` may be the last part of `into`, as each edge is read before its place is written.
    """
    merged = into or empty_edges(len(first.a) + len(second.a))
    _merge(first, second, merged)
    return merged


@kernel
def _merge(first: Edges, second: Edges, merged: Edges) -> None:
    a, b, weight = merged
    i, count = np.uint64(0), np.uint64(len(first.a))
    for j in range(np.uint64(len(second.a) + 1)):
        limit = second.distance[j] if j < len(second.a) else np.inf
        at = i + np.uint64(j)
        while i < count and first.distance[i] <= limit:
            a[at], b[at], weight[at] = first.a[i], first.b[i], first.distance[i]
            i, at = i + np.uint64(1), at + np.uint64(1)
        if j < len(second.a):
            a[at], b[at], weight[at] = second.a[j], second.b[j], limit
