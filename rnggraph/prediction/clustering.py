"""A selection as scikit-learn makes it, which differs from `Hierarchy.select` only at the root."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.graph import Graph
from rnggraph.hierarchy.numbering import NOISE
from rnggraph.hierarchy.selection import SelectionRule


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
    """Apply a rule to one of the graph's hierarchies.

    The root is born at infinity, so it would take any outlier. As in scikit-learn it keeps the
    points that last to `cluster_selection_epsilon`, or without one to its own end.
    """
    hierarchy = graph.hierarchy(mpts)
    selection, tree = hierarchy.select(**asdict(rule)), hierarchy.condense(rule.min_cluster_size)
    if 0 not in selection.clusters:
        births = tree.birth_eps[selection.clusters]
        return Clustering(selection.labels, selection.probabilities, tree.point_eps, births)
    heaviest_edge = max(tree.death_eps[0], tree.point_eps[selection.labels != NOISE].max())
    eps = min(rule.cluster_selection_epsilon or tree.death_eps[0], heaviest_edge)
    kept = tree.point_eps <= eps
    return Clustering(
        np.where(kept, selection.labels, NOISE),
        np.where(kept, selection.probabilities, 0.0),
        tree.point_eps,
        np.full(int(kept.any()), np.nextafter(eps, np.inf)),
    )
