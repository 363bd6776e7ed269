"""The graph's edges as users see them: between rows, each once, in order."""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Edges, Floats, Indices, join_edges
from rnggraph.jit import kernel
from rnggraph.space.locations import Locations
from rnggraph.space.neighbours import Neighbours, in_list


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

    def __call__(self) -> EdgeList:
        """The edge list. It then replaces the lists; threads that race compute the same."""
        held = self._held
        if not isinstance(held, EdgeList):
            held = self._held = _between_rows(*held, self._locations)
        return held

    def __len__(self) -> int:
        return len(self().distance)


def _between_rows(
    neighbours: Neighbours, core: Floats, unlisted: Edges, locations: Locations
) -> EdgeList:
    of_row, first_row, _ = locations
    rows = np.flatnonzero(of_row >= 0).astype(np.int32)
    copies = rows[first_row[of_row[rows]] != rows]
    others = join_edges(
        [
            Edges(first_row[unlisted.a], first_row[unlisted.b], unlisted.distance),
            Edges(first_row[of_row[copies]], copies, np.zeros(len(copies))),
        ]
    )
    edges = _joined(neighbours, core, first_row, others)
    for end in (1, 0):
        edges = _sorted_by(edges, end, len(of_row))
    return edges


@kernel
def _joined(neighbours: Neighbours, core: Floats, row: Indices, others: Edges) -> EdgeList:
    """The listed pairs, each once, and then the others."""
    room = neighbours.location.size + len(others.a)
    ends, distance, count = np.empty((room, 2), np.int32), np.empty(room), 0
    for owner in range(len(core)):
        for position in range(1, neighbours.location.shape[1]):
            other, length = (
                neighbours.location[owner, position],
                neighbours.distance[owner, position],
            )
            if length > core[owner]:
                break
            a, b = row[owner], row[other]
            ends[count, 0], ends[count, 1], distance[count] = min(a, b), max(a, b), length
            count += other > owner or not in_list(neighbours, core, other, owner, length)
    for i in range(len(others.a)):
        a, b = others.a[i], others.b[i]
        ends[count, 0], ends[count, 1], distance[count] = min(a, b), max(a, b), others.distance[i]
        count += 1
    return EdgeList(ends[:count], distance[:count])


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
