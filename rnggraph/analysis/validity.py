"""The density-based clustering validation index (DBCV), of a user's labels or of each mpts.

The index is from Moulavi, Jaskowiak, Campello, Zimek and Sander, "Density-Based Clustering
Validation", SDM 2014. This module checks the input, merges duplicates, samples large clusters and
combines the clusters' scores. density.py computes each cluster's sparseness and separation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rnggraph._runtime.arguments import check_min_cluster_size, one_of, whole_number
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.limits import check_dbcv_matrix
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Workers, thread_count
from rnggraph.analysis.density import (
    PRECOMPUTED,
    ColumnSpace,
    Members,
    all_points_cores,
    separation,
    sparseness,
)
from rnggraph.analysis.selections import selected_locations
from rnggraph.errors import InputError
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labelling import label_array
from rnggraph.hierarchy.labels import NOISE, to_rows
from rnggraph.io.read.reading import read_points
from rnggraph.neighbors.locations import find_locations, weighted
from rnggraph.neighbors.matrix import checked_matrix
from rnggraph.neighbors.metric_params import Params, resolve_metric
from rnggraph.neighbors.metrics import IDENTITY, METRICS, Metric, find_metric
from rnggraph.neighbors.pairwise import Distances, distance_blocks, fitted_distances
from rnggraph.neighbors.space import embed, scaled_space


def dbcv(
    X: Any,
    labels: ArrayLike,
    metric: str | Callable[..., float] = "sqeuclidean",
    *,
    metric_params: Mapping[str, Any] | None = None,
    dimensions: int | None = None,
    sample_weight: Any = None,
    sample_size: int | None = None,
    n_jobs: int | None = -1,
) -> float:
    """Score a clustering by the density-based clustering validation index, DBCV.

    The index is high when the sparsest part of each cluster is denser than the region between that
    cluster and any other. It is a mean over all points, in which noise and clusters of one point
    count as 0.

    Args:
        X: An (n, d) array or table of coordinates, or an (n, n) matrix of distances. Rows with a
            missing value are left out.
        labels: (n,) each row's cluster, as a whole number. Any negative number means noise.
        metric: "sqeuclidean", which the index's authors use, or any metric that `build` takes.
            Under one that has no k-d tree, a matrix of the scored points' distances is held.
        metric_params: As in `build`.
        dimensions: The exponent in the estimate of density. It defaults to d, and must be given
            with a matrix of distances.
        sample_weight: (n,) how many points each row stands for, as in `build`.
        sample_size: A cluster with more distinct points than this is scored on a random sample of
            that many, drawn with a fixed seed. By default all points are used, and the time grows
            with the square of a cluster's size.
        n_jobs: The number of threads, or -1 for one on each core. It does not affect the result.

    Returns:
        The index, from -1 to 1. It is 0 if there are fewer than two clusters.

    Raises:
        InputError: The data or an argument cannot be used as given.

    Examples:
        >>> import rnggraph
        >>> X = [[0], [1], [2], [10], [11], [12]]
        >>> round(rnggraph.dbcv(X, [0, 0, 0, 1, 1, 1]), 3)
        0.984
        >>> rnggraph.dbcv(X, [0, 1, 0, 1, 0, 1]) < 0
        True
    """
    record, params = _find_metric(metric, metric_params)
    if dimensions is not None:
        dimensions = min(whole_number("dimensions", dimensions, at_least=1), 2**62)
    elif record.precomputed:
        raise InputError(
            "DBCV's density depends on the number of dimensions, which a precomputed matrix does "
            "not show; give it as dimensions="
        )
    sample_size, workers = _check_sample_size(sample_size), Workers(thread_count(n_jobs))
    points = read_points(
        X,
        sample_weight=sample_weight,
        precomputed=record.precomputed,
        categories=record.name == "gower",
    )
    params |= {"categories": points.categories} if points.categories else {}
    numbered = _numbered(labels, len(points.coordinates))
    data = _prepare_data(
        points.coordinates, points.weights, record, params, points.columns, warn=True
    )
    if lost := np.count_nonzero((data.location < 0) & (data.weight > 0) & (numbered != NOISE)):
        no_vector = f", or {record.no_vector}" if record.no_vector else ""
        warn_user(
            f"{lost:,} of the rows in clusters have a missing or infinite value{no_vector}; "
            "they are left out"
        )
    return _score(data, numbered, dimensions or len(points.columns), sample_size, workers)


def validity(
    contents: Contents,
    min_cluster_size: int,
    mpts: Sequence[int],
    metric: str | None,
    sample_size: int | None,
    workers: Workers,
) -> Floats:
    """(len(mpts),) the DBCV of the clusters that excess of mass selects at each of `mpts`."""
    min_cluster_size = check_min_cluster_size(min_cluster_size)
    sample_size = _check_sample_size(sample_size)
    coordinates, columns = contents.dense_coordinates(), contents.columns
    if coordinates is None:
        raise InputError(
            "DBCV needs the distances within each cluster, and a graph does not keep a precomputed "
            "matrix; call rnggraph.dbcv(matrix, labels, 'precomputed', dimensions=...)"
        )
    if metric is None:
        metric = "sqeuclidean" if contents.metric == "euclidean" else contents.metric
    if metric == contents.metric:
        contents.require_function("DBCV")
    elif metric == "precomputed":
        one_of("metric", metric, [name for name in METRICS if name != metric])
    record, params = _find_metric(
        metric, contents.metric_params if metric == contents.metric else None
    )
    if contents.scaling is not None and not record.why_unscalable:
        coordinates = contents.scaling.apply(coordinates)
    warn = metric != contents.metric  # The build has already given its own metric's warnings.
    data = _prepare_data(coordinates, contents.sample_weight, record, params, columns, warn=warn)
    scores = np.empty(len(mpts))
    for done, m in enumerate(mpts):
        workers.report("validity", done, len(mpts))
        selected = selected_locations(contents, m, min_cluster_size)
        labels = to_rows(selected, contents.locations, NOISE)
        scores[done] = _score(data, labels, len(columns), sample_size, workers)
    workers.report("validity", len(mpts), len(mpts))
    return scores


def _find_metric(metric: object, metric_params: object) -> tuple[Metric, Params]:
    """As in `build`, except that here the squared Euclidean distance has a norm."""
    if find_metric(metric).name == "sqeuclidean" and not metric_params:
        # Its record keeps the name "euclidean", under which `embed` and `scaled_space` look it up.
        return replace(METRICS["euclidean"], formula=IDENTITY), {}
    name, params = resolve_metric(metric, metric_params)
    return METRICS[name], params


class _Data(NamedTuple):
    """n rows, prepared once so that they can be scored under any number of labellings.

    Attributes:
        vectors: (n, d) the metric's embedding of the rows, or the (n, n) matrix of distances.
        location: (n,) the same number for equal rows, and -1 for a missing row or one of weight 0.
        weight: (n,) how many points each row stands for.
        metric: The metric's record.
        columns: The names of the coordinates, for error messages.
        distances: Those among the locations, if the metric is pairwise.
    """

    vectors: Floats
    location: Indices
    weight: Counts
    metric: Metric
    columns: tuple[str, ...]
    distances: Distances | None

    def merge_duplicates(self, labels: Indices) -> tuple[Counts, Counts]:
        """Merge the usable rows that have the same location and the same label.

        Returns the first row of each merged set, in increasing order, and its number of points.
        """
        rows = np.flatnonzero(self.location >= 0)
        key = self.location[rows].astype(np.int64) << 32 | labels[rows] + 1
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        points = np.zeros(len(labels), np.int64)
        points[rows[first]] = np.bincount(group, self.weight[rows])
        return np.flatnonzero(points), points[points > 0]

    def space(self, rows: Counts) -> ColumnSpace:
        """Some of the usable rows, in the layout that density.py takes."""
        metric = self.metric
        if self.distances is not None:
            check_dbcv_matrix(len(rows))
            at = self.location[rows]
            matrix, positions = np.empty((len(rows), len(rows))), np.arange(float(len(rows)))[None]
            for start, stop in distance_blocks(*matrix.shape):
                matrix[start:stop] = self.distances.between(at[start:stop], at)
            return ColumnSpace(positions, PRECOMPUTED, IDENTITY, matrix=matrix)
        if metric.precomputed:
            positions = rows[None].astype(np.float64)
            return ColumnSpace(positions, PRECOMPUTED, IDENTITY, matrix=self.vectors)
        space = scaled_space(self.vectors.take(rows, axis=0), metric.name, self.columns)
        return ColumnSpace(space.points.T.copy(), metric.norm, metric.formula, space.unit)


def _prepare_data(
    given: Floats,
    weights: Counts | None,
    metric: Metric,
    params: Params,
    columns: tuple[str, ...],
    *,
    warn: bool,
) -> _Data:
    """`given` is (n, d) coordinates or an (n, n) matrix. `warn` allows the metric's warnings."""
    if metric.precomputed:
        vectors, usable = checked_matrix(given, weights)
    else:
        present = given if weights is None else np.where(weights[:, None] > 0, given, np.nan)
        vectors, usable = embed(present, metric.name, columns, warn=warn)
    weight = np.ones(len(given), np.int64) if weights is None else weights
    locations, distances = weighted(find_locations(vectors, usable), weights), None
    if metric.pairwise and locations.multiplicity.sum() > 1:
        distances = fitted_distances(
            vectors[locations.first_row], locations.multiplicity, metric.name, params, columns
        )
    return _Data(vectors, locations.of_row, weight, metric, columns, distances)


def _score(
    data: _Data, labels: Indices, dimensions: int, sample_size: int | None, workers: Workers
) -> float:
    """The DBCV of (n,) labels from -1 up."""
    rows, multiplicity = data.merge_duplicates(labels)
    members, size = _cluster_members(labels[rows], multiplicity, sample_size)
    if len(size) < 2:
        return 0.0
    space = data.space(rows[members.location])
    core = all_points_cores(space, members, dimensions, workers)
    within, internal = sparseness(space, members, core, workers)
    space = space._replace(columns=space.columns.compress(internal, axis=1))
    between = separation(space, members.cluster[internal], core[internal], workers)

    larger = np.maximum(within, between)
    of_cluster = np.divide(between - within, larger, out=np.zeros(len(size)), where=larger > 0)
    # Sorted, so that the numbering of the clusters cannot affect the rounding of the sum.
    return float(np.sort(of_cluster * size).sum() / multiplicity.sum())


def _cluster_members(
    labels: Indices, multiplicity: Counts, sample_size: int | None
) -> tuple[Members, Counts]:
    """The members of the clusters of two points or more, and (C,) each such cluster's full size.

    A cluster of more than `sample_size` locations keeps those that come first in one fixed shuffle
    of all locations. Similar labellings therefore get similar samples.
    """
    size = np.bincount(labels + 1, multiplicity, 1).astype(np.int64)
    is_cluster = size > 1
    is_cluster[0] = False  # Noise.
    location = np.flatnonzero(is_cluster[labels + 1])
    cluster = (np.cumsum(is_cluster) - 1)[labels[location] + 1]
    order = np.argsort(cluster * len(labels) + location)
    location, cluster = location[order], cluster[order]
    clusters = np.arange(is_cluster.sum() + 1)
    bounds = cluster.searchsorted(clusters)

    if sample_size is not None and len(large := np.flatnonzero(np.diff(bounds) > sample_size)):
        rank = np.random.default_rng(0).permutation(len(labels))[location]
        kept = np.ones(len(location), bool)
        for start, stop in zip(bounds[large], bounds[large + 1], strict=True):
            ranks = rank[start:stop]
            kept[start:stop] = ranks < np.partition(ranks, sample_size)[sample_size]
        location, cluster = location[kept], cluster[kept]
        bounds = cluster.searchsorted(clusters)
    members = Members(location, multiplicity[location], cluster.astype(np.int32), bounds)
    return members, size[is_cluster]


def _check_sample_size(value: object) -> int | None:
    if value is None:
        return None
    return min(whole_number("sample_size", value, at_least=2), 2**62)


def _numbered(labels: ArrayLike, rows: int) -> Indices:
    """Check a user's labels, and renumber them to be less than `rows`, with -1 for noise."""
    given = label_array(labels, rows, "X")
    return np.where(given < 0, NOISE, np.unique(given, return_inverse=True)[1]).astype(np.int32)
