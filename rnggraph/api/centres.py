"""The centroid and the medoid of each cluster."""

from functools import partial

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.column_names import default_names
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.sparse import Matrix, SparseRows
from rnggraph._runtime.workers import Workers
from rnggraph.hierarchy.contents import Contents
from rnggraph.neighbors.distances import Space, distance
from rnggraph.neighbors.metrics import HALF, METRICS
from rnggraph.neighbors.pairwise import Distances, distance_blocks
from rnggraph.neighbors.space import embed, scaled_space

_ROUNDING = 1e-9  # Lower bounds are reduced by this fraction, so that rounding hides no medoid.


def centroids(X: Matrix, labels: Indices, weights: Floats) -> Floats:
    """(K, d) each cluster's weighted mean."""
    means = [_mean(X, rows, weights[rows]) for rows in _rows_by_label(labels)]
    return np.reshape(means, (len(means), X.shape[1]))


def _mean(X: Matrix, rows: Counts, weights: Floats) -> Floats:
    if not isinstance(X, SparseRows):
        return np.asarray(np.average(X[rows], 0, weights))
    members = X.take(rows)
    sums = np.bincount(members.columns, members.values * weights[members.rows()], X.width)
    return np.asarray(sums / weights.sum())


def medoid_rows(contents: Contents, labels: Indices, weights: Floats, workers: Workers) -> Counts:
    """(K,) the row of each cluster that has the least weighted sum of distances to the others."""
    coordinates, scaling = contents.coordinates, contents.scaling
    if coordinates is None or METRICS[contents.metric].pairwise:
        task = partial(_medoid_of_all_pairs, contents.distances("a medoid"), weights)
    else:
        scaled = coordinates if scaling is None else scaling.apply(coordinates)
        task = partial(_medoid_row, scaled, contents.metric, weights)
    return np.fromiter(workers.map(None, task, _rows_by_label(labels)), np.int64)


def _medoid_of_all_pairs(distances: Distances, weights: Floats, rows: Counts) -> int:
    """This assumes no triangle inequality."""
    sums = [
        (distances.between(rows[start:stop], rows) * weights[rows]).sum(axis=1)
        for start, stop in distance_blocks(len(rows), len(rows))
    ]
    return int(rows[np.concatenate(sums).argmin()])


def _medoid_row(coordinates: Floats, metric: str, weights: Floats, rows: Counts) -> int:
    columns = default_names(coordinates.shape[1])
    space = scaled_space(embed(coordinates[rows], metric, columns, warn=False)[0], metric, columns)
    search = _nearest_to_mean if space.formula == HALF else _least_sum
    return int(rows[search(space, weights[rows] / weights[rows].sum())])


def _rows_by_label(labels: Indices) -> list[Counts]:
    ends = np.bincount(labels + 1).cumsum()  # Noise comes first.
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])[1:]


def _nearest_to_mean(space: Space, weights: Floats) -> int:
    """The medoid under a squared Euclidean distance, such as the cosine distance of unit vectors.

    A point's weighted sum of squared distances grows with its distance from the weighted mean.
    """
    return int(np.square(space.points - weights @ space.points).sum(axis=1).argmin())


@kernel
def _least_sum(space: Space, weights: Floats) -> int:
    """The first point with the least weighted mean distance. `weights` add up to 1.

    This is the algorithm of Newling and Fleuret (2017), and takes linear memory. By the triangle
    inequality, mean(b) >= |mean(a) - d(a, b)|. So computing the mean of one point gives a lower
    bound for every other. The point with the lowest bound is tried next, until none can be better.
    """
    bound, lengths = np.zeros(len(weights)), np.empty(len(weights))
    best, least, point = 0, np.inf, 0
    while bound[point] < least or (bound[point] == least and point < best):
        mean = 0.0
        for other in range(len(weights)):
            lengths[other] = distance(space, point, other)
            mean += weights[other] * lengths[other]
        if mean < least or (mean == least and point < best):
            best, least = point, mean
        for other in range(len(weights)):
            lower = abs(mean - lengths[other]) - _ROUNDING * (mean + lengths[other])
            # An infinite bound keeps this point and its copies from being tried again.
            bound[other] = max(bound[other], lower) if lengths[other] else np.inf
        for other in range(len(weights)):
            if bound[other] < bound[point]:
                point = other
    return best
