"""Selecting a flat clustering from the condensed tree.

Excess of mass ("eom") selects the clusters, none inside another, whose total stability is largest.
"leaf" selects the clusters that never split. With either method, a selected cluster that was born
below `cluster_selection_epsilon` is then replaced by its nearest ancestor that was not.
"""

from dataclasses import dataclass

import numpy as np

from rnggraph._runtime.arguments import (
    check_eps,
    check_min_cluster_size,
    one_of,
    true_or_false,
    whole_number,
)
from rnggraph._runtime.arrays import Flags, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.pickling import exported_by
from rnggraph.hierarchy.condense import Clusters
from rnggraph.hierarchy.labels import NOISE, label_rows, to_rows
from rnggraph.hierarchy.outliers import membership_probabilities
from rnggraph.neighbors.locations import Locations

METHODS = ("eom", "leaf")

# A parent that is exactly as stable as its children is selected, even if rounding makes its
# stability slightly smaller than their sum.
_TOLERANCE = 1 - 1e-12


@dataclass(frozen=True)
class SelectionRule:
    """The arguments of `Hierarchy.select`, checked and converted to built-in types."""

    min_cluster_size: int = 5
    method: str = "eom"
    allow_single_cluster: bool = False
    cluster_selection_epsilon: float = 0.0
    max_cluster_size: int | None = None

    def __post_init__(self) -> None:
        smallest, largest = check_min_cluster_size(self.min_cluster_size), self.max_cluster_size
        if largest is not None:
            largest = whole_number("max_cluster_size", largest, at_least=1)
        single = true_or_false("allow_single_cluster", self.allow_single_cluster)
        epsilon = check_eps(self.cluster_selection_epsilon, "cluster_selection_epsilon")
        object.__setattr__(self, "min_cluster_size", smallest)
        object.__setattr__(self, "method", one_of("method", self.method, METHODS))
        object.__setattr__(self, "allow_single_cluster", single)
        object.__setattr__(self, "cluster_selection_epsilon", epsilon)
        object.__setattr__(self, "max_cluster_size", largest)


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """A flat clustering: K clusters of the condensed tree, none of them inside another.

    Get one from `Hierarchy.select`.

    Attributes:
        labels: (n,) each row's label, or -1 for noise. Label 0 is the largest cluster, 1 the next
            largest, and so on; clusters of equal size are in the order of their first rows.
        probabilities: (n,) the strength of each row's membership of its cluster, from 0 to 1.
            Noise has 0.
        stabilities: (K,) the stability of each label's cluster.
        clusters: (K,) the number of each label's cluster in the condensed tree.
    """

    labels: Indices
    probabilities: Floats
    stabilities: Floats
    clusters: Indices

    def __repr__(self) -> str:
        return (
            f"<Selection: {len(self.clusters):,} clusters, "
            f"{np.count_nonzero(self.labels == NOISE):,} of {len(self.labels):,} points noise>"
        )


def select(clusters: Clusters, rule: SelectionRule, locations: Locations) -> Selection:
    """Select clusters by the rule, and give each row its label and probability."""
    selected = selected_clusters(clusters, rule)
    labels = np.empty(len(locations.of_row), np.int32)
    cluster_of_label = label_rows(selected, len(clusters.parent), locations, labels)
    probabilities = membership_probabilities(clusters, selected)
    return Selection(
        labels=labels,
        probabilities=to_rows(probabilities, locations, missing=0.0),
        stabilities=clusters.stability[cluster_of_label],
        clusters=cluster_of_label.astype(np.int32),
    )


def selected_clusters(clusters: Clusters, rule: SelectionRule) -> Indices:
    """(L,) the selected cluster that each location is in, or -1 for noise."""
    parent = clusters.parent
    if len(parent) == 0:
        return clusters.location_cluster
    # Mark every cluster that may be selected, then unmark those that the method rejects.
    chosen = np.ones(len(parent), bool)
    chosen[0] = rule.allow_single_cluster
    if rule.method == "leaf":
        chosen[parent[1:]] = False
    else:
        if rule.max_cluster_size is not None:
            chosen &= clusters.size <= min(rule.max_cluster_size, int(clusters.size[0]))
        _excess_of_mass(parent, clusters.stability, np.zeros(len(parent)), chosen)

    below_epsilon = clusters.birth_eps < rule.cluster_selection_epsilon
    if not rule.allow_single_cluster:
        below_epsilon &= parent != 0  # The root must not replace its children.
    topmost = np.empty(len(parent), np.int32)
    _topmost_chosen(parent, below_epsilon, chosen, topmost)
    selected = np.empty_like(clusters.location_cluster)
    _take(topmost, clusters.location_cluster, selected)
    return selected


@kernel
def _excess_of_mass(parent: Indices, stability: Floats, best_below: Floats, chosen: Flags) -> None:
    """Unmark each cluster that is less stable than the best selection among its descendants.

    `best_below` starts at 0, and receives the total stability of that selection. The descendants
    of a marked cluster stay marked: `_topmost_chosen` ignores them.
    """
    for cluster in range(len(parent) - 1, -1, -1):  # Children before their parents.
        chosen[cluster] &= stability[cluster] >= best_below[cluster] * _TOLERANCE
        if cluster > 0:
            best = stability[cluster] if chosen[cluster] else best_below[cluster]
            best_below[parent[cluster]] += best


@kernel
def _topmost_chosen(parent: Indices, below_epsilon: Flags, chosen: Flags, topmost: Indices) -> None:
    """Apply `cluster_selection_epsilon`, then find the topmost marked cluster at or above each.

    A marked cluster that was born below epsilon marks its parent. A mark that starts inside another
    marked cluster rises no higher than that cluster's own mark, so it changes nothing.
    """
    for cluster in range(len(parent) - 1, 0, -1):
        chosen[parent[cluster]] |= chosen[cluster] & below_epsilon[cluster]
    topmost[0] = 0 if chosen[0] else NOISE
    for cluster in range(1, len(parent)):
        above = topmost[parent[cluster]]
        topmost[cluster] = cluster if above == NOISE and chosen[cluster] else above


@kernel
def _take(values: Indices, indices: Indices, out: Indices) -> None:
    """`np.take`, without the int64 copy of the indices that it makes."""
    for position in range(len(indices)):
        out[position] = values[indices[position]]
