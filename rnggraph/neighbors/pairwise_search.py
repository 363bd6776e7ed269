"""The neighbour search that computes every pairwise distance, a block of rows at a time.

It assumes only symmetry, so it serves a precomputed matrix and any metric that has no k-d tree.
"""

import numpy as np

from rnggraph._runtime.arrays import Indices
from rnggraph.neighbors.lists import Neighbours, NeighbourSearch, empty_lists
from rnggraph.neighbors.pairwise import Distances, distance_blocks


class PairwiseSearch(NeighbourSearch):
    """Reads the neighbours off blocks of the distances among the locations."""

    def __init__(self, distances: Distances) -> None:
        self.distances = distances

    def __len__(self) -> int:
        return len(self.distances)

    def shares(self) -> list[tuple[int, int]]:
        """Blocks of rows."""
        return distance_blocks(len(self), len(self))

    def search(
        self, k: int, _count_ties: bool, share: tuple[int, int]
    ) -> tuple[Neighbours, Indices]:
        """The lists of one block. It counts no ties: `EdgeLimit` stops a graph with too many."""
        found = empty_lists(share[1] - share[0], k)
        for i, row in enumerate(self.distances.lower_bounds(slice(*share))):
            own, limit = share[0] + i, np.partition(row, k - 1)[k - 1]
            near = np.flatnonzero(row <= limit)
            lengths = self.distances.exact(own, near, row)
            if lengths.max() > limit:  # Others may be nearer than these, if their bounds are.
                near = np.flatnonzero(row <= lengths.max())
                lengths = self.distances.exact(own, near, row)
            first = np.lexsort((near != own, lengths))[:k]
            found.location[i], found.distance[i] = near[first], lengths[first]
        return found, np.zeros(len(found.location), np.int32)
