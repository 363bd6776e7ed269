"""The locations on which each cluster is measured."""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Indices


class Members(NamedTuple):
    """M locations in C clusters, by cluster and then by first row.

    Attributes:
        location: (M,) which they are.
        multiplicity: (M,) the points at each.
        cluster: (M,) the cluster of each, from 0.
        bounds: (C + 1,) where each cluster starts, and then where the last stops.
    """

    location: Counts
    multiplicity: Counts
    cluster: Indices
    bounds: Counts

    def clusters_starting(self, start: int, stop: int) -> Counts:
        """The bounds of the clusters whose first member is in a range: one thread's share."""
        first, last = self.bounds.searchsorted([start, stop])
        return self.bounds[first : last + 1]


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
