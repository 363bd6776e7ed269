"""The score of every candidate of `choose`, from the distances between distinct points."""

import math
from typing import NamedTuple

import numpy as np
from sklearn.metrics import adjusted_rand_score

from tests.twins import hierarchy, selection
from tests.twins.graph import mutual_reachability


class Candidate(NamedTuple):
    setting: tuple
    labels: np.ndarray
    persistence: list


def dimension(distances):
    """For 20 points or more."""
    ranked = np.sort(distances, axis=1)
    far = min(16, max(4, len(distances) // 25))
    near = max(2, far // 4)
    growth = np.log(ranked[:, far - 1] / ranked[:, near - 1]).mean()
    return max(1, sum(1 / k for k in range(near - 1, far - 1)) / growth)


def candidates(distances):
    n, d = len(distances), dimension(distances)
    sizes = [round(size) for size in 5 * 2 ** (np.arange(40) / 2) if size <= n / 2.5]
    for mpts in (2, 4, 8, 16):
        mrd = mutual_reachability(distances, mpts)
        for size in sizes:
            clusters = hierarchy.condense(mrd, size)
            last = hierarchy.last_clusters(clusters)
            for method in ("eom", "leaf") if len(clusters) > 1 else ():
                picks = selection.select(clusters, method)
                ratios = [[p.birth_eps / last[row].leaves_at[row] for row in p.rows] for p in picks]
                persistence = [np.minimum(d * np.log(each), 5).mean() for each in ratios]
                yield Candidate((mpts, size, method), selection.labels(picks, n), persistence)


def agreement(a, b):
    """The adjusted Rand index on the points that both cluster; 0 if it is negative or 0 / 0."""
    both = (a >= 0) & (b >= 0)
    counts = {len(set(a[both])), len(set(b[both]))}
    return 0 if counts in ({1}, {both.sum()}) else max(0, adjusted_rand_score(a[both], b[both]))


def scores(distances):
    """For each (mpts, min_cluster_size, method) that gives clusters."""
    listed, result = list(candidates(distances)), {}
    votes = [np.mean([min(p / 2, 1) for p in c.persistence]) for c in listed]
    for (setting, labels, _), persistence in zip(listed, votes, strict=True):
        support = np.average([agreement(labels, c.labels) ** 4 for c in listed], weights=votes)
        clustered = labels[labels >= 0]
        balance = min(1, 2 * np.mean(clustered[:, None] != clustered))
        result[setting] = support * np.mean(labels >= 0) ** 2 * balance * math.sqrt(persistence)
    return result
