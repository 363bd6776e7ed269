"""Density sparseness: the heaviest edge between internal points of a cluster's spanning tree.

Which points are internal depends on how ties are broken, so the tree is the authors': Prim's, from
the cluster's first row, where the earlier row joins first and the earlier edge to it is kept.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.analysis.dbcv.cloud import Cloud, distances_from
from rnggraph.analysis.dbcv.members import Members
from rnggraph.arrays import Counts, Flags, Floats
from rnggraph.jit import inline, kernel, step
from rnggraph.threads import Workers


class _Edges(NamedTuple):
    """A member, its core distance, and its lightest edge to the tree so far, in each place."""

    member: Counts
    core: Floats
    source: Counts
    weight: Floats


def sparseness(
    cloud: Cloud, members: Members, core: Floats, workers: Workers
) -> tuple[Floats, Flags]:
    """Each cluster's (C,) sparseness, and which of the (M,) members are internal.

    With no edge between internal points all edges count, and with no internal point all points.
    """
    count, starts = len(core), members.bounds[:-1]
    source, weight = _spanning_trees(cloud, members, core, workers)
    has_edge = source != np.arange(count)

    # A copy is a leaf. It hangs from its first row, unless the edge that reached that is as light.
    holds_copies = np.where(core < weight, np.arange(count), source)
    degree = np.bincount(holds_copies, members.multiplicity - 1, count)
    internal = degree + has_edge + np.bincount(source[has_edge], minlength=count) > 1

    inner = np.maximum.reduceat(
        np.where(has_edge & internal & internal[source], weight, -1), starts
    )
    heaviest = np.maximum.reduceat(np.where(has_edge, weight, 0), starts)
    internal |= ~np.logical_or.reduceat(internal, starts)[members.cluster]
    return np.where(inner < 0, heaviest, inner), internal


def _spanning_trees(
    cloud: Cloud, members: Members, core: Floats, workers: Workers
) -> tuple[Counts, Floats]:
    """(M,) where each member joins its tree, and by what weight: itself and infinity for a root."""
    count = len(core)
    moved = cloud._replace(columns=cloud.columns.copy())
    edges = _Edges(np.arange(count), core.copy(), np.arange(count), np.full(count, np.inf))
    distances = np.empty(count)

    def grow(start: int, stop: int) -> None:
        _grow_trees(moved, members.clusters_starting(start, stop), edges, distances)

    workers.over_blocks(None, grow, count, 1024)
    source, weight = np.empty(count, np.int64), np.empty(count)
    source[edges.member], weight[edges.member] = edges.source, edges.weight
    return source, weight


@kernel
def _grow_trees(cloud: Cloud, bounds: Counts, edges: _Edges, distances: Floats) -> None:
    """A member that joins moves behind those still outside, so that they stay one run."""
    for cluster in range(len(bounds) - 1):
        start = joining = bounds[cluster]
        for newest in range(bounds[cluster + 1] - 1, start, -1):
            _swap(cloud, edges, joining, newest)
            distances_from(cloud, newest, start, distances[start:newest])
            joining = start + _offer_edges(edges, start, newest, distances[start:newest])


@step
def _offer_edges(edges: _Edges, start: int, newest: int, distances: Floats) -> int:
    """Offer the newest member's edges to those outside, and return which of them joins next."""
    member, core = edges.member[start:], edges.core[start:]
    source, weight = edges.source[start:], edges.weight[start:]
    own, own_core = edges.member[newest], edges.core[newest]
    for i in range(len(distances)):
        offered = max(distances[i], core[i], own_core)
        source[i] = own if offered < weight[i] else source[i]
        weight[i] = min(offered, weight[i])
    joining, lightest = 0, weight[0]
    for i in range(len(distances)):
        if weight[i] <= lightest and (weight[i] < lightest or member[i] < member[joining]):
            joining, lightest = i, weight[i]
    return joining


@inline
def _swap(cloud: Cloud, edges: _Edges, a: int, b: int) -> None:
    for j in range(len(cloud.columns)):
        cloud.columns[j, a], cloud.columns[j, b] = cloud.columns[j, b], cloud.columns[j, a]
    edges.member[a], edges.member[b] = edges.member[b], edges.member[a]
    edges.core[a], edges.core[b] = edges.core[b], edges.core[a]
    edges.source[a], edges.source[b] = edges.source[b], edges.source[a]
    edges.weight[a], edges.weight[b] = edges.weight[b], edges.weight[a]
