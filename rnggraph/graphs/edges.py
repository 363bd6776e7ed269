"""The graph's edges as users see them: between rows, each once, in order."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import AnyArray, Counts, Edges, Floats, Indices, join_edges
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.limits import MAX_UNLISTED_EDGES, check_edge_list, check_unlisted_edges
from rnggraph.errors import LimitError
from rnggraph.neighbors.lists import Neighbours, in_list
from rnggraph.neighbors.locations import Locations


class EdgeList(NamedTuple):
    """(E, 2) row positions with a < b, sorted, and the (E,) distances between them."""

    ends: Indices
    distance: Floats


class ListedEdges:
    """A graph held as neighbour lists and the edges that those lack, until it is asked for."""

    def __init__(
        self, neighbours: Neighbours, core: Floats, unlisted: Edges, locations: Locations
    ) -> None:
        self._held: EdgeList | tuple[Neighbours, Floats, Edges] = neighbours, core, unlisted
        self._locations = locations
        self._count: int | None = None

    def __call__(self) -> EdgeList:
        """The edge list. It then replaces the lists; threads that race compute the same."""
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
        """Counted without making the list, which takes about as much memory as the whole build."""
        held = self._held
        if isinstance(held, EdgeList):
            return len(held.distance)
        if self._count is None:
            (neighbours, core, unlisted), (of_row, first_row, _) = held, self._locations
            copies = int(np.count_nonzero(of_row >= 0)) - len(first_row)
            listed = _listed_pairs(neighbours, core, first_row, _room_for(1))
            self._count = listed + len(unlisted.a) + copies
        return self._count

    def parts(self) -> tuple[Neighbours, Floats, Edges] | None:
        """What the edge list will be made from, or None once it has been made."""
        held = self._held
        return None if isinstance(held, EdgeList) else held


def _room_for(count: int) -> EdgeList:
    return EdgeList(np.empty((count, 2), np.int32), np.empty(count))


def _between_rows(
    neighbours: Neighbours, core: Floats, unlisted: Edges, locations: Locations, count: int
) -> EdgeList:
    """The `count` edges, unsorted: the listed pairs, the unlisted, and one for each copy."""
    of_row, first_row, _ = locations
    ends, distance = edges = _room_for(count + 1)
    start = _listed_pairs(neighbours, core, first_row, edges)
    stop = start + len(unlisted.a)
    a, b = first_row[unlisted.a], first_row[unlisted.b]
    ends[start:stop, 0], ends[start:stop, 1] = np.minimum(a, b), np.maximum(a, b)
    distance[start:stop] = unlisted.distance
    is_copy = of_row >= 0
    is_copy[first_row] = False
    ends[stop:count, 0], ends[stop:count, 1] = first_row[of_row[is_copy]], np.flatnonzero(is_copy)
    distance[stop:count] = 0
    return EdgeList(ends[:count], distance[:count])


@kernel
def _listed_pairs(neighbours: Neighbours, core: Floats, row: Indices, into: EdgeList) -> int:
    """Count the listed pairs, each once, and write as many as fit before the last place."""
    ends, distance, count = into.ends, into.distance, 0
    for owner in range(len(core)):
        for position in range(1, neighbours.location.shape[1]):
            other, length = (
                neighbours.location[owner, position],
                neighbours.distance[owner, position],
            )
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


# MERGED builders.budget:
# Stopping a build whose graph is on its way to being complete.


TIES = "very many pairs of points are at equal distances"

_EDGES_ALWAYS_ALLOWED = 20_000_000
_EDGES_PER_LOCATION = 64


class EdgeBudget:
    """Counts the edges that a graph has beyond its neighbour lists, and refuses too many."""

    def __init__(self, locations: int, cause: str) -> None:
        allowed = max(_EDGES_ALWAYS_ALLOWED, _EDGES_PER_LOCATION * locations)
        self._limit = min(allowed, MAX_UNLISTED_EDGES)
        self._spent = self._known_to_fit = 0
        self._cause = cause

    def spend(self, edges: int) -> None:
        """Count some more."""
        self._spent += edges
        if self._spent > self._limit:
            raise LimitError(
                f"{self._cause}, so the graph would have over {self._limit:,} edges beyond the "
                'nearest neighbours; graph="core" (--graph core) gives the same hierarchies from '
                "at most kmax edges a point"
            )
        if self._spent > 1.1 * self._known_to_fit:  # Asking the system takes longer than a batch.
            check_unlisted_edges(self._spent, self._cause)
            self._known_to_fit = self._spent

    def collect(self, batches: Iterable[Edges]) -> Edges:
        """Join batches of edges, counting them as they come."""
        parts = []
        for batch in batches:
            self.spend(len(batch.a))
            parts.append(batch)
        return join_edges(parts)


def tie_watch(multiplicity: Counts, kmax: int) -> Callable[[Indices, Floats, Indices], None]:
    """A check for `nearest_neighbours` that refuses as soon as ties alone pass the budget.

    A tie with a list's last is surely an edge if it is at the core distance, or if no other
    location is nearer, which leaves none to lie in its lune.
    """
    budget = EdgeBudget(len(multiplicity), TIES)

    def watch(location: Indices, distance: Floats, ties: Indices) -> None:
        tied = np.flatnonzero(ties)
        nearer = distance[tied] < distance[tied, -1:]
        at_core_distance = (multiplicity[location[tied]] * nearer).sum(axis=1) < kmax
        are_edges = at_core_distance | ~nearer[:, 1:].any(axis=1)
        budget.spend(int(ties[tied[are_edges]].sum()) // 2)  # Both ends may count an edge.

    return watch


# MERGED builders.finds:
# Edges as a kernel finds them: rows of (a, b, distance) in an array that grows.


@kernel
def with_room(rows: AnyArray, used: int, more: int) -> AnyArray:
    """The `used` rows in a new array, with room for at least `more`."""
    larger = np.empty((2 * (used + more), rows.shape[1]), rows.dtype)
    for row in range(used):
        for column in range(rows.shape[1]):
            larger[row, column] = rows[row, column]
    return larger  # type: ignore[return-value]


def as_edges(found: Floats) -> Edges:
    """The rows as edges."""
    return Edges(found[:, 0].astype(np.int32), found[:, 1].astype(np.int32), found[:, 2].copy())
