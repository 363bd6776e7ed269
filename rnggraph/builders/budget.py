"""Stopping a build whose graph is on its way to being complete."""

from collections.abc import Iterable

from rnggraph.arrays import Edges, join_edges
from rnggraph.errors import LimitError

_EDGES_ALWAYS_ALLOWED = 20_000_000
_EDGES_PER_LOCATION = 64


class EdgeBudget:
    """Counts the edges that a graph has beyond its neighbour lists, and refuses too many."""

    def __init__(self, locations: int, cause: str) -> None:
        self._limit = max(_EDGES_ALWAYS_ALLOWED, _EDGES_PER_LOCATION * locations)
        self._spent = 0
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

    def collect(self, batches: Iterable[Edges]) -> Edges:
        """Join batches of edges, counting them as they come."""
        parts = []
        for batch in batches:
            self.spend(len(batch.a))
            parts.append(batch)
        return join_edges(parts)
