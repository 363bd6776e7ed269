"""One labelling from the clusters that all the mpts select.

Each cluster is judged alone, by how many mpts find it, so different parts of the data can take
their clusters from different mpts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rnggraph.analysis.cells import Cells
from rnggraph.analysis.pool import (
    Overlaps,
    Pool,
    find_overlaps,
    match,
    new_overlaps,
    pool_clusters,
    supports,
)
from rnggraph.analysis.selections import selected_cells
from rnggraph.arguments import check_min_cluster_size
from rnggraph.arrays import Counts, Flags, Floats, Indices
from rnggraph.contents import Contents
from rnggraph.hierarchy.numbering import NOISE, label_rows, to_rows
from rnggraph.jit import kernel, step
from rnggraph.threads import Workers

_ENOUGH_SUPPORT = 4
"""Clumps of noise are clusters at the first few mpts, and at no others."""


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
    cells = selected_cells(contents, smallest, workers)
    winner, votes = elect(cells, smallest, workers)
    labels = np.empty(len(locations.of_row), np.int32)
    label_rows(winner[cells.of_location], int(winner.max()) + 1, locations, labels)
    return Consensus(labels, to_rows((votes / kmax)[cells.of_location], locations, missing=0.0))


def elect(cells: Cells, min_cluster_size: int, workers: Workers) -> tuple[Indices, Indices]:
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


@step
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
