"""Each location's nearest neighbours, and the core distances that follow from them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.workers import Workers


class Neighbours(NamedTuple):
    """Each location's k nearest locations by rising distance, itself first; k >= min(kmax, L).

    Ties with the last are cut by index, so a list holds every location strictly nearer than the
    core distance for kmax, and perhaps not all of those at that distance.

    Attributes:
        location: (L, k) which they are.
        distance: (L, k) their distances.
    """

    location: Indices
    distance: Floats


def first_neighbours(neighbours: Neighbours, k: int) -> Neighbours:
    """The lists cut down to k entries."""
    location, distance = neighbours.location[:, :k], neighbours.distance[:, :k]
    return Neighbours(np.ascontiguousarray(location), np.ascontiguousarray(distance))


def core_distances(
    neighbours: Neighbours, multiplicity: Counts, kmax: int, workers: Workers
) -> Floats:
    """(kmax, L): row m - 1 is each location's distance to its m-th nearest point."""
    core = np.empty((kmax, len(multiplicity)))
    fill = partial(_fill_core_distances, neighbours, multiplicity, core)
    workers.over_blocks(None, fill, len(multiplicity), 16384)
    return core


@inline
def in_list(neighbours: Neighbours, core: Floats, owner: int, other: int, length: float) -> bool:
    """Whether `other`, at this distance, is both in `owner`'s list and within its core distance."""
    last = neighbours.distance[owner, -1]
    return bool(
        length <= core[owner] and (length < last or other <= neighbours.location[owner, -1])
    )


@kernel
def _fill_core_distances(
    neighbours: Neighbours, multiplicity: Counts, core: Floats, start: int, stop: int
) -> None:
    # A tile of locations at a time, so that both the lists and the rows of `core` stay in cache.
    position, reached = np.empty(64, np.int64), np.empty(64, np.int64)
    for first in range(start, stop, 64):
        count = min(64, stop - first)
        for i in range(count):
            position[i], reached[i] = 0, multiplicity[first + i]
        for mpts in range(1, len(core) + 1):
            for i in range(count):
                if reached[i] < mpts:
                    position[i] += 1
                    reached[i] += multiplicity[neighbours.location[first + i, position[i]]]
                core[mpts - 1, first + i] = neighbours.distance[first + i, position[i]]
