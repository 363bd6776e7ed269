"""How firmly each point belongs to its cluster: GLOSH outlier scores and membership probabilities.

Both divide a point's λ = 1 / eps, taken where it leaves its last cluster, by the largest λ of a
cluster. GLOSH is defined by Campello, Moulavi, Zimek and Sander (ACM TKDD, 2015).

Only a finite λ counts as a cluster's largest. Duplicates can stay in a cluster down to eps 0, where
λ is infinite, and dividing by that would give 0 for every other point of the cluster.
"""

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph.hierarchy.condense import Clusters
from rnggraph.hierarchy.labels import NOISE


def glosh(clusters: Clusters) -> Floats:
    """(L,) 1 - λ / max λ, where max λ is over the location's last cluster and its descendants."""
    if len(clusters.parent) == 0:
        return np.zeros(len(clusters.location_eps))
    max_lambda = _max_lambda(clusters)
    _include_descendants(clusters.parent, max_lambda)
    return 1.0 - _lambda_ratio(clusters.location_eps, max_lambda[clusters.location_cluster])


def membership_probabilities(clusters: Clusters, selected: Indices) -> Floats:
    """(L,) λ / max λ, where max λ is that at which the selected cluster dies; 0 for noise.

    `selected` is the (L,) selected cluster of each location, or -1.
    """
    probabilities = np.zeros(len(selected))
    member = selected != NOISE
    if member.any():
        at_death = _lambda(clusters.death_eps)
        max_lambda = np.where(np.isfinite(at_death), at_death, _max_lambda(clusters))
        eps = clusters.location_eps[member]
        probabilities[member] = _lambda_ratio(eps, max_lambda[selected[member]])
    return probabilities


def _lambda(eps: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return 1.0 / eps


def _max_lambda(clusters: Clusters) -> Floats:
    """(C,) the largest finite λ among the locations whose last cluster this is; 0 if none is."""
    lambdas = _lambda(clusters.location_eps)
    largest = np.zeros(len(clusters.parent))
    np.maximum.at(largest, clusters.location_cluster, np.where(np.isfinite(lambdas), lambdas, 0.0))
    return largest


def _lambda_ratio(eps: Floats, max_lambda: Floats) -> Floats:
    """λ / max λ for each eps, capped at 1. It is also 1 where max λ is 0."""
    ratio = np.ones(len(eps))
    np.divide(np.minimum(_lambda(eps), max_lambda), max_lambda, out=ratio, where=max_lambda > 0)
    return ratio


@kernel
def _include_descendants(parent: Indices, max_lambda: Floats) -> None:
    for cluster in range(len(parent) - 1, 0, -1):  # Children before their parents.
        max_lambda[parent[cluster]] = max(max_lambda[parent[cluster]], max_lambda[cluster])
