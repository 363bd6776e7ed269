"""What every kind of graph consists of: k-NN edges, long edges, and the final list of both.

A *k-NN edge* joins a location to an entry of its neighbour list that is within its core distance
for kmax. Every graph has all of these, so the lists themselves store them. Any other edge is a
*long edge*. It is at least as long as both ends' core distances, so its weight is its distance.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import AnyArray, Counts, Edges, Floats, Indices, join_edges
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.limits import MAX_LONG_EDGES, check_edge_list, check_long_edges
from rnggraph._runtime.workers import Workers, row_blocks
from rnggraph.errors import LimitError
from rnggraph.graphs.forest import EDGE, Records, as_records
from rnggraph.graphs.witnesses import NEAR_WITNESSES
from rnggraph.neighbors.lists import (
    Neighbours,
    NeighbourSearch,
    OnTies,
    core_distances,
    in_list,
)
from rnggraph.neighbors.locations import Locations

TIES = "very many pairs of points are at equal distances"

_EDGES_ALWAYS_ALLOWED = 20_000_000
_EDGES_PER_LOCATION = 64
_ENTRIES_PER_TASK = 1 << 18
_EDGES_PER_BUCKET, _MOST_BUCKETS = 1 << 15, 256
_DIGIT_BITS = 12


class LocationGraph(NamedTuple):
    """A graph of L locations.

    Attributes:
        neighbours: The neighbour lists, which give the k-NN edges.
        core: (kmax, L) row m - 1 is the core distances for mpts m.
        long_edges: All other edges.
    """

    neighbours: Neighbours
    core: Floats
    long_edges: Edges


def neighbours_and_cores(
    search: NeighbourSearch,
    multiplicity: Counts,
    kmax: int,
    workers: Workers,
    on_ties: OnTies | None = None,
) -> tuple[Neighbours, Floats]:
    """The first step of every graph: one k-NN query per location gives all its core distances."""
    neighbours = search.nearest(min(list_width(kmax), len(search)), workers, on_ties)
    return neighbours, core_distances(neighbours, multiplicity, kmax, workers)


def list_width(kmax: int) -> int:
    """The neighbours also serve as witnesses, so a small kmax gets longer lists than it needs."""
    return max(kmax, NEAR_WITNESSES + 1)


@inline
def is_knn_edge(neighbours: Neighbours, core: Floats, a: int, b: int, length: float) -> bool:
    """Whether a pair at this distance is a k-NN edge. `core` is for kmax."""
    return in_list(neighbours, core, a, b, length) or in_list(neighbours, core, b, a, length)


@kernel
def grown(rows: AnyArray, used: int, more: int) -> AnyArray:
    """A larger copy of an array's `used` rows, with room for at least `more`."""
    larger = np.empty((2 * (used + more), rows.shape[1]), rows.dtype)
    for row in range(used):
        for column in range(rows.shape[1]):
            larger[row, column] = rows[row, column]
    return larger  # type: ignore[return-value]


def as_edges(rows: Floats) -> Edges:
    """Kernels collect edges as rows of (a, b, distance), so that only one array has to grow."""
    return Edges(rows[:, 0].astype(np.int32), rows[:, 1].astype(np.int32), rows[:, 2].copy())


class EdgeLimit:
    """Counts long edges as they are found, and stops a graph that is becoming nearly complete."""

    def __init__(self, locations: int, cause: str) -> None:
        allowed = max(_EDGES_ALWAYS_ALLOWED, _EDGES_PER_LOCATION * locations)
        self._limit = min(allowed, MAX_LONG_EDGES)
        self._count = self._known_to_fit = 0
        self._cause = cause

    def add(self, edges: int) -> None:
        """Count some more edges."""
        self._count += edges
        if self._count > self._limit:
            raise LimitError(
                f"{self._cause}, so the graph would have over {self._limit:,} edges beyond the "
                'nearest neighbours; graph="core" (--graph core) gives the same hierarchies from '
                "at most kmax edges a point"
            )
        if self._count > 1.1 * self._known_to_fit:  # Asking for the free memory is slow.
            check_long_edges(self._count, self._cause)
            self._known_to_fit = self._count

    def collect(self, batches: Iterable[Edges]) -> Edges:
        """Concatenate batches of edges, counting them as they come."""
        parts = []
        for batch in batches:
            self.add(len(batch.a))
            parts.append(batch)
        return join_edges(parts)


def limit_ties(multiplicity: Counts, kmax: int) -> OnTies:
    """A check that stops the neighbour search as soon as ties alone make too many RNG edges.

    A tie with a list's last entry is certainly an edge if it is at the core distance, or if no
    other location is nearer, since none can then lie in its lune.
    """
    limit = EdgeLimit(len(multiplicity), TIES)

    def check(lists: Neighbours, ties: Indices) -> None:
        tied = np.flatnonzero(ties)
        nearer = lists.distance[tied] < lists.distance[tied, -1:]
        at_core_distance = (multiplicity[lists.location[tied]] * nearer).sum(axis=1) < kmax
        are_edges = at_core_distance | ~nearer[:, 1:].any(axis=1)
        limit.add(int(ties[tied[are_edges]].sum()) // 2)  # Both ends may count an edge.

    return check


class EdgeList(NamedTuple):
    """The edges as users see them: (E, 2) row positions with a < b, sorted, and (E,) distances."""

    ends: Indices
    distance: Floats


class _Buckets(NamedTuple):
    """Edges with a < b, grouped by the leading bits of a, and where each such bucket starts."""

    edges: Records
    start: Counts


class _DealtEdges(NamedTuple):
    """All the edges, in parts that have the same buckets. A bucket is `a >> shift`."""

    parts: list[_Buckets]
    shift: int
    row_bits: int


class ListedEdges:
    """Makes the `EdgeList` of a graph when it is first needed, as hierarchies do not need it.

    `core` is the (L,) core distances for kmax.
    """

    def __init__(
        self,
        neighbours: Neighbours,
        core: Floats,
        long_edges: Edges,
        locations: Locations,
        threads: int = 1,
    ) -> None:
        self._held: EdgeList | _DealtEdges | tuple[Neighbours, Floats, Edges]
        self._held = neighbours, core, long_edges
        self._locations, self._threads = locations, threads
        self._count: int | None = None

    def __call__(self) -> EdgeList:
        """The edge list, which then replaces the neighbour lists. Two threads may both make it."""
        held, workers = self._held, Workers(self._threads)
        if not isinstance(held, EdgeList | _DealtEdges):
            rows = len(self._locations.of_row)
            try:  # Counting the edges takes time, so it is done only if a bound does not fit.
                check_edge_list(rows, held[0].location.size + len(held[2].a) + rows)
            except LimitError:
                check_edge_list(rows, len(self))
            # This frees the neighbour lists, so that the edge list can take their memory.
            self._held = held = _dealt_edges(*held, self._locations, workers)
        if isinstance(held, _DealtEdges):
            self._held = held = _edge_list(held, workers)
        return held

    def __len__(self) -> int:
        """Count the edges without making the list, which takes about as much memory as a build."""
        held = self._held
        if isinstance(held, EdgeList):
            return len(held.distance)
        if isinstance(held, _DealtEdges):
            return sum(len(part.edges) for part in held.parts)
        if self._count is None:
            (neighbours, core, long_edges), (of_row, first_row, _) = held, self._locations
            copies = int(np.count_nonzero(of_row >= 0)) - len(first_row)
            knn = _knn_edges(neighbours, core, first_row, 0, len(core), np.empty(1, EDGE))
            self._count = knn + len(long_edges.a) + copies
        return self._count

    def parts(self) -> tuple[Neighbours, Floats, Edges] | None:
        """What the edge list will be made from, or None once that has been freed."""
        held = self._held
        return None if isinstance(held, EdgeList | _DealtEdges) else held


def _dealt_edges(
    neighbours: Neighbours, core: Floats, long_edges: Edges, locations: Locations, workers: Workers
) -> _DealtEdges:
    """Deal the edges into buckets that fit the cache."""
    of_row, first_row, _ = locations
    wanted = min(1 + neighbours.location.size // (2 * _EDGES_PER_BUCKET), _MOST_BUCKETS)
    row_bits = (len(of_row) - 1).bit_length()
    shift = max(row_bits - (wanted - 1).bit_length(), 0)
    deal = partial(_deal, shift, row_bits - shift)

    a, b = first_row[long_edges.a], first_row[long_edges.b]
    is_copy = of_row >= 0
    is_copy[first_row] = False
    copies = np.flatnonzero(is_copy).astype(np.int32)
    parts = [
        deal(as_records(Edges(np.minimum(a, b), np.maximum(a, b), long_edges.distance))),
        deal(as_records(Edges(first_row[of_row[copies]], copies, np.zeros(len(copies))))),
    ]
    del a, b, is_copy, copies
    blocks = row_blocks(len(core), _ENTRIES_PER_TASK // neighbours.location.shape[1])
    parts += workers.map(None, partial(_dealt_knn_edges, neighbours, core, first_row, deal), blocks)
    return _DealtEdges(parts, shift, row_bits)


def _edge_list(dealt: _DealtEdges, workers: Workers) -> EdgeList:
    """Sort each bucket."""
    parts = dealt.parts
    start = sum((part.start for part in parts[1:]), parts[0].start)
    edges = EdgeList(np.empty((start[-1], 2), np.int32), np.empty(start[-1]))
    buckets = np.flatnonzero(np.diff(start)).tolist()
    results = workers.map(None, partial(_sorted_bucket, *dealt), buckets)
    for bucket, result in zip(buckets, results, strict=True):
        place = slice(start[bucket], start[bucket + 1])
        # Both ends are copied as one word, which is several times faster.
        edges.ends.view(np.int64)[place, 0] = result.view(np.int64)[::2]
        edges.distance[place] = result["weight"]
    return edges


def _dealt_knn_edges(
    neighbours: Neighbours,
    core: Floats,
    row: Indices,
    deal: Callable[[Records], _Buckets],
    block: tuple[int, int],
) -> _Buckets:
    found = np.empty((block[1] - block[0]) * neighbours.location.shape[1], EDGE)
    return deal(found[: _knn_edges(neighbours, core, row, *block, found)])


def _deal(shift: int, bits: int, edges: Records, end: int = 0) -> _Buckets:
    """Group the edges by `bits` bits of one end, from `shift` up. Each group keeps its order."""
    buckets = _Buckets(np.empty_like(edges), np.zeros((1 << bits) + 1, np.int64))
    _counting_sort(edges.view(np.int32)[end:], shift, edges, buckets)
    return buckets


def _sorted_bucket(parts: list[_Buckets], shift: int, row_bits: int, bucket: int) -> Records:
    """A radix sort: by b, and then by the `shift` bits in which a differs within a bucket."""
    pieces = [edges[start[bucket] : start[bucket + 1]].view(np.int64) for edges, start in parts]
    edges = np.concatenate(pieces).view(EDGE)
    for end, bits in ((1, row_bits), (0, shift)):
        digits = -(-bits // _DIGIT_BITS)
        for digit in range(digits):
            low, high = bits * digit // digits, bits * (digit + 1) // digits
            edges = _deal(low, high - low, edges, end).edges
    return edges


@kernel
def _knn_edges(
    neighbours: Neighbours, core: Floats, row: Indices, start: int, stop: int, into: Records
) -> int:
    """Count the k-NN edges in some lists, and write those that fit, between their ends' rows.

    An edge that is in two lists is taken from the first. The last place of `into` is overwritten.
    """
    count = 0
    for owner in range(np.uint64(start), np.uint64(stop)):
        for position in range(1, neighbours.location.shape[1]):
            other = np.uint32(neighbours.location[owner, position])
            length = neighbours.distance[owner, position]
            if length > core[owner]:
                break
            a, b, edge = row[owner], row[other], into[np.uint64(min(count, len(into) - 1))]
            edge["a"], edge["b"], edge["weight"] = min(a, b), max(a, b), length
            listed = length < core[other]
            if length == core[other]:  # Only a tie can have been left out of the other list.
                listed = in_list(neighbours, core, int(other), owner, length)
            count += int((other > owner) | (not listed))
    return count


@kernel
def _counting_sort(words: Indices, shift: int, edges: Records, into: _Buckets) -> None:
    """Every fourth word is an edge's key, of which the bits from `shift` up give its bucket."""
    place, mask = into.start, len(into.start) - 2
    for i in range(len(edges)):
        place[np.uint64(words[4 * i] >> shift & mask)] += 1
    for bucket in range(1, len(place)):
        place[bucket] += place[bucket - 1]
    for i in range(len(edges) - 1, -1, -1):
        key = np.uint64(words[np.uint64(4 * i)] >> shift & mask)
        place[key] -= 1
        into.edges[np.uint64(place[key])] = edges[np.uint64(i)]
