"""Flat clusters, membership probabilities and GLOSH, from the clusters of the twin `condense`."""

import math

import numpy as np

from tests.twins.hierarchy import density, last_clusters, numbered


def excess_of_mass(cluster, allow_root, max_size):
    """The best total stability within a cluster, and the clusters that give it."""
    below = [excess_of_mass(child, allow_root, max_size) for child in cluster.children]
    total = math.fsum(stability for stability, _ in below)
    allowed = (allow_root or cluster.parent is not None) and len(cluster.rows) <= max_size
    if allowed and cluster.stability >= total * (1 - 1e-12):
        return cluster.stability, [cluster]
    return total, [pick for _, picks in below for pick in picks]


def lifted(cluster, epsilon, allow_root):
    while cluster.birth_eps < epsilon and (allow_root or cluster.parent.parent is not None):
        cluster = cluster.parent
    return cluster


def select(
    clusters,
    method="eom",
    allow_single_cluster=False,
    cluster_selection_epsilon=0.0,
    max_cluster_size=None,
):
    """The selected clusters, in the order of their labels."""
    if not clusters:
        return []
    if method == "eom":
        _, picks = excess_of_mass(clusters[0], allow_single_cluster, max_cluster_size or math.inf)
    else:
        candidates = clusters if allow_single_cluster else clusters[1:]
        picks = [cluster for cluster in candidates if not cluster.children]
    picks = {lifted(pick, cluster_selection_epsilon, allow_single_cluster) for pick in picks}
    outer = [pick for pick in picks if not any(pick.rows < other.rows for other in picks)]
    return sorted(outer, key=lambda pick: (-len(pick.rows), min(pick.rows)))


def labels(picks, n):
    return numbered([pick.rows for pick in picks], n)


def share_of_peak(eps, all_eps):
    """min(lambda, L) / L, where L is the largest finite lambda of `all_eps`; 1 if there is none."""
    peak = max((density(other) for other in all_eps if other > 0), default=None)
    return 1.0 if peak is None else min(density(eps), peak) / peak


def probabilities(clusters, picks, n):
    last, result = last_clusters(clusters), np.zeros(n)
    for pick in picks:
        exits = set(pick.leaves_at.values())
        for row in pick.rows:
            result[row] = share_of_peak(last[row].leaves_at[row], exits)
    return result


def outlier_scores(clusters, n):
    last, scores = last_clusters(clusters), np.ones(n)
    point_eps = {row: cluster.leaves_at[row] for row, cluster in last.items()}
    exits = {cluster: {point_eps[row] for row in cluster.rows} for cluster in clusters}
    for row, cluster in last.items():
        scores[row] = 1 - share_of_peak(point_eps[row], exits[cluster])
    return scores
