"""The estimator's labels, for old points and new, from full matrices of distances."""

import math

import numpy as np

from tests.twins import hierarchy, selection


def members(clusters, **options):
    """For each label: its rows, and the largest eps at which the cluster takes a point in."""
    picks = selection.select(clusters, **options)
    if picks != clusters[:1] or not picks:
        return [(pick.rows, math.nextafter(pick.birth_eps, 0)) for pick in picks]
    root, last = picks[0], hierarchy.last_clusters(clusters)
    eps = options.get("cluster_selection_epsilon") or root.death_eps
    rows = {row for row in root.rows if last[row].leaves_at[row] <= eps}
    return [(rows, min(eps, max(root.leaves_at.values())))] if rows else []


def labels(selected, n):
    return hierarchy.numbered([rows for rows, _ in selected], n)


def predict(to_training, core, mpts, clusters, selected):
    """Labels from (q, n) distances to the training points, whose core distances are given."""
    entry = {row: last.leaves_at[row] for row, last in hierarchy.last_clusters(clusters).items()}
    owner = {row: (label, limit) for label, (rows, limit) in enumerate(selected) for row in rows}
    placed = []
    for distances in to_training.tolist():
        own_core, offers = sorted(distances)[mpts - 1], []
        for row in entry:
            eps = max(own_core, core[row], distances[row], entry[row])
            label, limit = owner.get(row, (-1, 0))
            offers.append((eps, distances[row], label if eps <= limit else -1))
        placed.append(min(offers)[2] if offers else -1)
    return np.array(placed)
