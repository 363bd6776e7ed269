"""A graph's indexes, each made when it is first needed, within a budget of memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from rnggraph.contents import Contents
from rnggraph.hierarchy.condensing import condense
from rnggraph.hierarchy.dendrogram import Dendrogram, dendrogram
from rnggraph.hierarchy.selection import SelectionRule, selected_clusters
from rnggraph.query.id_index import IdIndex
from rnggraph.query.members import Members
from rnggraph.query.selected import SelectedRuns, selected_runs
from rnggraph.threads import Workers, thread_count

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
