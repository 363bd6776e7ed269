"""Choosing a flat clustering from the condensed tree."""

from dataclasses import dataclass

import numpy as np

from rnggraph._runtime.arguments import check_eps, check_min_cluster_size, one_of, whole_number
from rnggraph._runtime.arrays import Flags, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.pickling import exported_by
from rnggraph.errors import InputError
from rnggraph.hierarchy.condense import Clusters, density, peak_density, share_of_peak
from rnggraph.hierarchy.labels import NOISE, label_rows, to_rows
from rnggraph.neighbors.locations import Locations

METHODS = ("eom", "leaf")

# A parent as stable as its children is kept, even where rounding puts it a hair below them.
_TIE = 1 - 1e-12


@dataclass(frozen=True)
class SelectionRule:
    """The arguments of `Hierarchy.select`, checked and in their plain types."""

    min_cluster_size: int = 5
    method: str = "eom"
    allow_single_cluster: bool = False
    cluster_selection_epsilon: float = 0.0
    max_cluster_size: int | None = None

    def __post_init__(self) -> None:
        smallest, largest = check_min_cluster_size(self.min_cluster_size), self.max_cluster_size
        if largest is not None:
            largest = whole_number("max_cluster_size", largest, at_least=1)
        if not isinstance(self.allow_single_cluster, bool | np.bool_):
            raise InputError(
                f"allow_single_cluster must be True or False, not {self.allow_single_cluster!r}"
            )
        epsilon = check_eps(self.cluster_selection_epsilon, "cluster_selection_epsilon")
        object.__setattr__(self, "min_cluster_size", smallest)
        object.__setattr__(self, "method", one_of("method", self.method, METHODS))
        object.__setattr__(self, "allow_single_cluster", bool(self.allow_single_cluster))
        object.__setattr__(self, "cluster_selection_epsilon", epsilon)
        object.__setattr__(self, "max_cluster_size", largest)


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """A flat clustering: K clusters of the condensed tree, none of them inside another.

    Attributes:
        labels: (n,) each row's cluster, counted from 0 by falling size and then by first row;
            -1 for noise.
        probabilities: (n,) how firmly each row belongs to its cluster, up to 1; 0 for noise.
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
    """Apply a rule, and spread the outcome over the rows."""
    selected = selected_clusters(clusters, rule)
    labels = np.empty(len(locations.of_row), np.int32)
    ranked = label_rows(selected, len(clusters.parent), locations, labels)
    return Selection(
        labels=labels,
        probabilities=to_rows(_probabilities(clusters, selected), locations, missing=0.0),
        stabilities=clusters.stability[ranked],
        clusters=ranked.astype(np.int32),
    )


def selected_clusters(clusters: Clusters, rule: SelectionRule) -> Indices:
    """(L,) the selected cluster that each location is in, or -1."""
    parent = clusters.parent
    if len(parent) == 0:
        return clusters.location_cluster
    picked = np.ones(len(parent), bool)
    picked[0] = rule.allow_single_cluster
    if rule.method == "leaf":
        picked[parent[1:]] = False
    else:
        if rule.max_cluster_size is not None:
            picked &= clusters.size <= min(rule.max_cluster_size, int(clusters.size[0]))
        _keep_excess_of_mass(parent, clusters.stability, np.zeros(len(parent)), picked)

    too_fine = clusters.birth_eps < rule.cluster_selection_epsilon
    if not rule.allow_single_cluster:
        too_fine &= parent != 0
    outermost = np.empty(len(parent), np.int32)
    _settle(parent, too_fine, picked, outermost)
    return outermost.take(clusters.location_cluster)


def _probabilities(clusters: Clusters, selected: Indices) -> Floats:
    probabilities = np.zeros(len(selected))
    member = selected != NOISE
    if member.any():
        at_death = density(clusters.death_eps)  # The points of its children leave a cluster here.
        peak = np.where(np.isfinite(at_death), at_death, peak_density(clusters))
        probabilities[member] = share_of_peak(clusters.location_eps[member], peak[selected[member]])
    return probabilities


@kernel
def _keep_excess_of_mass(parent: Indices, stability: Floats, below: Floats, picked: Flags) -> None:
    """Unpick each cluster that is less stable than the best choice among its descendants."""
    for cluster in range(len(parent) - 1, -1, -1):
        picked[cluster] &= stability[cluster] >= below[cluster] * _TIE
        if cluster > 0:
            below[parent[cluster]] += stability[cluster] if picked[cluster] else below[cluster]


@kernel
def _settle(parent: Indices, too_fine: Flags, picked: Flags, outermost: Indices) -> None:
    """Pass each pick that is too fine to its parent, then find each cluster's outermost pick.

    A pick inside another rises no further than that one does, so it does no harm.
    """
    for cluster in range(len(parent) - 1, 0, -1):
        picked[parent[cluster]] |= picked[cluster] & too_fine[cluster]
    outermost[0] = 0 if picked[0] else NOISE
    for cluster in range(1, len(parent)):
        above = outermost[parent[cluster]]
        outermost[cluster] = cluster if above == NOISE and picked[cluster] else above
