"""Locations: the distinct points. Equal rows are one location, with a multiplicity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch


class Locations(NamedTuple):
    """The L distinct usable rows among n.

    Attributes:
        of_row: (n,) each row's location, or -1 for a missing row or one of weight 0.
        first_row: (L,) each location's first row.
        multiplicity: (L,) how many points each location stands for: its rows, or their weights.
    """

    of_row: Indices
    first_row: Indices
    multiplicity: Counts


def find_locations(vectors: Floats, usable: Flags) -> Locations:
    """Group equal rows. Locations are ordered by a hash, so the order of the rows has no effect."""
    hashes = hash_rows(vectors.view(np.uint64))
    order = np.argsort(hashes)
    return Locations(*_group(vectors, hashes, order if usable.all() else order[usable[order]]))


def weighted(locations: Locations, weights: Counts | None) -> Locations:
    """The same locations, where each row stands for as many points as its (n,) weight says."""
    if weights is None:
        return locations
    # Exact, as all the weights add up to less than 2^53.
    sums = np.bincount(locations.of_row + 1, weights, len(locations.first_row) + 1)
    return locations._replace(multiplicity=sums[1:].astype(np.int64))


def renumber(locations: Locations, order: Indices) -> Locations:
    """The same locations, with `order[i]` as the i-th."""
    new_number = np.full(len(order) + 1, -1, np.int32)  # The extra entry maps -1 to -1.
    new_number[order] = np.arange(len(order), dtype=np.int32)
    of_row, first_row, multiplicity = locations
    return Locations(new_number.take(of_row), first_row.take(order), multiplicity.take(order))


@kernel
def hash_rows(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """(n,) a hash of each row of float64, given as its bits."""
    hashes = np.empty(len(bits), np.uint64)
    for row in range(len(bits)):
        mixed = np.uint64(0)
        for j in range(bits.shape[1]):
            if bits[row, j] << np.uint64(1):  # 0.0 and -0.0 are equal, so neither counts.
                mixed ^= bits[row, j]
            mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ mixed >> np.uint64(29)) + np.uint64(1)
        hashes[row] = mixed
    return hashes


@kernel
def _group(
    vectors: Floats, hashes: NDArray[np.uint64], rows: Counts
) -> tuple[Indices, Indices, Counts]:
    """`rows` is in order of hash, and only rows with equal hashes are compared."""
    of_row = np.full(len(vectors), -1, np.int32)
    first_row = np.empty(len(rows), np.int32)
    multiplicity = np.zeros(len(rows), np.int64)
    count = 0
    for rank in range(len(rows)):
        row, later = rows[rank], rows[min(rank + 4 * AHEAD, len(rows) - 1)]
        prefetch(hashes, later)
        prefetch(of_row, later)
        location = count
        for known in range(count - 1, -1, -1):
            if hashes[first_row[known]] != hashes[row]:
                break
            if _equal(vectors, first_row[known], row):
                location = known
                break
        first_row[location] = row if location == count else min(row, first_row[location])
        count = max(count, location + 1)
        of_row[row] = location
        multiplicity[location] += 1
    return of_row, first_row[:count], multiplicity[:count]


@inline
def _equal(vectors: Floats, a: int, b: int) -> bool:
    for j in range(vectors.shape[1]):
        if vectors[a, j] != vectors[b, j]:
            return False
    return True
