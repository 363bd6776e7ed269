"""What every kind of graph consists of: k-NN edges, long edges, and the final list of both.

A *k-NN edge* joins a location to an entry of its neighbour list that is within its core distance
for kmax. Every graph has all of these, so the lists themselves store them. Any other edge is a
*long edge*. It is at least as long as both ends' core distances, so its weight is its distance.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import AnyArray, Counts, Edges, Floats, Indices, join_edges
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.limits import MAX_LONG_EDGES, check_edge_list, check_long_edges
from rnggraph._runtime.workers import Workers
from rnggraph.errors import LimitError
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
    # The neighbours also serve as witnesses, so a small kmax gets longer lists than it needs.
    k = min(max(kmax, NEAR_WITNESSES + 1), len(search))
    neighbours = search.nearest(k, workers, on_ties)
    return neighbours, core_distances(neighbours, multiplicity, kmax, workers)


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


class ListedEdges:
    """Makes the `EdgeList` of a graph when it is first needed, as hierarchies do not need it.

    `core` is the (L,) core distances for kmax.
    """

    def __init__(
        self, neighbours: Neighbours, core: Floats, long_edges: Edges, locations: Locations
    ) -> None:
        self._held: EdgeList | tuple[Neighbours, Floats, Edges] = neighbours, core, long_edges
        self._locations = locations
        self._count: int | None = None

    def __call__(self) -> EdgeList:
        """The edge list, which then replaces the neighbour lists. Two threads may both make it."""
        held = self._held
        if not isinstance(held, EdgeList):
            rows = len(self._locations.of_row)
            check_edge_list(rows, len(self))
            held = _between_rows(*held, self._locations, len(self))
            for end in (1, 0):
                held = _sorted_by(held, end, rows)
            self._held = held
        return held

    def __len__(self) -> int:
        """Count the edges without making the list, which takes about as much memory as a build."""
        held = self._held
        if isinstance(held, EdgeList):
            return len(held.distance)
        if self._count is None:
            (neighbours, core, long_edges), (of_row, first_row, _) = held, self._locations
            copies = int(np.count_nonzero(of_row >= 0)) - len(first_row)
            knn = _knn_edges(neighbours, core, first_row, _empty_edge_list(1))
            self._count = knn + len(long_edges.a) + copies
        return self._count

    def parts(self) -> tuple[Neighbours, Floats, Edges] | None:
        """What the edge list will be made from, or None once it has been made."""
        held = self._held
        return None if isinstance(held, EdgeList) else held


def _empty_edge_list(count: int) -> EdgeList:
    return EdgeList(np.empty((count, 2), np.int32), np.empty(count))


def _between_rows(
    neighbours: Neighbours, core: Floats, long_edges: Edges, locations: Locations, count: int
) -> EdgeList:
    """The `count` edges, unsorted: k-NN edges, long edges, and one from each repeated row."""
    of_row, first_row, _ = locations
    ends, distance = edges = _empty_edge_list(count + 1)
    start = _knn_edges(neighbours, core, first_row, edges)
    stop = start + len(long_edges.a)
    a, b = first_row[long_edges.a], first_row[long_edges.b]
    ends[start:stop, 0], ends[start:stop, 1] = np.minimum(a, b), np.maximum(a, b)
    distance[start:stop] = long_edges.distance
    is_copy = of_row >= 0
    is_copy[first_row] = False
    ends[stop:count, 0], ends[stop:count, 1] = first_row[of_row[is_copy]], np.flatnonzero(is_copy)
    distance[stop:count] = 0
    return EdgeList(ends[:count], distance[:count])


@kernel
def _knn_edges(neighbours: Neighbours, core: Floats, row: Indices, into: EdgeList) -> int:
    """Count the k-NN edges, and write those that fit. The last place of `into` is overwritten."""
    ends, distance, count = into.ends, into.distance, 0
    for owner in range(len(core)):
        for position in range(1, neighbours.location.shape[1]):
            other = neighbours.location[owner, position]
            length = neighbours.distance[owner, position]
            if length > core[owner]:
                break
            a, b, at = row[owner], row[other], min(count, len(distance) - 1)
            ends[at, 0], ends[at, 1], distance[at] = min(a, b), max(a, b), length
            count += other > owner or not in_list(neighbours, core, other, owner, length)
    return count


@kernel
def _sorted_by(edges: EdgeList, end: int, rows: int) -> EdgeList:
    """A stable counting sort by one end."""
    place: Counts = np.zeros(rows + 1, np.int64)
    for i in range(len(edges.distance)):
        place[edges.ends[i, end] + 1] += 1
    for row in range(rows):
        place[row + 1] += place[row]
    ends, distance = np.empty_like(edges.ends), np.empty_like(edges.distance)
    for i in range(len(distance)):
        to = place[edges.ends[i, end]]
        place[edges.ends[i, end]] += 1
        ends[to, 0], ends[to, 1] = edges.ends[i, 0], edges.ends[i, 1]
        distance[to] = edges.distance[i]
    return EdgeList(ends, distance)
