"""One labelling from the clusters that all the mpts select.

Each cluster is judged alone, by how many mpts find it, so different parts of the data can take
their clusters from different mpts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arguments import check_min_cluster_size
from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.workers import Workers, per_thread
from rnggraph.analysis.selections import LabelGroups, selected_groups
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE, label_rows, to_rows

# MERGED analysis.pool:
# The clusters of many labellings in one pool, and how they overlap.
#
# Two clusters match when they share more than half of their union. So a cluster has at most one
# match
# in each labelling, and in its own it matches itself.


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


def pool_clusters(cells: LabelGroups) -> Pool:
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


@subroutine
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


_ENOUGH_SUPPORT = 4
"""Clumps of noise are clusters at the first few mpts, and at no others."""


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class Consensus:
    """A flat clustering drawn from every mpts. Get one from `Graph.consensus`.

    Attributes:
        labels: (n,) each row's cluster, counted from 0 by falling size and then by first row;
            -1 for noise.
        confidence: (n,) the share of all mpts that find the row's cluster and put the row in it;
            0 for noise.
    """

    labels: Indices
    confidence: Floats

    def __repr__(self) -> str:
        return (
            f"<Consensus: {self.labels.max() + 1:,} clusters, "
            f"{np.count_nonzero(self.labels == NOISE):,} of {len(self.labels):,} points noise>"
        )


class _Ballot(NamedTuple):
    """The vote of C cells.

    Attributes:
        winner: (C,) the cluster with the most votes so far; -1 for none, or a tie.
        votes: (C,) how many that is.
        pending: (C,) the votes for the cluster being counted; zeros between clusters.
    """

    winner: Indices
    votes: Indices
    pending: Indices


def consensus(contents: Contents, min_cluster_size: int, workers: Workers) -> Consensus:
    """The consensus of the clusters that excess of mass selects at each mpts."""
    smallest = check_min_cluster_size(min_cluster_size)
    locations, kmax = contents.locations, len(contents.trees)
    cells = selected_groups(contents, smallest, workers)
    winner, votes = elect(cells, smallest, workers)
    labels = np.empty(len(locations.of_row), np.int32)
    label_rows(winner[cells.of_location], int(winner.max()) + 1, locations, labels)
    return Consensus(labels, to_rows((votes / kmax)[cells.of_location], locations, missing=0.0))


def elect(cells: LabelGroups, min_cluster_size: int, workers: Workers) -> tuple[Indices, Indices]:
    """(C,) each cell's cluster or -1, and (C,) how many labellings put it there.

    Clusters are kept by falling support, unless one that is kept already overlaps them. Each cell
    then joins the kept cluster whose matches hold it most often.
    """
    pool = pool_clusters(cells)
    support = supports(pool, workers)
    order = np.lexsort((-pool.size, -support))
    standing = support >= min(_ENOUGH_SUPPORT, len(cells.labels) / 4)
    ballot = _Ballot(*np.zeros((3, len(cells.size)), np.int32))
    ballot.winner.fill(NOISE)
    _keep_clusters(pool, order, standing, new_overlaps(len(order)), ballot)

    size = np.bincount(ballot.winner + 1, cells.size)[ballot.winner + 1]
    joined = (ballot.winner != NOISE) & (size >= min_cluster_size)
    return np.where(joined, ballot.winner, NOISE), np.where(joined, ballot.votes, 0)


@kernel
def _keep_clusters(
    pool: Pool, order: Counts, standing: Flags, overlaps: Overlaps, ballot: _Ballot
) -> None:
    for cluster in order:
        if not standing[cluster]:
            continue
        matches = 0
        for met in range(find_overlaps(pool, cluster, overlaps)):
            other, shared = overlaps.other[met], overlaps.shared[met]
            standing[other] &= 2 * shared <= min(pool.size[cluster], pool.size[other])
            if match(pool, cluster, other, shared):
                overlaps.other[matches] = other
                matches += 1
        _count_votes(pool, cluster, overlaps.other[:matches], ballot)


@subroutine
def _count_votes(pool: Pool, cluster: int, matches: Indices, ballot: _Ballot) -> None:
    for voter in matches:
        for cell in pool.cells[pool.start[voter] : pool.start[voter + 1]]:
            ballot.pending[cell] += 1
    for voter in matches:
        for cell in pool.cells[pool.start[voter] : pool.start[voter + 1]]:
            votes, ballot.pending[cell] = ballot.pending[cell], 0
            if votes >= ballot.votes[cell]:
                # Nothing but the order of the rows could settle a tie.
                ballot.winner[cell] = cluster if votes > ballot.votes[cell] else NOISE
                ballot.votes[cell] = votes
