"""Answering the questions for a graph in memory, from the MST of each mpts.

Questions about pairs and about one point's cluster use the indexes of indexes.py. The others read
the MSTs each time they are asked. Points are referred to by row.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph._runtime.workers import Workers, thread_count
from rnggraph.graphs.forest import find
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.dendrogram import cut_labels
from rnggraph.query.ids import Points
from rnggraph.query.indexes import Indexes
from rnggraph.query.questions import Listing, Questions


class InMemoryQuestions(Questions):
    """Answers `Questions` from the `Contents` of a graph. `Graph` inherits from it."""

    def __init__(self, contents: Contents, n_jobs: int | None = -1) -> None:
        # Pickles hold these four attributes by name.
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
        is_first, self._asked_before = not self._asked_before, True
        if is_first and len(a) == 1 and first[0] != second[0] and min(first[0], second[0]) >= 0:
            # A first question is often the only one, as on the command line, so build no index.
            task = partial(_merge_of_pair, self._contents, int(first[0]), int(second[0]))
            return np.array([self._map(task, mpts)])
        equal = np.flatnonzero((first == second) & (first >= 0))
        merges = np.empty((len(mpts), len(a)))
        for m, index, merge in zip(mpts, self._indexes.dendrograms(mpts), merges, strict=True):
            merge[:] = index.merge_eps(first, second)
            if len(equal):  # Otherwise a saved graph need not read its core distances.
                merge[equal] = self._contents.core[m - 1][first[equal]]
        return merges.T

    def _cluster_of(self, a: int, mpts: int, eps: float) -> NDArray[Any]:
        locations = next(self._clusters_around(a, [mpts], eps), np.empty(0, np.int32))
        return self._contents.ids.take(self._indexes.rows.at(locations))

    def _clusters(self, mpts: int, eps: float) -> Listing:
        contents = self._contents
        labels = cut_labels(
            contents.trees[mpts - 1], contents.core[mpts - 1], contents.locations, eps
        )
        return self._listing(np.arange(len(labels)), labels)

    def _companions(self, a: int, eps: float) -> Listing:
        # At a fixed eps, clusters only shrink as mpts grows. So the number of mpts at which a point
        # is in the cluster is also the largest of them.
        clusters = self._clusters_around(a, self._held_mpts(), eps)
        return self._listing(*self._indexes.rows.ranked(clusters, without=a, nested=True))

    def _co_membership(self, a: int, min_cluster_size: int) -> Listing:
        location = int(self._contents.locations.of_row[a])
        mpts = self._held_mpts() if location >= 0 else []
        selections = self._indexes.selections(mpts, min_cluster_size)
        clusters = (runs.cluster(index, location) for index, runs in selections)
        return self._listing(*self._indexes.rows.ranked(clusters, without=a))

    def _cluster_counts(self, eps_values: Floats, min_cluster_size: int) -> Counts:
        task = partial(_count_clusters, self._contents, eps_values, min_cluster_size)
        return np.stack(self._map(task, self._held_mpts()))

    def _path(self, a: int, b: int, mpts: int) -> Listing:
        return self._listing(*_path_between(self._contents, a, b, mpts))

    def _map(self, task: Callable[[int], Any], mpts: Sequence[int]) -> list[Any]:
        return list(Workers(thread_count(self._n_jobs)).map(None, task, mpts))

    def _clusters_around(self, row: int, mpts: Sequence[int], eps: float) -> Iterator[Indices]:
        """The locations in a row's cluster, for each of the mpts at which it is not noise."""
        location = int(self._contents.locations.of_row[row])
        if location >= 0:
            not_noise = [m for m in mpts if self._contents.core[m - 1][location] <= eps]
            for index in self._indexes.dendrograms(not_noise):
                yield index.cluster(location, eps)

    def _listing(self, rows: NDArray[Any], values: NDArray[Any]) -> Listing:
        return self._indexes.ids.column(rows), values


# Answers from one pass over an MST, with no index


def _merge_of_pair(contents: Contents, first: int, second: int, mpts: int) -> float:
    """The eps at which two different locations merge. Far quicker than building a dendrogram."""
    tree = contents.trees[mpts - 1]
    # With unsigned indices, numba skips its test for a negative one.
    a, b = tree.a.view(np.uint32), tree.b.view(np.uint32)
    parent = np.arange(len(a) + 1, dtype=np.uint32)
    return float(tree.weight[_joining_edge(a, b, parent, first, second)])


@kernel
def _joining_edge(
    a: NDArray[Any], b: NDArray[Any], parent: NDArray[Any], first: int, second: int
) -> int:
    """Add the sorted edges to a union-find, and return the one that connects the two locations.

    `first` and `second` are kept equal to their current roots, so neither needs a `find`.
    """
    for edge in range(len(a)):
        if edge + AHEAD < len(a):
            prefetch(parent, a[edge + AHEAD])
            prefetch(parent, b[edge + AHEAD])
        one, other = find(parent, parent[a[edge]]), find(parent, parent[b[edge]])
        root, joined = min(one, other), max(one, other)
        parent[joined] = parent[a[edge]] = parent[b[edge]] = root
        first, second = root if first == joined else first, root if second == joined else second
        if first == second:
            return edge
    return len(a)


def _path_between(contents: Contents, a: int, b: int, mpts: int) -> tuple[Indices, Floats]:
    """The rows on the MST's path from row a to row b, and their weights as `path` defines them."""
    tree, core, locations = contents.trees[mpts - 1], contents.core[mpts - 1], contents.locations
    start, end = int(locations.of_row[a]), int(locations.of_row[b])
    if min(start, end) < 0:
        return np.empty(0, np.int32), np.empty(0)
    if a == b:
        return np.array([a], np.int32), core[[start]]
    degree, incident, visited, edges = np.zeros((4, len(core)), np.int32)
    _prune_to_path(tree.a, tree.b, start, end, degree, incident)
    hops = _follow_path(tree.a, tree.b, start, end, incident, visited, edges)

    # A duplicate's only edge is to its location's first row, and its weight is their core distance.
    rows = np.concatenate(
        [[a], locations.first_row[[start]], locations.first_row[visited[:hops]], [b]]
    )
    weights = np.concatenate([core[[start, start]], tree.weight[edges[:hops]], core[[end]]])
    moved = np.diff(rows, prepend=-1) != 0
    return rows[moved].astype(np.int32), weights[moved]


@kernel
def _prune_to_path(
    a: Indices, b: Indices, start: int, end: int, degree: Indices, incident: Indices
) -> None:
    """Remove leaves other than `start` and `end` until only the path between them is left.

    `incident` holds the XOR of the numbers of each location's edges. For a leaf that is the number
    of its one edge, so no adjacency lists are needed.
    """
    for edge in range(len(a)):
        for location in (a[edge], b[edge]):
            degree[location] += 1
            incident[location] ^= edge
    for location in range(len(degree)):
        leaf = location
        while degree[leaf] == 1 and leaf != start and leaf != end:
            edge, degree[leaf] = incident[leaf], 0
            leaf ^= a[edge] ^ b[edge]
            degree[leaf] -= 1
            incident[leaf] ^= edge


@kernel
def _follow_path(
    a: Indices,
    b: Indices,
    start: int,
    end: int,
    incident: Indices,
    visited: Indices,
    edges: Indices,
) -> int:
    """Record the location and the edge of each hop along the pruned tree, and count the hops."""
    location, edge, hops = start, 0, 0
    while location != end:
        edge ^= incident[location]
        location ^= a[edge] ^ b[edge]
        visited[hops], edges[hops] = location, edge
        hops += 1
    return hops


def _count_clusters(contents: Contents, eps: Floats, min_cluster_size: int, mpts: int) -> Counts:
    """For each eps, the number of components that have at least `min_cluster_size` points.

    A location with that many points of its own is a cluster from its core distance on, and none of
    its edges is lighter than that. Each edge then adds 1 to the count if the merged component is
    large enough, and subtracts 1 for each of the two parts that already was.
    """
    tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
    multiplicity = contents.locations.multiplicity
    alone = np.sort(core[multiplicity >= min_cluster_size]).searchsorted(eps, side="right")
    edges = tree.weight.searchsorted(eps, side="right")
    change = np.zeros(edges.max(initial=0) + 1, np.int64)
    parent = np.arange(len(core), dtype=np.int32)
    _add_edges(tree.a, tree.b, parent, multiplicity.copy(), min_cluster_size, change)
    return alone + change[edges]


@kernel
def _add_edges(
    a: Indices, b: Indices, parent: Indices, size: Counts, min_size: int, change: Counts
) -> None:
    """Fill `change[e]` with the net change that the first e edges make to the count."""
    for edge in range(len(change) - 1):
        if edge + AHEAD < len(a):
            for end in (a[edge + AHEAD], b[edge + AHEAD]):
                prefetch(parent, end)
                prefetch(size, end)
        first, second = find(parent, a[edge]), find(parent, b[edge])
        if size[first] < size[second]:
            first, second = second, first
        joined = int(size[first] >= min_size) + int(size[second] >= min_size)
        parent[second] = first
        size[first] += size[second]
        change[edge + 1] = change[edge] + int(size[first] >= min_size) - joined
