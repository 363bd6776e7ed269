"""A graph's indexes, each made when it is first needed, within a budget of memory."""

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

# MERGED query.members:
# From locations to the rows at them, in time by the size of the answer.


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


# MERGED query.selected:
# The selected clusters of one mpts, as slices of its dendrogram order.


class SelectedRuns(NamedTuple):
    """R runs of positions, each a selected cluster or the noise between two.

    Attributes:
        bounds: (R + 1,) where each run starts, and then where the last stops.
        is_cluster: (R,) which runs are clusters.
    """

    bounds: Counts
    is_cluster: Flags

    def cluster(self, index: Dendrogram, location: int) -> Indices:
        """The locations in the same selected cluster as one; none if it is noise."""
        run = self.bounds.searchsorted(index.position[location], side="right") - 1
        return index.order[self.bounds[run] : self.bounds[run + self.is_cluster[run]]]


def selected_runs(index: Dendrogram, selected: Indices) -> SelectedRuns:
    """From each location's (L,) selected cluster. That is a component at some eps, so one run."""
    in_order = selected[index.order]
    starts = np.flatnonzero(np.diff(in_order, prepend=NOISE - 1))
    return SelectedRuns(np.append(starts, len(in_order)), in_order[starts] != NOISE)


BUDGET = 2 << 30
"""The most bytes that one graph keeps in indexes for single mpts."""

Index = TypeVar("Index", Dendrogram, SelectedRuns)
Result = TypeVar("Result")


class Indexes:
    """There is no lock for a fork to inherit: threads that race make the same index twice."""

    def __init__(self, contents: Contents, n_jobs: int | None) -> None:
        self._contents = contents
        self._n_jobs = n_jobs
        self._ids: IdIndex | None = None
        self._members: Members | None = None
        self._kept: dict[tuple[int, ...], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # Indexes are quicker made than sent, and another process hashes text differently.
        return Indexes, (self._contents, self._n_jobs)

    @property
    def ids(self) -> IdIndex:
        """Between ids and rows."""
        self._ids = self._ids or IdIndex(self._contents.ids)
        return self._ids

    @property
    def members(self) -> Members:
        """From locations to rows."""
        self._members = self._members or Members(self._contents.locations)
        return self._members

    def dendrogram(self, mpts: int) -> Dendrogram:
        """The index for one mpts."""
        return self._keep((mpts,), lambda: dendrogram(self._contents.trees[mpts - 1]))

    def dendrograms(self, mpts: Sequence[int]) -> Iterator[Dendrogram]:
        """The index for each mpts in turn."""
        return self._each(self.dendrogram, mpts)

    def selections(
        self, mpts: Sequence[int], min_cluster_size: int
    ) -> Iterator[tuple[Dendrogram, SelectedRuns]]:
        """The index and the selected clusters for each mpts in turn."""
        return self._each(partial(self._selection, min_cluster_size), mpts, min_cluster_size)

    def _selection(self, min_cluster_size: int, mpts: int) -> tuple[Dendrogram, SelectedRuns]:
        contents, index = self._contents, self.dendrogram(mpts)

        def select() -> SelectedRuns:
            tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
            clusters = condense(tree, core, contents.locations.multiplicity, min_cluster_size)
            rule = SelectionRule(min_cluster_size)
            return selected_runs(index, selected_clusters(clusters, rule))

        return index, self._keep((mpts, min_cluster_size), select)

    def _each(
        self, get: Callable[[int], Result], mpts: Sequence[int], *rest: int
    ) -> Iterator[Result]:
        """Starting threads takes longer than a question, so only do it to make several indexes."""
        if sum((m, *rest) not in self._kept for m in mpts) < 2:
            return map(get, mpts)
        return Workers(thread_count(self._n_jobs)).map(None, get, mpts)

    def _keep(self, key: tuple[int, ...], make: Callable[[], Index]) -> Index:
        """The newest make room. If the oldest did, a sweep over all mpts would never find one."""
        index: Index | None = self._kept.get(key)
        if index is None:
            index = make()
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
