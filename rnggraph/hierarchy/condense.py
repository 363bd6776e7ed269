"""Condensing a spanning tree into its clusters, from the lightest edge up.

The definition goes down, and removes the edges of one weight together. Going up one edge at a time
gives the same clusters, once three traces of the order among equal edges are removed:

- Small parts that reach `min_cluster_size` only at the very eps at which they meet a cluster were
  never one themselves: they dissolve into it.
- A split into three or more shows as several splits into two, with clusters between them that are
  born and die at one eps: those dissolve into their parents.
- Points that join a cluster at the very eps of its birth belong to its parent.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph.graphs.forest import SpanningTree, find
from rnggraph.hierarchy.labels import to_rows
from rnggraph.neighbors.locations import Locations

_Links = NDArray[np.signedinteger[Any]]


class Clusters(NamedTuple):
    """A condensed tree over locations: the fields of `CondensedTree`, with (L,) for its (n,).

    Parents come before children; beyond that the numbering depends on the spanning tree.
    """

    parent: Indices
    size: Counts
    birth_eps: Floats
    death_eps: Floats
    stability: Floats
    location_cluster: Indices
    location_eps: Floats


class _Drafts(NamedTuple):
    """Clusters as they grow with eps, those that will dissolve included.

    Attributes:
        set_parent: disjoint sets whose roots are the clusters still growing.
        parent: the cluster that each went into.
        is_leaf: whether it began from small parts alone.
        size: its points so far.
        size_below: its points below `eps`.
        eps: the weight of its last edge, and so in the end its birth.
        death_eps: the weight of its first edge.
        stability: the part earned below `eps`.
    """

    set_parent: Indices
    parent: Indices
    is_leaf: Flags
    size: Counts
    size_below: Counts
    eps: Floats
    death_eps: Floats
    stability: Floats


def condense(
    tree: SpanningTree, core: Floats, multiplicity: Counts, min_cluster_size: int
) -> Clusters:
    """The clusters of at least `min_cluster_size` points; none if there are fewer points in all."""
    count = len(core)
    room = 2 * min(count, int(multiplicity.sum()) // min_cluster_size)
    if room == 0:
        none = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0)
        return Clusters(*none, np.full(count, -1, np.int32), np.full(count, np.inf))

    set_parent, parent = np.empty((2, room), np.int32)
    size, size_below = np.empty((2, room), np.int64)
    drafts = _Drafts(
        set_parent, parent, np.empty(room, bool), size, size_below, *np.empty((3, room))
    )
    # Links hold the sizes of small parts, which only sample weights can take past 32 bits.
    link: _Links = np.empty(count, "int32" if min_cluster_size < 2**30 else "int64")
    eps = np.empty(count)
    used = _grow(tree, core, multiplicity, min_cluster_size, link, eps, drafts)

    lasts = (drafts.eps[:used] > drafts.death_eps[:used]) | (parent[:used] < 0)
    kept = np.flatnonzero(lasts)[::-1]
    number = np.empty(used, np.int32)
    number[kept] = np.arange(len(kept))
    _dissolve(np.where(lasts, np.arange(used, dtype=np.int32), parent[:used]), number)
    clusters = Clusters(
        parent=number[parent[kept]],
        size=size_below[kept],
        birth_eps=drafts.eps[kept],
        death_eps=drafts.death_eps[kept],
        stability=drafts.stability[kept],
        location_cluster=np.empty(count, np.int32),
        location_eps=eps,
    )
    clusters.parent[0] = -1
    _place(link, number, clusters)
    return clusters


@inline
def _start(drafts: _Drafts, cluster: int, eps: float, size: int, is_leaf: bool) -> None:
    drafts.set_parent[cluster], drafts.parent[cluster] = cluster, -1
    drafts.is_leaf[cluster], drafts.size[cluster] = is_leaf, size
    drafts.eps[cluster] = drafts.death_eps[cluster] = eps
    drafts.stability[cluster] = 0.0


@inline
def _raise_to(drafts: _Drafts, cluster: int, eps: float) -> None:
    """Bring a cluster up to eps.

    Stability gains one term for each distinct weight, so not even its rounding depends on ties.
    """
    if eps > drafts.eps[cluster]:
        denser, sparser = 1.0 / drafts.eps[cluster], 1.0 / eps
        if denser > sparser:  # Not so when both overflow.
            drafts.stability[cluster] += drafts.size[cluster] * (denser - sparser)
        drafts.size_below[cluster] = drafts.size[cluster]
        drafts.eps[cluster] = eps


@inline
def _attach(drafts: _Drafts, child: int, parent: int) -> None:
    drafts.set_parent[child] = drafts.parent[child] = parent
    drafts.size[parent] += drafts.size[child]


@inline
def _head(link: _Links, location: int) -> int:
    """The location that stands for the small part in which this one is, or last was."""
    while np.uint64(link[location]) < np.uint64(len(link)):
        location = link[location]
    return location


@kernel
def _grow(
    tree: SpanningTree,
    core: Floats,
    multiplicity: Counts,
    min_cluster_size: int,
    link: _Links,
    joined_at: Floats,
    drafts: _Drafts,
) -> int:
    """Add the edges in turn, and return the number of drafts.

    Within a small part `link` leads to its head. There it holds minus the part's size, or, once
    the part has joined a cluster, L plus that cluster; `joined_at` then has the eps.
    """
    count = len(link)
    used = 0
    for location in range(count):
        if multiplicity[location] < min_cluster_size:
            link[location] = -multiplicity[location]
        else:
            _start(drafts, used, core[location], multiplicity[location], True)
            link[location], joined_at[location] = count + used, core[location]
            used += 1

    for edge in range(count - 1):
        if edge + AHEAD < count - 1:
            prefetch(link, tree.a[edge + AHEAD])
            prefetch(link, tree.b[edge + AHEAD])
            prefetch(joined_at, tree.a[edge + AHEAD])
        eps = tree.weight[edge]
        a, b = _head(link, tree.a[edge]), _head(link, tree.b[edge])
        if link[a] >= 0 > link[b]:
            a, b = b, a

        if link[b] < 0:  # Two small parts.
            size = -link[a] - link[b]
            if size < min_cluster_size:
                if link[a] < link[b]:
                    a, b = b, a
                link[a], link[b] = b, -size
            else:
                _start(drafts, used, eps, size, True)
                link[a] = link[b] = count + used
                joined_at[a] = joined_at[b] = eps
                used += 1
            continue

        cluster = find(drafts.set_parent, link[b] - count)
        _raise_to(drafts, cluster, eps)
        if link[a] < 0:  # A small part and a cluster.
            drafts.size[cluster] -= link[a]
            link[a], joined_at[a] = count + cluster, eps
            continue

        other = find(drafts.set_parent, link[a] - count)
        _raise_to(drafts, other, eps)
        if drafts.is_leaf[other] and drafts.death_eps[other] == eps:
            _attach(drafts, other, cluster)
        elif drafts.is_leaf[cluster] and drafts.death_eps[cluster] == eps:
            _attach(drafts, cluster, other)
        else:
            _start(drafts, used, eps, 0, False)
            _attach(drafts, cluster, used)
            _attach(drafts, other, used)
            used += 1

    root = find(drafts.set_parent, 0)
    _raise_to(drafts, root, np.inf)
    drafts.size_below[root] = drafts.size[root]
    return used


@kernel
def _dissolve(into: Indices, number: Indices) -> None:
    """Give each draft that does not last the number of the cluster that it ends up in."""
    for draft in range(len(into)):
        number[draft] = number[find(into, draft)]


@kernel
def _place(link: _Links, number: Indices, clusters: Clusters) -> None:
    """Give each location the cluster and the eps of its small part's head."""
    for location in range(len(link)):
        head = _head(link, location)
        cluster, eps = number[link[head] - len(link)], clusters.location_eps[head]
        if eps == clusters.birth_eps[cluster] and cluster > 0:
            cluster = clusters.parent[cluster]
        clusters.location_cluster[location], clusters.location_eps[location] = cluster, eps


# MERGED hierarchy.condensed:
# The condensed tree as users see it.


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class CondensedTree:
    """The C clusters of one hierarchy that have at least `min_cluster_size` points.

    As eps falls, a cluster is born where its parent splits, sheds points, and dies where it splits
    or falls apart. Clusters are numbered by falling `birth_eps`, then by falling size, so the root
    is 0 and parents come before their children.

    Attributes:
        parent: (C,) each cluster's parent; -1 for the root.
        size: (C,) its number of points at birth.
        birth_eps: (C,) the eps below which it is apart from its siblings; infinite for the root.
        death_eps: (C,) the eps below which it is no more.
        stability: (C,) the sum over its points of λ on leaving less λ at birth, where λ = 1 / eps.
            Infinite if it lasts to eps 0.
        point_cluster: (n,) the last cluster that each row is in; -1 if it is in none.
        point_eps: (n,) the eps below which the row is out of that cluster; infinite if in none.
    """

    parent: Indices
    size: Counts
    birth_eps: Floats
    death_eps: Floats
    stability: Floats
    point_cluster: Indices
    point_eps: Floats

    def __repr__(self) -> str:
        leaves = len(self.parent) - len(np.unique(self.parent[1:]))
        return (
            f"<CondensedTree: {len(self.parent):,} clusters, {leaves:,} of them leaves, "
            f"over {len(self.point_cluster):,} points>"
        )


def renumbered(clusters: Clusters) -> Clusters:
    """The same clusters in an order that depends on neither the spanning tree nor the rows."""
    count, locations = len(clusters.parent), len(clusters.location_cluster)
    if count == 0:
        return clusters
    first = np.full(count, locations, np.int32)
    _first_locations(clusters, first)
    order = np.lexsort((first, -clusters.size, -clusters.birth_eps))
    number = np.full(count + 1, -1, np.int32)  # The last place is for the root's parent.
    number[order] = np.arange(count)
    return Clusters(
        parent=number[clusters.parent[order]],
        size=clusters.size[order],
        birth_eps=clusters.birth_eps[order],
        death_eps=clusters.death_eps[order],
        stability=clusters.stability[order],
        location_cluster=number[clusters.location_cluster],
        location_eps=clusters.location_eps,
    )


def condensed_tree(clusters: Clusters, locations: Locations) -> CondensedTree:
    """Spread clusters of locations over the rows."""
    return CondensedTree(
        parent=clusters.parent,
        size=clusters.size,
        birth_eps=clusters.birth_eps,
        death_eps=clusters.death_eps,
        stability=clusters.stability,
        point_cluster=to_rows(clusters.location_cluster, locations, missing=-1),
        point_eps=to_rows(clusters.location_eps, locations, missing=np.inf),
    )


@kernel
def _first_locations(clusters: Clusters, first: Indices) -> None:
    for location in range(len(clusters.location_cluster) - 1, -1, -1):
        first[clusters.location_cluster[location]] = location
    for cluster in range(len(first) - 1, 0, -1):
        parent = clusters.parent[cluster]
        first[parent] = min(first[parent], first[cluster])


# MERGED hierarchy.density:
# Densities λ = 1 / eps, and how they compare with a cluster's peak.


def density(eps: Floats) -> Floats:
    """λ for each eps; infinite at 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return 1.0 / eps


def peak_density(clusters: Clusters) -> Floats:
    """(C,) the largest finite λ at which a point leaves each cluster for none; else 0.

    The infinite λ of a pile of duplicates is left out, or beside it all else would count for 0.
    """
    leaving = density(clusters.location_eps)
    peak = np.zeros(len(clusters.parent))
    np.maximum.at(peak, clusters.location_cluster, np.where(np.isfinite(leaving), leaving, 0.0))
    return peak


def share_of_peak(eps: Floats, peak: Floats) -> Floats:
    """min(λ, peak) / peak for each eps; 1 where the peak is 0."""
    share = np.ones(len(eps))
    np.divide(np.minimum(density(eps), peak), peak, out=share, where=peak > 0)
    return share
