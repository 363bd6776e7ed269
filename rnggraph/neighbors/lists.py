"""Neighbour lists, the interface of the searches that find them, and core distances."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.workers import Workers, row_blocks


class Neighbours(NamedTuple):
    """For each location, a list of its k nearest locations: itself, then the others by distance.

    With k >= min(kmax, L), a list holds every location that is strictly nearer than the core
    distance for kmax. Locations at the same distance as its last entry may be left out.

    Attributes:
        location: (L, k) the neighbours.
        distance: (L, k) their distances.
    """

    location: Indices
    distance: Floats


OnTies = Callable[[Neighbours, Indices], None]
"""Called with some finished lists, and for each the number of ties that it had to leave out."""


class NeighbourSearch(ABC):
    """A way to find the nearest neighbours of L locations. It can be pickled."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of locations."""

    @abstractmethod
    def shares(self) -> Sequence[Any]:
        """The work, divided into tasks. Each covers the range of locations after the one before."""

    @abstractmethod
    def search(self, k: int, count_ties: bool, share: Any) -> tuple[Neighbours, Indices]:
        """One task: the lists of its locations, and how many ties each list had to leave out.

        Those counts are lower bounds, and may all be 0 unless `count_ties` is set.
        """

    def nearest(self, k: int, workers: Workers, on_ties: OnTies | None = None) -> Neighbours:
        """The lists of all locations. `on_ties` may raise an error to stop the search early."""
        neighbours, start = empty_lists(len(self), k), 0
        task = partial(self.search, k, on_ties is not None)
        for found, ties in workers.map("neighbours", task, self.shares()):
            rows = slice(start, start + len(ties))
            neighbours.location[rows], neighbours.distance[rows] = found
            start = rows.stop
            if on_ties is not None:
                on_ties(found, ties)
        return neighbours


def empty_lists(count: int, k: int) -> Neighbours:
    """Uninitialised lists for `count` locations."""
    return Neighbours(np.empty((count, k), np.int32), np.empty((count, k)))


def first_neighbours(neighbours: Neighbours, k: int) -> Neighbours:
    """The lists cut down to k entries."""
    location, distance = neighbours.location[:, :k], neighbours.distance[:, :k]
    return Neighbours(np.ascontiguousarray(location), np.ascontiguousarray(distance))


@inline
def insert_neighbour(
    index: Indices, lengths: Floats, filled: int, other: int, length: float
) -> int:
    """Insert `other` into one list of `filled` entries, if it is near enough; return their number.

    The first entry is the list's own location, and stays in place.
    """
    slot = filled
    while slot > 1 and comes_after(lengths[slot - 1], index[slot - 1], length, other):
        if slot < len(index):
            index[slot], lengths[slot] = index[slot - 1], lengths[slot - 1]
        slot -= 1
    if slot < len(index):
        index[slot], lengths[slot] = other, length
    return min(filled + 1, len(index))


@inline
def comes_after(length: float, location: int, other_length: float, other: int) -> bool:
    """The order of a list: by distance, and then by index."""
    return length > other_length or (length == other_length and location > other)


@inline
def in_list(neighbours: Neighbours, core: Floats, owner: int, other: int, length: float) -> bool:
    """Whether `other`, at this distance, is both in `owner`'s list and within its core distance."""
    if length > core[owner]:
        return False
    # After an update, the ties that a list holds need not be those of lowest index.
    position = neighbours.location.shape[1] - 1
    while position and neighbours.distance[owner, position] == length:
        if neighbours.location[owner, position] == other:
            return True
        position -= 1
    return bool(length < neighbours.distance[owner, -1])


def core_distances(
    neighbours: Neighbours, multiplicity: Counts, kmax: int, workers: Workers
) -> Floats:
    """(kmax, L): row m - 1 is each location's distance to its m-th nearest point, itself first."""
    core = workers.empty((kmax, len(multiplicity)))
    blocks = row_blocks(len(multiplicity), 100_000 // kmax)
    task = partial(_core_distances, neighbours, multiplicity, kmax)
    for (start, stop), part in zip(blocks, workers.map(None, task, blocks), strict=True):
        core[:, start:stop] = part
    return core


@kernel
def _core_distances(
    neighbours: Neighbours, multiplicity: Counts, kmax: int, rows: tuple[int, int]
) -> Floats:
    """A neighbour counts as often as its multiplicity."""
    start, stop = rows
    core = np.empty((kmax, stop - start))
    for location in range(start, stop):
        position, points = 0, multiplicity[location]
        for mpts in range(1, kmax + 1):
            if points < mpts:
                position += 1
                points += multiplicity[neighbours.location[location, position]]
            core[mpts - 1, location - start] = neighbours.distance[location, position]
    return core
