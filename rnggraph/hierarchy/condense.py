"""The condensed tree: the clusters of a hierarchy that have at least `min_cluster_size` points.

HDBSCAN* defines it from the top down. As eps falls, the edges of the minimum spanning tree are
removed, those of equal weight together. A component with fewer than `min_cluster_size` points is
*spurious*. If a cluster falls into spurious components only, it ends. If one component is not
spurious, the cluster continues as that one. If several are not, the cluster splits into them.

This module computes the same tree from the bottom up. It adds the edges one at a time by rising
weight, with a union-find structure, and needs no dendrogram. A cluster is therefore met first at
its death (its smallest eps) and last at its birth (its largest).

Adding edges of equal weight one at a time could make the result depend on their order. Three
corrections prevent that, and until they are made the clusters are called *provisional*:

1. Spurious components may reach `min_cluster_size` together at the same eps at which they join
   another cluster. They were never a cluster of their own, so they are merged into that one.
2. A split into three or more appears as several splits into two. The clusters in between are born
   and die at the same eps, so they are merged into their parents.
3. Points that join a cluster at exactly the eps of its birth belong to its parent.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph.graphs.forest import Records, SpanningTree, find
from rnggraph.hierarchy.labels import to_rows
from rnggraph.neighbors.locations import Locations

# A union-find structure over the L locations, packed into one (L,) array to save cache misses.
#   0 <= link < L   the next location on the way to the representative of a spurious component
#   link < 0        this is the representative, and the component has -link points
#   link >= L       this is the representative, and the component has joined cluster link - L
_Links = NDArray[np.signedinteger[Any]]


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class CondensedTree:
    """The C clusters of one hierarchy that have at least `min_cluster_size` points.

    Get one from `Hierarchy.condense`. As eps falls, a cluster is born when its parent splits, then
    loses points, and dies when it splits or has too few points left. Clusters are numbered by
    falling `birth_eps`, then by falling size, so the root is 0 and parents come before children.

    Attributes:
        parent: (C,) each cluster's parent; -1 for the root.
        size: (C,) its number of points at birth.
        birth_eps: (C,) the eps at which its parent splits; infinite for the root.
        death_eps: (C,) the eps at which it splits or ends.
        stability: (C,) the sum, over its points, of the λ at which the point leaves it minus the λ
            of its birth, where λ = 1 / eps. Infinite if the cluster lasts to eps 0.
        point_cluster: (n,) the last cluster that each row is in; -1 if it is in none.
        point_eps: (n,) the eps at which the row leaves that cluster; infinite if it is in none.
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


class Clusters(NamedTuple):
    """A `CondensedTree` whose last two fields are for the L locations instead of the n rows.

    Parents come before their children. Otherwise the numbering depends on which minimum spanning
    tree was condensed; `renumbered` gives the numbering that users see.
    """

    parent: Indices
    size: Counts
    birth_eps: Floats
    death_eps: Floats
    stability: Floats
    location_cluster: Indices
    location_eps: Floats


# A provisional cluster. Edges reach the clusters in no useful order, so each is one record: a cache
# miss then fetches all its fields. The clusters are numbered as they appear while eps rises.
_PROVISIONAL = np.dtype(
    [
        ("size", np.int64),  # Its number of points so far.
        ("size_below", np.int64),  # Its number of points just below `eps`.
        ("eps", np.float64),  # The weight of its latest edge: in the end, the eps of its birth.
        ("death_eps", np.float64),  # The weight of its first edge.
        ("stability", np.float64),  # Its stability between `death_eps` and `eps`.
        ("parent", np.int32),  # The cluster that it became part of, or -1.
        ("is_leaf", np.bool_),  # Whether it was formed from spurious components only.
    ],
    align=True,
)


class _Provisional(NamedTuple):
    """The provisional clusters, and a union-find whose roots are those with no parent yet."""

    records: Records
    set_parent: Indices


def condense(
    tree: SpanningTree, core: Floats, multiplicity: Counts, min_cluster_size: int
) -> Clusters:
    """Condense a minimum spanning tree of the locations, whose edges are sorted by weight.

    With fewer than `min_cluster_size` points in all there are no clusters, not even a root.
    """
    count = len(core)
    max_leaves = min(count, int(multiplicity.sum()) // min_cluster_size)
    if max_leaves == 0:
        none = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0)
        return Clusters(*none, np.full(count, -1, np.int32), np.full(count, np.inf))

    provisional = _Provisional(
        np.empty(2 * max_leaves, _PROVISIONAL), np.empty(2 * max_leaves, np.int32)
    )
    # A link may hold the size of a spurious component. Only sample weights take that past 32 bits.
    link: _Links = np.empty(count, "int32" if min_cluster_size < 2**30 else "int64")
    location_eps = np.empty(count)
    used = _add_edges(tree, core, multiplicity, min_cluster_size, link, location_eps, provisional)

    # Corrections 1 and 2: keep the root, and the clusters that exist over some range of eps.
    records = provisional.records[:used]
    is_kept = (records["eps"] > records["death_eps"]) | (records["parent"] < 0)
    kept = np.flatnonzero(is_kept)[::-1]
    number = np.empty(used, np.int32)
    number[kept] = np.arange(len(kept))
    _number_merged(np.where(is_kept, np.arange(used, dtype=np.int32), records["parent"]), number)
    above, size, birth_eps, death_eps, stability = (
        records[field][kept] for field in ("parent", "size_below", "eps", "death_eps", "stability")
    )
    parent = number[above]
    parent[0] = -1
    del provisional, records  # Free them before the next (L,) array is allocated.

    location_cluster = np.empty(count, np.int32)
    clusters = Clusters(
        parent, size, birth_eps, death_eps, stability, location_cluster, location_eps
    )
    _assign_locations(link, number, clusters)
    return clusters


@kernel
def _add_edges(
    tree: SpanningTree,
    core: Floats,
    multiplicity: Counts,
    min_cluster_size: int,
    link: _Links,
    joined_at: Floats,
    clusters: _Provisional,
) -> int:
    """Add the tree's edges by rising weight, and return the number of provisional clusters.

    When a spurious component joins a cluster, `joined_at` gets the eps, at its representative.
    """
    count = len(link)
    used = 0
    for location in range(count):
        if multiplicity[location] < min_cluster_size:
            link[location] = -multiplicity[location]
        else:  # Enough duplicates are a cluster by themselves, from their core distance up.
            _new_cluster(clusters, used, core[location], multiplicity[location], True)
            link[location], joined_at[location] = count + used, core[location]
            used += 1

    for edge in range(count - 1):
        if edge + 2 * AHEAD < count - 1:
            prefetch(link, tree.a[edge + 2 * AHEAD])
            prefetch(link, tree.b[edge + 2 * AHEAD])
            prefetch(joined_at, tree.a[edge + AHEAD])
            _prefetch_cluster(link, clusters, tree.b[edge + AHEAD])
        eps = tree.weight[edge]
        a, b = _representative(link, tree.a[edge]), _representative(link, tree.b[edge])
        if link[a] >= 0 > link[b]:  # If only one end is in a cluster, let it be b.
            a, b = b, a

        if link[b] < 0:  # Two spurious components: they form a larger one, or a leaf cluster.
            size = -link[a] - link[b]
            if size < min_cluster_size:
                if link[a] < link[b]:  # Union by size.
                    a, b = b, a
                link[a], link[b] = b, -size
            else:
                _new_cluster(clusters, used, eps, size, True)
                link[a] = link[b] = count + used
                joined_at[a] = joined_at[b] = eps
                used += 1
            continue

        cluster = find(clusters.set_parent, link[b] - count)
        _extend_to(clusters, cluster, eps)
        if link[a] < 0:  # A spurious component joins a cluster.
            clusters.records[cluster]["size"] -= link[a]
            link[a], joined_at[a] = count + cluster, eps
            continue

        # Two clusters get a common parent, unless one was formed at this eps (correction 1).
        other = find(clusters.set_parent, link[a] - count)
        _extend_to(clusters, other, eps)
        if clusters.records[other]["is_leaf"] and clusters.records[other]["death_eps"] == eps:
            _attach(clusters, other, cluster)
        elif clusters.records[cluster]["is_leaf"] and clusters.records[cluster]["death_eps"] == eps:
            _attach(clusters, cluster, other)
        else:
            _new_cluster(clusters, used, eps, 0, False)
            _attach(clusters, cluster, used)
            _attach(clusters, other, used)
            used += 1

    root = find(clusters.set_parent, 0)
    _extend_to(clusters, root, np.inf)
    clusters.records[root]["size_below"] = clusters.records[root]["size"]
    return used


@inline
def _prefetch_cluster(link: _Links, clusters: _Provisional, location: int) -> None:
    """Prefetch the cluster that a location is probably in: most are one link from it at most."""
    cluster = max(link[_next_link(link, location)] - len(link), 0)
    prefetch(clusters.set_parent, cluster)
    prefetch(clusters.records, cluster)
    prefetch(clusters.records, cluster + 1)  # A record may end in the next cache line.


@inline
def _representative(link: _Links, location: int) -> int:
    """The representative of the spurious component that the location is in, or was last in."""
    at = _next_link(link, location)
    while np.uint64(link[at]) < np.uint64(len(link)):
        at = np.uint32(link[at])
    return at  # type: ignore[return-value]


@inline
def _next_link(link: _Links, location: int) -> np.uint32:
    """One step towards the representative, without a branch."""
    above = link[np.uint32(location)]
    step = np.uint64(above) < np.uint64(len(link))  # 0 <= link < L, in one comparison.
    return np.uint32(location + (above - location) * step)


@inline
def _new_cluster(
    clusters: _Provisional, cluster: int, eps: float, size: int, is_leaf: bool
) -> None:
    clusters.set_parent[cluster], clusters.records[cluster]["parent"] = cluster, -1
    clusters.records[cluster]["is_leaf"], clusters.records[cluster]["size"] = is_leaf, size
    clusters.records[cluster]["eps"] = clusters.records[cluster]["death_eps"] = eps
    clusters.records[cluster]["stability"] = 0.0


@inline
def _extend_to(clusters: _Provisional, cluster: int, eps: float) -> None:
    """Record that a cluster exists up to eps, and add the stability that it gains on the way.

    The sum has one term for each distinct weight, so the order of ties cannot change its rounding.
    """
    if eps > clusters.records[cluster]["eps"]:
        old_lambda, new_lambda = 1.0 / clusters.records[cluster]["eps"], 1.0 / eps
        if old_lambda > new_lambda:  # False if both overflow, when the difference would be NaN.
            clusters.records[cluster]["stability"] += clusters.records[cluster]["size"] * (
                old_lambda - new_lambda
            )
        clusters.records[cluster]["size_below"] = clusters.records[cluster]["size"]
        clusters.records[cluster]["eps"] = eps


@inline
def _attach(clusters: _Provisional, child: int, parent: int) -> None:
    clusters.set_parent[child] = clusters.records[child]["parent"] = parent
    clusters.records[parent]["size"] += clusters.records[child]["size"]


@kernel
def _number_merged(merged_into: Indices, number: Indices) -> None:
    """Give each provisional cluster that is not kept the number of its nearest kept ancestor."""
    for cluster in range(len(merged_into)):
        number[cluster] = number[find(merged_into, cluster)]


@kernel
def _assign_locations(link: _Links, number: Indices, clusters: Clusters) -> None:
    """Give each location the cluster that its spurious component joined, and the eps of joining."""
    # A pass of its own, as its unpredictable branches would keep cache misses from overlapping.
    for location in range(len(link)):
        clusters.location_cluster[location] = _representative(link, location)
    for location in range(len(link)):
        representative = np.uint32(clusters.location_cluster[location])
        cluster = np.uint32(number[np.uint32(link[representative] - len(link))])
        eps = clusters.location_eps[representative]
        if eps == clusters.birth_eps[cluster] and cluster > 0:  # Correction 3.
            cluster = np.uint32(clusters.parent[cluster])
        clusters.location_cluster[location], clusters.location_eps[location] = cluster, eps


def renumbered(clusters: Clusters) -> Clusters:
    """Number the clusters by falling birth eps, then by falling size, then by first location.

    That order depends neither on the minimum spanning tree nor on the order of the rows.
    """
    count, locations = len(clusters.parent), len(clusters.location_cluster)
    if count == 0:
        return clusters
    first = np.full(count, locations, np.int32)
    _first_locations(clusters, first)
    order = np.lexsort((first, -clusters.size, -clusters.birth_eps))
    number = np.full(count + 1, -1, np.int32)  # The extra entry maps the root's parent, -1, to -1.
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


@kernel
def _first_locations(clusters: Clusters, first: Indices) -> None:
    """Fill `first` with the lowest location in each cluster or its descendants."""
    for location in range(len(clusters.location_cluster) - 1, -1, -1):
        first[clusters.location_cluster[location]] = location
    for cluster in range(len(first) - 1, 0, -1):
        parent = clusters.parent[cluster]
        first[parent] = min(first[parent], first[cluster])


def condensed_tree(clusters: Clusters, locations: Locations) -> CondensedTree:
    """The public form of `clusters`, in which each row has the values of its location."""
    return CondensedTree(
        parent=clusters.parent,
        size=clusters.size,
        birth_eps=clusters.birth_eps,
        death_eps=clusters.death_eps,
        stability=clusters.stability,
        point_cluster=to_rows(clusters.location_cluster, locations, missing=-1),
        point_eps=to_rows(clusters.location_eps, locations, missing=np.inf),
    )
