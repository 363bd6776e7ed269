"""The ranking of mpts and the consensus, from their definitions, on labellings of points."""

from collections import Counter

import numpy as np
from sklearn.metrics import adjusted_rand_score


def evidence(labellings):
    """The columns of the ranking, by rising mpts."""
    agreement = np.array([[adjusted_rand_score(a, b) for b in labellings] for a in labellings])
    clustered = np.array([np.mean(labels >= 0) for labels in labellings])
    return {
        "score": agreement.mean(axis=1) * clustered**2,
        "agreement": agreement.mean(axis=1),
        "clustered": clustered,
        "clusters": np.array([len(set(labels) - {-1}) for labels in labellings]),
    }


def clusters_of(labels):
    return [frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels) - {-1}]


def jaccard(a, b):
    return len(a & b) / len(a | b)


def consensus(labellings, min_cluster_size):
    """The clusters as a set of sets of points, and each point's confidence."""
    pool = [cluster for labels in labellings for cluster in clusters_of(labels)]
    matches = {a: [b for b in pool if jaccard(a, b) > 0.5] for a in set(pool)}
    support = {a: np.cumsum([jaccard(a, b) for b in matches[a]])[-1] for a in matches}

    kept = []
    for a in sorted(pool, key=lambda a: (-support[a], -len(a))):
        apart = all(len(a & b) <= min(len(a), len(b)) / 2 for b in kept)
        if apart and support[a] >= min(4, len(labellings) / 4):
            kept.append(a)

    members, confidence = {a: {} for a in kept}, np.zeros(len(labellings[0]))
    for point in range(len(confidence)):
        votes = Counter(a for a in kept for b in matches[a] if point in b).most_common()
        if len(votes) == 1 or (votes and votes[0][1] > votes[1][1]):
            members[votes[0][0]][point] = votes[0][1] / len(labellings)
    large = [shares for shares in members.values() if len(shares) >= min_cluster_size]
    for shares in large:
        confidence[list(shares)] = list(shares.values())
    return set(map(frozenset, large)), confidence
