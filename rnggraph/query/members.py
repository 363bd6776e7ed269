"""From locations to the rows at them, in time by the size of the answer."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph.arrays import Counts, Indices
from rnggraph.jit import kernel
from rnggraph.space.locations import Locations


class Members:
    """The rows of each location. They are counted here, as a multiplicity need not count rows."""

    def __init__(self, locations: Locations) -> None:
        self._first_row = locations.first_row
        is_copy = locations.of_row >= 0
        is_copy[locations.first_row] = False
        copies = np.flatnonzero(is_copy)
        copied = locations.of_row[copies]
        self._copies = copies[np.argsort(copied)]
        self._count = np.bincount(copied, minlength=len(self._first_row)).astype(np.int32)
        self._stop = self._count.cumsum(dtype=np.int32)

    def rows(self, locations: Indices) -> NDArray[Any]:
        """All rows at some locations, rising."""
        return np.sort(np.concatenate([self._first_row[locations], self._copies_at(locations)[0]]))

    def ranked(
        self, groups: Iterable[Indices], without: int, nested: bool = False
    ) -> tuple[Counts, Counts]:
        """The rows in any of some groups of locations, and in how many each is.

        By falling count and then by row, and `without` one row. Among `nested` groups, those of
        one size are the same, and are read once.
        """
        # `seen` saves a search of `times` for what is not zero.
        times = np.zeros(len(self._first_row), np.int32)
        seen, count = np.empty(len(times) + 1, np.int32), 0
        for _, equals in groupby(groups, key=len if nested else lambda _: object()):
            group, *others = equals
            count = _tally(group, 1 + len(others), times, seen, count)
        locations = seen[:count]
        copies, repeats = self._copies_at(locations)
        rank = times.take(locations).astype(np.int64) << 32
        keys = np.concatenate(
            [self._first_row.take(locations) - rank, copies - rank.repeat(repeats)]
        )
        keys.sort()
        keys = keys[keys.astype(np.int32) != without]
        return keys & 0xFFFF_FFFF, -(keys >> 32)

    def _copies_at(self, locations: Indices) -> tuple[Counts, Any]:
        """The rows other than the first, location by location, and how many each has."""
        if len(self._copies) == 0:
            return self._copies, 0
        count = self._count.take(locations)
        shift = (self._stop.take(locations) - count.cumsum()).repeat(count)
        return self._copies[shift + np.arange(len(shift))], count


@kernel
def _tally(group: Indices, repeats: int, times: Indices, seen: Indices, count: int) -> int:
    """Count a group's locations, and add the new ones to the `count` that are `seen`."""
    for location in group:
        if times[location] == 0:
            seen[count] = location
            count += 1
        times[location] += repeats
    return count
