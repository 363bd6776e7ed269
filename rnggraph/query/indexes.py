"""The indexes that speed up questions about a graph in memory, and the cache that holds them.

Each is built when a question first needs it. A graph has one `IdIndex` and one `LocationRows`. For
each mpts it has a `Dendrogram`, and `SelectedRuns` for each `min_cluster_size`; these two kinds are
evicted when they exceed a memory budget.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.workers import Workers, thread_count
from rnggraph.graphs.dendrogram_order import Dendrogram, dendrogram
from rnggraph.hierarchy.condense import condense
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE
from rnggraph.hierarchy.select import SelectionRule, selected_clusters
from rnggraph.neighbors.locations import Locations
from rnggraph.query.id_index import IdIndex

BUDGET = 2 << 30
"""The most bytes that one graph keeps in its dendrograms and selected clusters."""


class SelectedRuns(NamedTuple):
    """The selected clusters of one mpts, as R runs of positions in the dendrogram's leaf order.

    Attributes:
        bounds: (R + 1,) where each run starts, and then where the last one stops.
        is_cluster: (R,) whether each run is a cluster. The others are noise.
    """

    bounds: Counts
    is_cluster: Flags

    def cluster(self, index: Dendrogram, location: int) -> Indices:
        """The locations in the same selected cluster as this one, or none if it is noise."""
        run = self.bounds.searchsorted(index.position[location], side="right") - 1
        return index.order[self.bounds[run] : self.bounds[run + self.is_cluster[run]]]


def _selected_runs(index: Dendrogram, selected: Indices) -> SelectedRuns:
    """Compress (L,) labels. A selected cluster is a subtree of the dendrogram, so it is one run."""
    in_order = selected[index.order]
    starts = np.flatnonzero(np.diff(in_order, prepend=NOISE - 1))
    return SelectedRuns(np.append(starts, len(in_order)), in_order[starts] != NOISE)


class LocationRows:
    """Finds the rows at given locations, in time proportional to the size of the answer.

    It counts the rows itself, because with sample weights a multiplicity is not a number of rows.
    """

    def __init__(self, locations: Locations) -> None:
        self._first_row = locations.first_row
        is_duplicate = locations.of_row >= 0
        is_duplicate[locations.first_row] = False
        duplicates = np.flatnonzero(is_duplicate)
        location = locations.of_row[duplicates]
        self._duplicates = duplicates[np.argsort(location)]
        self._count = np.bincount(location, minlength=len(self._first_row)).astype(np.int32)
        self._stop = self._count.cumsum(dtype=np.int32)

    def at(self, locations: Indices) -> NDArray[Any]:
        """All the rows at some locations, in increasing order."""
        duplicates, _ = self._duplicates_at(locations)
        return np.sort(np.concatenate([self._first_row[locations], duplicates]))

    def ranked(
        self, groups: Iterable[Indices], without: int, nested: bool = False
    ) -> tuple[Counts, Counts]:
        """The rows that are in any of some sets of locations, and the number of sets each is in.

        The result is sorted by decreasing count and then by row, and leaves out the row `without`.
        If each set contains the next, pass `nested`: sets of equal size are then equal, and are
        read only once.
        """
        # `seen` lists the nonzero entries of `times`, which saves a pass over all locations.
        times = np.zeros(len(self._first_row), np.int32)
        seen, count = np.empty(len(times) + 1, np.int32), 0
        for _, equals in groupby(groups, key=len if nested else lambda _: object()):
            group, *others = equals
            count = _count_visits(group, 1 + len(others), times, seen, count)
        locations = seen[:count]
        duplicates, repeats = self._duplicates_at(locations)
        # One int64 key for each row, row - (count << 32), sorts by count and by row at once.
        rank = times.take(locations).astype(np.int64) << 32
        keys = np.concatenate(
            [self._first_row.take(locations) - rank, duplicates - rank.repeat(repeats)]
        )
        keys.sort()
        keys = keys[keys.astype(np.int32) != without]
        return keys & 0xFFFF_FFFF, -(keys >> 32)

    def _duplicates_at(self, locations: Indices) -> tuple[Counts, Any]:
        """The rows other than each location's first, and how many of them each location has."""
        if len(self._duplicates) == 0:
            return self._duplicates, 0
        count = self._count.take(locations)
        shift = (self._stop.take(locations) - count.cumsum()).repeat(count)
        return self._duplicates[shift + np.arange(len(shift))], count


@kernel
def _count_visits(group: Indices, repeats: int, times: Indices, seen: Indices, count: int) -> int:
    """Add `repeats` to `times` for each location, and append the new ones to `seen[:count]`.

    Returns the new count.
    """
    for location in group:
        if times[location] == 0:
            seen[count] = location
            count += 1
        times[location] += repeats
    return count


Index = TypeVar("Index", Dendrogram, SelectedRuns)
Result = TypeVar("Result")


class Indexes:
    """The cache of one graph's indexes.

    It has no lock, which a forked process could inherit in the locked state. Threads that race may
    build the same index twice, which is harmless.
    """

    def __init__(self, contents: Contents, n_jobs: int | None) -> None:
        self._contents = contents
        self._n_jobs = n_jobs
        self._ids: IdIndex | None = None
        self._rows: LocationRows | None = None
        self._kept: dict[tuple[int, ...], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle an empty cache: the indexes are quicker to rebuild than to send.
        return Indexes, (self._contents, self._n_jobs)

    @property
    def ids(self) -> IdIndex:
        """Converts between ids and rows."""
        self._ids = self._ids or IdIndex(self._contents.ids)
        return self._ids

    @property
    def rows(self) -> LocationRows:
        """Finds the rows at given locations."""
        self._rows = self._rows or LocationRows(self._contents.locations)
        return self._rows

    def dendrogram(self, mpts: int) -> Dendrogram:
        """The dendrogram of one mpts."""
        return self._cached((mpts,), lambda: dendrogram(self._contents.trees[mpts - 1]))

    def dendrograms(self, mpts: Sequence[int]) -> Iterator[Dendrogram]:
        """The dendrogram of each mpts in turn."""
        return self._for_each_mpts(self.dendrogram, mpts)

    def selections(
        self, mpts: Sequence[int], min_cluster_size: int
    ) -> Iterator[tuple[Dendrogram, SelectedRuns]]:
        """The dendrogram and the selected clusters of each mpts in turn."""
        get = partial(self._selection, min_cluster_size)
        return self._for_each_mpts(get, mpts, min_cluster_size)

    def _selection(self, min_cluster_size: int, mpts: int) -> tuple[Dendrogram, SelectedRuns]:
        contents, index = self._contents, self.dendrogram(mpts)

        def select() -> SelectedRuns:
            tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
            clusters = condense(tree, core, contents.locations.multiplicity, min_cluster_size)
            rule = SelectionRule(min_cluster_size)
            return _selected_runs(index, selected_clusters(clusters, rule))

        return index, self._cached((mpts, min_cluster_size), select)

    def _for_each_mpts(
        self, get: Callable[[int], Result], mpts: Sequence[int], *rest: int
    ) -> Iterator[Result]:
        """Use threads only to build several indexes: starting them is slower than a question."""
        if sum((m, *rest) not in self._kept for m in mpts) < 2:
            return map(get, mpts)
        return Workers(thread_count(self._n_jobs)).map(None, get, mpts)

    def _cached(self, key: tuple[int, ...], build: Callable[[], Index]) -> Index:
        """Return the index under a key, building it if needed.

        The newest entries are evicted first. If the oldest were, a repeated pass over more mpts
        than fit would never find one in the cache.
        """
        index: Index | None = self._kept.get(key)
        if index is None:
            index = build()
            kept = self._kept.copy()
            excess = _bytes(index) + sum(_bytes(other) for other in kept.values()) - BUDGET
            while excess > 0 and kept:
                newest, dropped = kept.popitem()
                self._kept.pop(newest, None)
                excess -= _bytes(dropped)
            self._kept[key] = index
        return index


def _bytes(index: Sequence[Any]) -> int:
    return sum(array.nbytes for array in index)
