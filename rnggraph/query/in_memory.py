"""The questions, answered from a graph's spanning trees. Its points are known by their rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.workers import Workers, thread_count
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.dendrogram import cut_labels
from rnggraph.query.ids import Points
from rnggraph.query.indexes import Indexes
from rnggraph.query.on_trees import cluster_counts, merge_of_pair, path_between
from rnggraph.query.questions import Listing, Questions


class InMemoryQuestions(Questions):
    """`Questions` about the `Contents` of a graph."""

    def __init__(self, contents: Contents, n_jobs: int | None = -1) -> None:
        self._contents = contents
        self._n_jobs = n_jobs
        self._indexes = Indexes(contents, n_jobs)
        self._asked_before = False

    def _has_text_ids(self) -> bool:
        return bool(self._contents.ids.dtype == object)

    def _locate(self, ids: NDArray[Any]) -> tuple[Points, Flags]:
        rows = self._indexes.ids.rows(ids)
        return rows, rows >= 0

    def _ids_near(self, unknown: Any) -> list[Any]:
        return self._indexes.ids.near(unknown)

    def _merge_eps(self, a: Points, b: Points, mpts: Sequence[int]) -> Floats:
        of_row = self._contents.locations.of_row
        first, second = of_row.take(a), of_row.take(b)
        one_off, self._asked_before = not self._asked_before, True
        if one_off and len(a) == 1 and first[0] != second[0] and min(first[0], second[0]) >= 0:
            return self._merge_without_index(int(first[0]), int(second[0]), mpts)
        equal = np.flatnonzero((first == second) & (first >= 0))
        merges = np.empty((len(mpts), len(a)))
        for m, index, merge in zip(mpts, self._indexes.dendrograms(mpts), merges, strict=True):
            merge[:] = index.merge_eps(first, second)
            if len(equal):  # Otherwise a saved graph need not read its core distances.
                merge[equal] = self._contents.core[m - 1][first[equal]]
        return merges.T

    def _merge_without_index(self, first: int, second: int, mpts: Sequence[int]) -> Floats:
        """A first question is often the only one, as on the command line."""
        trees, workers = self._contents.trees, Workers(thread_count(self._n_jobs))
        merges = workers.map(None, lambda m: merge_of_pair(trees[m - 1], first, second), mpts)
        return np.array([list(merges)])

    def _cluster_of(self, a: int, mpts: int, eps: float) -> NDArray[Any]:
        locations = next(self._clusters_around(a, [mpts], eps), np.empty(0, np.int32))
        return self._contents.ids.take(self._indexes.members.rows(locations))

    def _clusters(self, mpts: int, eps: float) -> Listing:
        contents = self._contents
        labels = cut_labels(
            contents.trees[mpts - 1], contents.core[mpts - 1], contents.locations, eps
        )
        return self._listing(np.arange(len(labels)), labels)

    def _companions(self, a: int, eps: float) -> Listing:
        # Each cluster lies within that of the mpts before, so the count is the largest mpts.
        clusters = self._clusters_around(a, self._held_mpts(), eps)
        return self._listing(*self._indexes.members.ranked(clusters, without=a, nested=True))

    def _co_membership(self, a: int, min_cluster_size: int) -> Listing:
        location = int(self._contents.locations.of_row[a])
        mpts = self._held_mpts() if location >= 0 else []
        selections = self._indexes.selections(mpts, min_cluster_size)
        clusters = (runs.cluster(index, location) for index, runs in selections)
        return self._listing(*self._indexes.members.ranked(clusters, without=a))

    def _cluster_counts(self, eps_values: Floats, min_cluster_size: int) -> Counts:
        contents = self._contents

        def count(mpts: int) -> Counts:
            tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
            multiplicity = contents.locations.multiplicity
            return cluster_counts(tree, core, multiplicity, eps_values, min_cluster_size)

        workers = Workers(thread_count(self._n_jobs))
        return np.stack(list(workers.map(None, count, self._held_mpts())))

    def _path(self, a: int, b: int, mpts: int) -> Listing:
        contents = self._contents
        tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
        return self._listing(*path_between(tree, core, contents.locations, a, b))

    def _clusters_around(self, row: int, mpts: Sequence[int], eps: float) -> Iterator[Indices]:
        """The locations in a row's cluster, for each of the mpts at which it is not noise."""
        location = int(self._contents.locations.of_row[row])
        if location >= 0:
            dense = [m for m in mpts if self._contents.core[m - 1][location] <= eps]
            for index in self._indexes.dendrograms(dense):
                yield index.cluster(location, eps)

    def _listing(self, rows: NDArray[Any], values: NDArray[Any]) -> Listing:
        return self._indexes.ids.column(rows), values
