"""One flat clustering, made from the clusters that are selected at every mpts.

1. Every selected cluster of every mpts is a *candidate*. Two candidates *match* if their Jaccard
   index is above 1/2. So a candidate matches itself, and at most one cluster of each other mpts.
2. A candidate's *support* is the sum of its Jaccard index with each of its matches.
3. Candidates are kept in order of decreasing support, except those that overlap a kept one much.
4. Each match of a kept cluster votes for the points that it holds. A point joins the kept cluster
   with the most votes for it.

Each cluster is judged on its own, so different parts of the data can take their clusters from
different mpts. The code works on groups of points that all mpts label alike: see selections.py.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arguments import check_min_cluster_size
from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.collapse import warn_of_collapse
from rnggraph.analysis.selections import LabelGroups, selected_groups
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE, label_rows, to_rows

_MIN_SUPPORT = 4
"""Rules out chance clumps in the noise, which are clusters at the first few mpts only."""


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class Consensus:
    """A flat clustering that combines the clusters of every mpts. `Graph.consensus` returns one.

    Attributes:
        labels: (n,) each row's cluster, or -1 for noise. Clusters are numbered from 0 by
            decreasing size, and then by their first row.
        confidence: (n,) the fraction of all mpts that find the row's cluster and put the row in it.
            It is 0 for noise.

    Examples:
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12], [50]], kmax=3)
        >>> result = g.consensus(min_cluster_size=3)
        >>> result.labels.tolist()
        [0, 0, 0, 1, 1, 1, -1]
        >>> result.confidence.tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0]
    """

    labels: Indices
    confidence: Floats

    def __repr__(self) -> str:
        return (
            f"<Consensus: {self.labels.max() + 1:,} clusters, "
            f"{np.count_nonzero(self.labels == NOISE):,} of {len(self.labels):,} points noise>"
        )


def consensus(contents: Contents, min_cluster_size: int, workers: Workers) -> Consensus:
    """The consensus of the clusters that excess of mass selects at each mpts."""
    min_cluster_size = check_min_cluster_size(min_cluster_size)
    locations, kmax = contents.locations, len(contents.trees)
    groups = selected_groups(contents, min_cluster_size, workers)
    winner, votes = combine_labellings(groups, min_cluster_size, workers)
    warn_of_collapse(contents, groups, winner, "the consensus")
    labels = np.empty(len(locations.of_row), np.int32)
    label_rows(winner[groups.of_location], int(winner.max()) + 1, locations, labels)
    return Consensus(labels, to_rows((votes / kmax)[groups.of_location], locations, missing=0.0))


def combine_labellings(
    groups: LabelGroups, min_cluster_size: int, workers: Workers
) -> tuple[Indices, Indices]:
    """(G,) each group's consensus cluster or -1, and (G,) how many labellings voted for that."""
    candidates, of_labelling = _list_candidates(groups)
    support = np.concatenate(list(workers.map(None, partial(_support, candidates), of_labelling)))
    order = np.lexsort((-candidates.size, -support))
    eligible = support >= min(_MIN_SUPPORT, len(groups.labels) / 4)
    votes = _Votes(*np.zeros((3, len(groups.size)), np.int32))
    votes.winner.fill(NOISE)
    _keep_clusters(candidates, order, eligible, _new_overlaps(len(order)), votes)

    size = np.bincount(votes.winner + 1, groups.size)[votes.winner + 1]
    joined = (votes.winner != NOISE) & (size >= min_cluster_size)
    return np.where(joined, votes.winner, NOISE), np.where(joined, votes.most, 0)


class _Candidates(NamedTuple):
    """The N clusters of k labellings of G groups, numbered one labelling after another.

    Attributes:
        of_group: (G, k) each group's cluster in each labelling, or -1.
        group_size: (G,) the number of points in each group.
        size: (N,) the number of points in each cluster.
        start: (N + 1,) cluster c consists of `groups[start[c] : start[c + 1]]`.
        groups: The groups of every cluster, concatenated.
    """

    of_group: Indices
    group_size: Counts
    size: Counts
    start: Counts
    groups: Indices


def _list_candidates(groups: LabelGroups) -> tuple[_Candidates, list[range]]:
    """All the clusters, and the range of numbers that the clusters of each labelling have."""
    of_group = np.full(groups.labels.T.shape, NOISE, np.int32)
    sizes, lengths, members, of_labelling = [], [np.zeros(1, np.int64)], [], []
    count = 0
    for column, labels in zip(of_group.T, groups.labels, strict=True):
        clustered = np.flatnonzero(labels != NOISE)
        _, cluster, length = np.unique(labels[clustered], return_inverse=True, return_counts=True)
        column[clustered] = count + cluster
        of_labelling.append(range(count, count + len(length)))
        count += len(length)
        sizes.append(np.bincount(cluster, groups.size[clustered]).astype(np.int64))
        lengths.append(length)
        members.append(clustered[np.argsort(cluster)].astype(np.int32))
    size, start = np.concatenate(sizes), np.cumsum(np.concatenate(lengths))
    return _Candidates(of_group, groups.size, size, start, np.concatenate(members)), of_labelling


class _Overlaps(NamedTuple):
    """Working memory for `_find_overlaps`, which leaves its result here.

    Attributes:
        other: The clusters that overlap the given one, in the order of their labellings.
        shared: The number of points that each of them shares with it.
        counter: (N,) all zero between calls.
    """

    other: Indices
    shared: Counts
    counter: Counts


def _new_overlaps(clusters: int) -> _Overlaps:
    return _Overlaps(
        np.empty(clusters, np.int32), np.empty(clusters, np.int64), np.zeros(clusters, np.int64)
    )


@subroutine
def _find_overlaps(candidates: _Candidates, cluster: int, overlaps: _Overlaps) -> int:
    """List the clusters that share a point with this one, and return how many there are."""
    count, groups = 0, candidates.groups[candidates.start[cluster] : candidates.start[cluster + 1]]
    for labelling in range(candidates.of_group.shape[1]):
        for group in groups:
            other = candidates.of_group[group, labelling]
            if other != NOISE:
                if overlaps.counter[other] == 0:
                    overlaps.other[count] = other
                    count += 1
                overlaps.counter[other] += candidates.group_size[group]
    for i in range(count):
        overlaps.shared[i] = overlaps.counter[overlaps.other[i]]
        overlaps.counter[overlaps.other[i]] = 0
    return count


@inline
def _match(candidates: _Candidates, first: int, second: int, shared: int) -> float:
    """The Jaccard index of two clusters if they match, and otherwise 0."""
    union = candidates.size[first] + candidates.size[second] - shared
    return float(shared / union) if 2 * shared > union else 0.0


def _support(candidates: _Candidates, clusters: range) -> Floats:
    """The support of each cluster in a range: from 1 to the number of labellings."""
    overlaps = _new_overlaps(len(candidates.size))
    return _sum_matches(candidates, clusters.start, clusters.stop, overlaps)


@kernel
def _sum_matches(candidates: _Candidates, start: int, stop: int, overlaps: _Overlaps) -> Floats:
    # The terms are added in the order of the labellings, so row order cannot affect the rounding.
    support = np.zeros(stop - start)
    for cluster in range(start, stop):
        for i in range(_find_overlaps(candidates, cluster, overlaps)):
            other, shared = overlaps.other[i], overlaps.shared[i]
            support[cluster - start] += _match(candidates, cluster, other, shared)
    return support


class _Votes(NamedTuple):
    """The votes so far on which kept cluster each of G groups joins.

    Attributes:
        winner: (G,) the cluster with the most votes, or -1 for no vote or a tie.
        most: (G,) the number of votes that it has.
        current: (G,) the votes for the cluster being counted. All zero between clusters.
    """

    winner: Indices
    most: Indices
    current: Indices


@kernel
def _keep_clusters(
    candidates: _Candidates, order: Counts, eligible: Flags, overlaps: _Overlaps, votes: _Votes
) -> None:
    """Keep each cluster in `order` that is still eligible, and count the votes of its matches.

    A kept cluster makes another ineligible if they share more than half of the smaller one.
    """
    for cluster in order:
        if not eligible[cluster]:
            continue
        matches = 0
        for i in range(_find_overlaps(candidates, cluster, overlaps)):
            other, shared = overlaps.other[i], overlaps.shared[i]
            eligible[other] &= 2 * shared <= min(candidates.size[cluster], candidates.size[other])
            if _match(candidates, cluster, other, shared):
                overlaps.other[matches] = other
                matches += 1
        _count_votes(candidates, cluster, overlaps.other[:matches], votes)


@subroutine
def _count_votes(candidates: _Candidates, cluster: int, matches: Indices, votes: _Votes) -> None:
    for match in matches:
        for group in candidates.groups[candidates.start[match] : candidates.start[match + 1]]:
            votes.current[group] += 1
    for match in matches:
        for group in candidates.groups[candidates.start[match] : candidates.start[match + 1]]:
            count, votes.current[group] = votes.current[group], 0
            if count >= votes.most[group]:
                # A tie is noise, because any way to break it would depend on the order of the rows.
                votes.winner[group] = cluster if count > votes.most[group] else NOISE
                votes.most[group] = count
