"""The clusters of many labellings in one pool, and how they overlap.

Two clusters match when they share more than half of their union. So a cluster has at most one match
in each labelling, and in its own it matches itself.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.analysis.cells import Cells
from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.hierarchy.numbering import NOISE
from rnggraph.jit import inline, kernel, step
from rnggraph.threads import Workers, per_thread

_CLUSTERS_A_TASK = 256


class Pool(NamedTuple):
    """The N clusters of k labellings of C cells, numbered one labelling after another.

    Attributes:
        of_cell: (C, k) each cell's cluster in each labelling, or -1.
        cell_size: (C,) the points in each cell.
        size: (N,) the points in each cluster.
        start: (N + 1,) where each cluster's cells start in `cells`.
        cells: the cells of every cluster, end to end.
    """

    of_cell: Indices
    cell_size: Counts
    size: Counts
    start: Counts
    cells: Indices


def pool_clusters(cells: Cells) -> Pool:
    """Give every cluster of every labelling a number of its own."""
    of_cell = np.full(cells.labels.T.shape, NOISE, np.int32)
    sizes, lengths, members = [], [np.zeros(1, np.int64)], []
    count = 0
    for column, labels in zip(of_cell.T, cells.labels, strict=True):
        clustered = np.flatnonzero(labels != NOISE)
        _, cluster, length = np.unique(labels[clustered], return_inverse=True, return_counts=True)
        column[clustered] = count + cluster
        count += len(length)
        sizes.append(np.bincount(cluster, cells.size[clustered]).astype(np.int64))
        lengths.append(length)
        members.append(clustered[np.argsort(cluster)].astype(np.int32))
    start = np.cumsum(np.concatenate(lengths))
    return Pool(of_cell, cells.size, np.concatenate(sizes), start, np.concatenate(members))


def supports(pool: Pool, workers: Workers) -> Floats:
    """(N,) the sum over each cluster's matches of their Jaccard index with it: from 1 to k."""
    count = len(pool.size)
    support, room = np.zeros(count), per_thread(lambda: new_overlaps(count))

    def fill(start: int, stop: int) -> None:
        _add_supports(pool, start, stop, room(), support)

    workers.over_blocks(None, fill, count, _CLUSTERS_A_TASK)
    return support


class Overlaps(NamedTuple):
    """Working memory: the clusters that one cluster meets, by labelling.

    Attributes:
        other: the clusters met.
        shared: the points that each of those has in common with the one.
        tally: (N,) zeros between calls.
    """

    other: Indices
    shared: Counts
    tally: Counts


def new_overlaps(clusters: int) -> Overlaps:
    """Room for a pool of this many clusters."""
    return Overlaps(
        np.empty(clusters, np.int32), np.empty(clusters, np.int64), np.zeros(clusters, np.int64)
    )


@step
def find_overlaps(pool: Pool, cluster: int, overlaps: Overlaps) -> int:
    """List the clusters that share a point with this one, and return how many they are."""
    count, cells = 0, pool.cells[pool.start[cluster] : pool.start[cluster + 1]]
    for labelling in range(pool.of_cell.shape[1]):
        for cell in cells:
            other = pool.of_cell[cell, labelling]
            if other != NOISE:
                if overlaps.tally[other] == 0:
                    overlaps.other[count] = other
                    count += 1
                overlaps.tally[other] += pool.cell_size[cell]
    for met in range(count):
        overlaps.shared[met] = overlaps.tally[overlaps.other[met]]
        overlaps.tally[overlaps.other[met]] = 0
    return count


@inline
def match(pool: Pool, first: int, second: int, shared: int) -> float:
    """The Jaccard index of two clusters if they match, and otherwise 0."""
    union = pool.size[first] + pool.size[second] - shared
    return float(shared / union) if 2 * shared > union else 0.0


@kernel
def _add_supports(pool: Pool, start: int, stop: int, overlaps: Overlaps, support: Floats) -> None:
    # The matches come in the order of the labellings, so not even rounding depends on the cells'.
    for cluster in range(start, stop):
        for met in range(find_overlaps(pool, cluster, overlaps)):
            support[cluster] += match(pool, cluster, overlaps.other[met], overlaps.shared[met])
