"""Stopping a build whose graph is on its way to being complete."""

from collections.abc import Callable, Iterable

import numpy as np

from rnggraph.arrays import Counts, Edges, Floats, Indices, join_edges
from rnggraph.errors import LimitError
from rnggraph.limits import MAX_UNLISTED_EDGES, check_unlisted_edges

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
