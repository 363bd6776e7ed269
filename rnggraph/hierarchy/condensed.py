"""The condensed tree as users see it."""

from dataclasses import dataclass

import numpy as np

from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.hierarchy.condensing import Clusters
from rnggraph.hierarchy.numbering import to_rows
from rnggraph.jit import kernel
from rnggraph.space.locations import Locations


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
