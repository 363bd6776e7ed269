"""The density-based validity (DBCV) of a user's labels, and of each mpts of a graph."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rnggraph._runtime.arguments import check_min_cluster_size, one_of, whole_number
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.workers import Workers, thread_count
from rnggraph.analysis.density import (
    LISTED,
    Cloud,
    Members,
    all_points_cores,
    separation,
    sparseness,
)
from rnggraph.analysis.selections import selected_locations
from rnggraph.errors import DataWarning, InputError
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE, to_rows
from rnggraph.io.read.reading import read_points
from rnggraph.neighbors.locations import find_locations
from rnggraph.neighbors.matrix import checked_matrix
from rnggraph.neighbors.metrics import IDENTITY, METRICS
from rnggraph.neighbors.space import embed, scaled_space

# MERGED analysis.dbcv.sites:
# The rows of an input as the index sees them: usable ones only, and equal ones taken together.


class Sites(NamedTuple):
    """n rows, ready to be scored under any labels.

    Attributes:
        vectors: (n, d) as from `embed`, or the (n, n) matrix of distances.
        location: (n,) the same number for equal rows; -1 for a missing row or one of weight 0.
        weight: (n,) how many points each row stands for.
        metric: The name of the distance.
        columns: The names of the coordinates, for errors.
    """

    vectors: Floats
    location: Indices
    weight: Counts
    metric: str
    columns: tuple[str, ...]

    def distinct(self, labels: Indices) -> tuple[Counts, Counts]:
        """The first of each set of equal rows with equal labels, rising, and the points in each."""
        rows = np.flatnonzero(self.location >= 0)
        key = self.location[rows].astype(np.int64) << 32 | labels[rows] + 1
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        points = np.zeros(len(labels), np.int64)
        points[rows[first]] = np.bincount(group, self.weight[rows])
        return np.flatnonzero(points), points[points > 0]

    def cloud(self, rows: Counts) -> Cloud:
        """Some of the usable rows."""
        if self.metric == "precomputed":
            return Cloud(rows[None].astype(np.float64), LISTED, IDENTITY, matrix=self.vectors)
        squared = self.metric == "sqeuclidean"
        metric = "euclidean" if squared else self.metric
        space = scaled_space(self.vectors.take(rows, axis=0), metric, self.columns)
        return Cloud(
            space.points.T.copy(), space.norm, IDENTITY if squared else space.formula, space.unit
        )


def find_sites(
    given: Floats, weights: Counts | None, metric: str, columns: tuple[str, ...], *, warn: bool
) -> Sites:
    """From (n, d) coordinates or an (n, n) matrix, and their (n,) weights; `warn` as in `embed`."""
    if metric == "precomputed":
        vectors, usable = checked_matrix(given, weights)
    else:
        present = given if weights is None else np.where(weights[:, None] > 0, given, np.nan)
        vectors, usable = embed(present, metric, columns, warn=warn)
    weight = np.ones(len(given), np.int64) if weights is None else weights
    return Sites(vectors, find_locations(vectors, usable).of_row, weight, metric, columns)


# MERGED analysis.dbcv.members:
# The locations on which each cluster is measured.


def cluster_members(
    labels: Indices, multiplicity: Counts, sample_size: int | None
) -> tuple[Members, Counts]:
    """The members of the clusters of two points or more, and the (C,) points in each cluster.

    A cluster of more than `sample_size` locations keeps those that come first in one fixed shuffle
    of all locations, so that labellings which are alike get samples which are alike.
    """
    size = np.bincount(labels + 1, multiplicity, 1).astype(np.int64)
    counts = size > 1
    counts[0] = False  # Noise.
    location = np.flatnonzero(counts[labels + 1])
    cluster = (np.cumsum(counts) - 1)[labels[location] + 1]
    order = np.argsort(cluster * len(labels) + location)
    location, cluster = location[order], cluster[order]
    clusters = np.arange(counts.sum() + 1)
    bounds = cluster.searchsorted(clusters)

    if sample_size is not None and len(large := np.flatnonzero(np.diff(bounds) > sample_size)):
        place = np.random.default_rng(0).permutation(len(labels))[location]
        kept = np.ones(len(location), bool)
        for start, stop in zip(bounds[large], bounds[large + 1], strict=True):
            places = place[start:stop]
            kept[start:stop] = places < np.partition(places, sample_size)[sample_size]
        location, cluster = location[kept], cluster[kept]
        bounds = cluster.searchsorted(clusters)
    return Members(location, multiplicity[location], cluster.astype(np.int32), bounds), size[counts]


# MERGED analysis.dbcv.score:
# The index of one labelling, from its clusters' sparseness and separation.


def score(
    sites: Sites, labels: Indices, dimensions: int, sample_size: int | None, workers: Workers
) -> float:
    """The index of (n,) labels from -1 up; 0 with fewer than two clusters."""
    rows, multiplicity = sites.distinct(labels)
    members, size = cluster_members(labels[rows], multiplicity, sample_size)
    if len(size) < 2:
        return 0.0
    cloud = sites.cloud(rows[members.location])
    core = all_points_cores(cloud, members, dimensions, workers)
    within, internal = sparseness(cloud, members, core, workers)
    cloud = cloud._replace(columns=cloud.columns.compress(internal, axis=1))
    between = separation(cloud, members.cluster[internal], core[internal], workers)

    larger = np.maximum(within, between)
    validity = np.divide(between - within, larger, out=np.zeros(len(size)), where=larger > 0)
    # Sorted, so that not even the rounding depends on how the clusters are numbered.
    return float(np.sort(validity * size).sum() / multiplicity.sum())


_OF_COORDINATES = ("sqeuclidean", *(name for name in METRICS if not METRICS[name].precomputed))
_LABELS = "give a whole number for each row, and -1 for noise"


def dbcv(
    X: Any,
    labels: ArrayLike,
    metric: str = "sqeuclidean",
    *,
    dimensions: int | None = None,
    sample_weight: Any = None,
    sample_size: int | None = None,
    n_jobs: int | None = -1,
) -> float:
    """Density-based clustering validation: from -1 to 1, high for dense clusters far apart.

    Noise counts as 0, and so do clusters of one point. With fewer than two clusters the index is 0.

    >>> round(dbcv([[0], [1], [2], [10], [11], [12]], [0, 0, 0, 1, 1, 1]), 3)
    0.984

    Args:
        X: An (n, d) array or table, or an (n, n) matrix. Rows with a missing value are left out.
        labels: (n,) whole numbers. A negative one is noise.
        metric: "sqeuclidean", which the index's authors use, or any metric of `build`.
        dimensions: The exponent of the density: by default d. A precomputed matrix needs it.
        sample_weight: As in `build`: how many points each row stands for.
        sample_size: Measure a cluster with more distinct points than this on a seeded sample of
            that many. By default all are measured, in time by the square of a cluster's size.
        n_jobs: Threads; -1 is one for each core. The result is the same for any number.

    Raises:
        InputError: The data or an argument cannot be used as given.
    """
    precomputed = one_of("metric", metric, (*_OF_COORDINATES, "precomputed")) == "precomputed"
    if dimensions is not None:
        dimensions = min(whole_number("dimensions", dimensions, at_least=1), 2**62)
    elif precomputed:
        raise InputError(
            "DBCV's density depends on the number of dimensions, which a precomputed matrix does "
            "not tell; give it as dimensions="
        )
    sample_size, workers = _check_sample_size(sample_size), Workers(thread_count(n_jobs))
    points = read_points(X, sample_weight=sample_weight, precomputed=precomputed)
    numbered = _numbered(labels, len(points.coordinates))
    sites = find_sites(points.coordinates, points.weights, metric, points.columns, warn=True)
    if lost := np.count_nonzero((sites.location < 0) & (sites.weight > 0) & (numbered != NOISE)):
        zeros = ", or only zeros" if metric == "cosine" else ""
        warnings.warn(
            f"{lost:,} of the rows in clusters have a missing or infinite value{zeros}; "
            "they are left out",
            DataWarning,
            stacklevel=2,
        )
    return score(sites, numbered, dimensions or len(points.columns), sample_size, workers)


def validity(
    contents: Contents,
    min_cluster_size: int,
    mpts: Sequence[int],
    metric: str | None,
    sample_size: int | None,
    workers: Workers,
) -> Floats:
    """`dbcv` of the clusters that excess of mass selects at each of `mpts`."""
    smallest, sample_size = (
        check_min_cluster_size(min_cluster_size),
        _check_sample_size(sample_size),
    )
    coordinates, scaling = contents.coordinates, contents.scaling
    if coordinates is None:
        raise InputError(
            "DBCV needs the distances within each cluster, and a graph does not keep a precomputed "
            "matrix; call rnggraph.dbcv(matrix, labels, 'precomputed', dimensions=...)"
        )
    if metric is None:
        metric = "sqeuclidean" if contents.metric == "euclidean" else contents.metric
    # Latitude and longitude mean nothing once they are scaled.
    sites = find_sites(
        coordinates if scaling is None or metric == "haversine" else scaling.apply(coordinates),
        contents.sample_weight,
        one_of("metric", metric, _OF_COORDINATES),
        contents.columns,
        warn=metric != contents.metric,  # Under its own metric the build has said it all.
    )
    scores = np.empty(len(mpts))
    for done, one in enumerate(mpts):
        workers.report("validity", done, len(mpts))
        labels = to_rows(selected_locations(contents, one, smallest), contents.locations, NOISE)
        scores[done] = score(sites, labels, len(contents.columns), sample_size, workers)
    workers.report("validity", len(mpts), len(mpts))
    return scores


def _check_sample_size(value: object) -> int | None:
    if value is None:
        return None
    return min(whole_number("sample_size", value, at_least=2), 2**62)


def _numbered(labels: ArrayLike, rows: int) -> Indices:
    """(rows,) the same clusters, numbered below `rows`, and -1 for noise."""
    try:
        given = np.asarray(labels)
        given = np.array(given.tolist()) if given.dtype == object else given
    except ValueError as error:
        raise InputError(f"labels is not an array ({error}); {_LABELS}") from None
    if given.shape != (rows,):
        raise InputError(f"labels has the shape {given.shape}, but X has {rows:,} rows; {_LABELS}")
    if given.dtype.kind not in "biuf":
        raise InputError(f"labels holds text, or other things that are not numbers; {_LABELS}")
    if given.dtype.kind == "f" and (wrong := np.isinf(given) | (given != np.floor(given))).any():
        row = int(wrong.argmax())
        raise InputError(f"labels has {given[row]} at row position {row}; {_LABELS}")
    return np.where(given < 0, NOISE, np.unique(given, return_inverse=True)[1]).astype(np.int32)
