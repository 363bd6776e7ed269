"""Exemplars, prediction and soft membership, for any flat clustering of a graph's rows.

The labels need not come from the condensed tree, so what the tree would say of a selected cluster
is worked out from the cluster's members. The docstrings in `Graph` give the definitions.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rnggraph._runtime.arguments import check_min_cluster_size, check_mpts
from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.limits import check_membership
from rnggraph._runtime.sparse import Matrix, SparseRows, as_dense, is_sparse, sparse_rows, take_rows
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.selections import condensed
from rnggraph.api.prediction import Placed, Predictor, Training
from rnggraph.errors import InputError
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labelling import labelling
from rnggraph.hierarchy.labels import NOISE, to_rows
from rnggraph.io.read.matching import read_matching
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_points
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.pairwise import distance_blocks


class FlatClusters:
    """A user's K clusters of a graph's rows, seen in one condensed tree.

    Attributes:
        exemplars: For each cluster, the rows of its exemplars, densest first.
    """

    def __init__(
        self, contents: Contents, labels: Any, mpts: int | None, min_cluster_size: int
    ) -> None:
        locations, kmax = contents.locations, len(contents.trees)
        smallest = check_min_cluster_size(min_cluster_size)
        self._contents = contents
        self._mpts = min(smallest, kmax) if mpts is None else check_mpts(mpts, kmax)
        self._cluster, self._label = labelling(labels, locations)

        at_peak, self._eps = density_peaks(contents, self._mpts, smallest)
        core = to_rows(contents.core[self._mpts - 1], locations, missing=np.inf)

        densest_first = np.lexsort((core, self._eps, self._cluster))
        ends = np.bincount(self._cluster + 1).cumsum()  # Noise comes first.
        self.exemplars: list[Counts] = []
        meeting_eps = self._meeting_eps()
        # For each cluster, the eps up to which a strength is 1, and below which a point may join.
        self._dense_eps, self._birth_eps = np.empty((2, len(self._label)))
        for cluster, rows in enumerate(np.split(densest_first, ends[:-1])[1:]):
            eps, meets = self._eps[rows], meeting_eps[cluster]
            chosen = at_peak[rows] if at_peak[rows].any() else eps == eps[0]
            self.exemplars.append(rows[chosen])
            # Duplicates can last to eps 0, beside which every other point would have no strength.
            positive = eps[(eps > 0) & (eps < np.inf)]
            self._dense_eps[cluster] = max(eps[chosen][-1], positive[0]) if len(positive) else meets
            self._birth_eps[cluster] = max(meets, np.nextafter(positive.max(initial=0), np.inf))

    def predict(
        self, data: Any, read: ReadOptions | None, workers: Workers
    ) -> tuple[Counts, Floats]:
        """The (q,) labels of new points, and their strengths."""
        cluster, eps = self._place(read_new(self._contents, data, read), workers, far=False)
        strengths = ratio(np.append(self._dense_eps, 0.0)[cluster], eps)
        return np.append(self._label, NOISE)[cluster], np.where(cluster == NOISE, 0.0, strengths)

    def membership(self, data: Any, read: ReadOptions | None, workers: Workers) -> Floats:
        """(q, K) the soft membership of new points, or of the graph's own if `data` is None."""
        contents, precomputed = self._contents, METRICS[self._contents.metric].precomputed
        if data is None and precomputed:
            raise InputError(
                "membership needs distances, and a graph does not keep a precomputed matrix; "
                "pass the matrix as data (if it is sparse, store its diagonal with setdiag(0))"
            )
        X = None if data is None else read_new(contents, data, read)
        shape = len(self._eps) if X is None else X.shape[0], len(self._label)
        check_membership(*shape)
        result = np.empty(shape)
        if not self.exemplars:
            return result

        # Equal rows are equally far away, so one of each is enough.
        of_row, first_row = contents.locations.of_row, contents.locations.first_row
        distinct = [first_row[np.unique(of_row[rows])] for rows in self.exemplars]
        columns, starts = np.concatenate(distinct), np.cumsum([0, *map(len, distinct[:-1])])
        distances: Callable[[slice], Floats]
        if X is None:
            placed = Placed(self._cluster, self._eps)
            distances = partial(contents.distances("membership").between, b=columns)
        else:
            placed = self._place(X, workers, far=True)
            from_new = _given if precomputed else contents.distances("membership").from_new
            distances = partial(_of_new_rows, from_new, X, columns)
        task = partial(_share_strengths, distances, starts, self._dense_eps, placed)
        blocks = [slice(*block) for block in distance_blocks(len(result), len(columns))]
        for block, part in zip(blocks, workers.map(None, task, blocks), strict=True):
            result[block] = part
        return result

    def training(self) -> Training:
        """Where each row is, with the clusters numbered from 0 in the order of their labels."""
        return Training.of(self._cluster, self._eps, self._birth_eps)

    def _place(self, X: Matrix, workers: Workers, *, far: bool) -> Placed:
        return Predictor(self._contents, {}).place(X, self.training(), self._mpts, workers, far=far)

    def _meeting_eps(self) -> Floats:
        """(K,) the least mutual reachability from each cluster to another point; 0 if it has none.

        For a selected cluster this is its birth. The lightest edge that leaves a set of points is
        in every minimum spanning tree, or ties with one that is.
        """
        tree = self._contents.trees[self._mpts - 1]
        cluster = self._cluster[self._contents.locations.first_row]
        leaves = cluster[tree.a] != cluster[tree.b]
        lightest = np.full(len(self._label) + 1, np.inf)  # The last is for noise.
        for end in tree.a, tree.b:
            np.minimum.at(lightest, cluster[end[leaves]], tree.weight[leaves])
        return np.where(np.isinf(lightest), 0.0, lightest)[:-1]


def density_peaks(contents: Contents, mpts: int, min_cluster_size: int) -> tuple[Flags, Floats]:
    """Whether each row stays in a leaf of the condensed tree until it dies, and its last eps."""
    locations = contents.locations
    tree = condensed(contents, mpts, min(min_cluster_size, int(locations.multiplicity.sum())))
    leaf_death = np.append(tree.death_eps, np.nan)  # The last is for a point in no cluster.
    leaf_death[tree.parent] = np.nan
    at_peak = to_rows(tree.location_eps == leaf_death[tree.location_cluster], locations, False)
    return at_peak, to_rows(tree.location_eps, locations, missing=np.inf)


def read_new(contents: Contents, data: Any, read: ReadOptions | None) -> Matrix:
    """New points in any form, as (q, d) rows or as (q, n) distances to the graph's points."""
    options, n = ReadOptions() if read is None else read, len(contents.ids)
    if not METRICS[contents.metric].precomputed:
        return read_matching(
            data,
            contents.columns,
            options,
            contents.categories(),
            keep_sparse=bool(contents.sparse),
        )
    X: Matrix
    if isinstance(data, SparseRows) or (is_sparse(data) and data.ndim == 2):
        X = sparse_rows(data)
    else:
        X = read_points(data, precomputed=True, options=options).coordinates
    if X.shape[1] != n:
        raise InputError(
            f"data has {X.shape[1]:,} column(s), but the graph has {n:,} points and no "
            "coordinates; give each new point's distances to all of those, in order"
        )
    return X


def ratio(dense_eps: Floats, eps: Floats) -> Floats:
    """`dense_eps / eps`, but at most 1, and 0 where eps is infinite."""
    finite = eps < np.inf
    quotient = np.broadcast_to(finite, np.broadcast(dense_eps, eps).shape).astype(np.float64)
    return np.divide(dense_eps, eps, out=quotient, where=finite & (eps > dense_eps))


def _given(matrix: Matrix, columns: Indices) -> Floats:
    return np.maximum(as_dense(matrix, np.inf)[:, columns], 0.0)


def _of_new_rows(
    from_new: Callable[[Any, Indices], Floats], X: Matrix, columns: Indices, block: slice
) -> Floats:
    return from_new(take_rows(X, block), columns)


def _share_strengths(
    distances: Callable[[slice], Floats],
    starts: Counts,
    dense_eps: Floats,
    placed: Placed,
    block: slice,
) -> Floats:
    """One block of `membership`. Cluster c's exemplars are the columns from `starts[c]` on."""
    cluster, eps = placed.label[block], placed.eps[block]
    distance = np.minimum.reduceat(distances(block), starts, axis=1)
    distance[np.isinf(eps)] = np.inf  # A missing row has no distances.
    member = np.flatnonzero(cluster != NOISE)
    distance[member, cluster[member]] = 0.0
    strength = ratio(dense_eps[np.where(cluster == NOISE, distance.argmin(axis=1), cluster)], eps)
    length = eps[:, None] + distance
    weight = ratio(length.min(axis=1, keepdims=True), length) ** 2  # The largest is 1, or all 0.
    shares: Floats = weight * (strength / np.maximum(weight.sum(axis=1), 1.0))[:, None]
    return shares
