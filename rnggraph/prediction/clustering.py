"""A selection as scikit-learn makes it, which differs from `Hierarchy.select` only at the root."""

from typing import NamedTuple

import numpy as np

from rnggraph.analysis.selections import cells_of_every_mpts, condensed
from rnggraph.analysis.suggestion import first_choice
from rnggraph.arrays import Floats, Indices
from rnggraph.graph import Graph
from rnggraph.hierarchy.condensed import renumbered
from rnggraph.hierarchy.condensing import Clusters
from rnggraph.hierarchy.numbering import NOISE, to_rows
from rnggraph.hierarchy.selection import SelectionRule, select, selected_clusters
from rnggraph.threads import Workers


class Clustering(NamedTuple):
    """K clusters of n rows.

    Attributes:
        labels: (n,) each row's cluster, or -1.
        probabilities: (n,) how firmly it belongs there.
        point_eps: (n,) as in the condensed tree.
        reach: (K,) whatever joins a member below this eps is in the cluster.
    """

    labels: Indices
    probabilities: Floats
    point_eps: Floats
    reach: Floats


def flat_clustering(graph: Graph, mpts: int, rule: SelectionRule) -> Clustering:
    """Apply a rule to one of the graph's hierarchies."""
    locations = graph._contents.locations
    clusters = renumbered(condensed(graph._contents, mpts, rule.min_cluster_size))
    selection = select(clusters, rule, locations)
    point_eps = to_rows(clusters.location_eps, locations, missing=np.inf)
    if 0 not in selection.clusters:
        births = clusters.birth_eps[selection.clusters]
        return Clustering(selection.labels, selection.probabilities, point_eps, births)
    eps = _reach_of_root(clusters, rule)
    kept = point_eps <= eps
    return Clustering(
        np.where(kept, selection.labels, NOISE),
        np.where(kept, selection.probabilities, 0.0),
        point_eps,
        np.full(int(kept.any()), np.nextafter(eps, np.inf)),
    )


def suggested_mpts(graph: Graph, rule: SelectionRule, workers: Workers) -> int:
    """The mpts whose `flat_clustering` is best by the rule of `Graph.suggest`."""

    def label(mpts: int) -> Indices:
        clusters = condensed(graph._contents, mpts, rule.min_cluster_size)
        selected = selected_clusters(clusters, rule)
        if selected[0] == 0:  # The root holds every location.
            selected[clusters.location_eps > _reach_of_root(clusters, rule)] = NOISE
        return selected

    return first_choice(cells_of_every_mpts(graph._contents, label, workers), workers)


def _reach_of_root(clusters: Clusters, rule: SelectionRule) -> float:
    """The root is born at infinity, so it would take any outlier.

    As in scikit-learn it keeps the points that last to `cluster_selection_epsilon`, or without one
    to its own end.
    """
    heaviest_edge = max(clusters.death_eps[0], clusters.location_eps.max())
    return float(min(rule.cluster_selection_epsilon or clusters.death_eps[0], heaviest_edge))
