"""The centroid and the medoid of each cluster."""

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.workers import Workers
from rnggraph.neighbors.distances import Space, distance
from rnggraph.neighbors.metrics import HALF
from rnggraph.neighbors.space import embed, scaled_space

_ROUNDING = 1e-9  # Bounds give way by this share, so that rounding cannot hide the least sum.


def centroids(X: Floats, labels: Indices, weights: Floats) -> Floats:
    """(K, d) each cluster's weighted mean."""
    means = [np.average(X[rows], 0, weights[rows]) for rows in _rows_by_label(labels)]
    return np.reshape(means, (len(means), X.shape[1]))


def medoid_rows(
    coordinates: Floats, metric: str, labels: Indices, weights: Floats, workers: Workers
) -> Counts:
    """(K,) the row of each cluster with the least weighted sum of distances to the others."""
    columns = [str(column) for column in range(coordinates.shape[1])]

    def medoid(rows: Counts) -> int:
        space = scaled_space(
            embed(coordinates[rows], metric, columns, warn=False)[0], metric, columns
        )
        search = _nearest_to_mean if space.formula == HALF else _least_sum
        return int(rows[search(space, weights[rows] / weights[rows].sum())])

    return np.fromiter(workers.map(None, medoid, _rows_by_label(labels)), np.int64)


def _rows_by_label(labels: Indices) -> list[Counts]:
    ends = np.bincount(labels + 1).cumsum()  # Noise comes first.
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])[1:]


def _nearest_to_mean(space: Space, shares: Floats) -> int:
    """A cosine distance is a squared chord, and a sum of squares grows away from the mean."""
    return int(np.square(space.points - shares @ space.points).sum(axis=1).argmin())


@kernel
def _least_sum(space: Space, shares: Floats) -> int:
    """The first point with the least mean distance, in linear memory (Newling and Fleuret, 2017).

    By the triangle inequality mean(b) >= |mean(a) - d(a, b)|. So each point that is tried bounds
    all the others, and the one with the lowest bound goes next.
    """
    bound, lengths = np.zeros(len(shares)), np.empty(len(shares))
    best, least, point = 0, np.inf, 0
    while bound[point] < least or (bound[point] == least and point < best):
        mean = 0.0
        for other in range(len(shares)):
            lengths[other] = distance(space, point, other)
            mean += shares[other] * lengths[other]
        if mean < least or (mean == least and point < best):
            best, least = point, mean
        for other in range(len(shares)):
            gap = abs(mean - lengths[other]) - _ROUNDING * (mean + lengths[other])
            # The point is done with, and so are its copies.
            bound[other] = max(bound[other], gap) if lengths[other] else np.inf
        for other in range(len(shares)):
            if bound[other] < bound[point]:
                point = other
    return best
