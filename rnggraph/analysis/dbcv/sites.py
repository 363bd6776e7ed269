"""The rows of an input as the index sees them: usable ones only, and equal ones taken together."""

from typing import NamedTuple

import numpy as np

from rnggraph.analysis.dbcv.cloud import LISTED, SQUARED, Cloud
from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.space.embedding import embed, scaled_space
from rnggraph.space.locations import find_locations
from rnggraph.space.matrix import checked_matrix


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
            return Cloud(rows[None].astype(np.float64), LISTED, matrix=self.vectors)
        squared = self.metric == "sqeuclidean"
        metric = "euclidean" if squared else self.metric
        space = scaled_space(self.vectors.take(rows, axis=0), metric, self.columns)
        return Cloud(space.points.T.copy(), SQUARED if squared else space.metric, space.unit)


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
