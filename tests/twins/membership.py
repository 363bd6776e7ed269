"""Exemplars, prediction and soft membership for any labels, from full matrices of distances."""

import math

import numpy as np

from tests.twins import hierarchy, prediction
from tests.twins.graph import core_distances, mutual_reachability


class Clusters:
    """`labels` count from 0, and are -1 for noise and missing rows."""

    def __init__(self, D, labels, mpts, min_cluster_size):
        self.D, self.labels, self.mpts = D, labels, mpts
        self.core, mrd = core_distances(D, mpts), mutual_reachability(D, mpts)
        self.tree = hierarchy.condense(mrd, min(min_cluster_size, np.isfinite(self.core).sum()))
        last = hierarchy.last_clusters(self.tree)
        self.eps = {row: cluster.leaves_at[row] for row, cluster in last.items()}
        self.exemplars, self.dense, self.limits = [], [], []
        for label in range(labels.max() + 1):
            rows = np.flatnonzero(labels == label).tolist()
            every = [self.eps[row] for row in rows]
            peaks = [r for r in rows if not last[r].children and self.eps[r] == last[r].death_eps]
            peaks = peaks or [row for row in rows if self.eps[row] == min(every)]
            self.exemplars.append(sorted(peaks, key=lambda r: (self.eps[r], self.core[r], r)))
            meets = mrd[np.ix_(rows, labels != label)].min(initial=math.inf)
            meets = meets if meets < math.inf else 0
            least = min((eps for eps in every if eps > 0), default=meets)
            self.dense.append(max(least, *(self.eps[row] for row in peaks)))
            self.limits.append((rows, max(math.nextafter(meets, 0), *every)))

    def strength(self, label, eps):
        return 1.0 if eps <= self.dense[label] else self.dense[label] / eps

    def place(self, to_training):
        labels = prediction.predict(to_training, self.core, self.mpts, self.tree, self.limits)
        eps = [
            min(max(sorted(d)[self.mpts - 1], self.eps[row], d[row]) for row in self.eps)
            for d in to_training.tolist()
        ]
        return labels, eps

    def predict(self, to_training):
        labels, eps = self.place(to_training)
        pairs = zip(labels, eps, strict=True)
        return labels, [self.strength(label, e) if label >= 0 else 0 for label, e in pairs]

    def membership(self, to_training=None):
        if to_training is None:
            to_training, labels = self.D, self.labels
            every = [self.eps.get(row, math.inf) for row in range(len(labels))]
        else:
            labels, every = self.place(to_training)
        result = np.zeros((len(labels), len(self.exemplars)))
        for row, (own, eps) in enumerate(zip(labels, every, strict=True)):
            if eps < math.inf and self.exemplars:
                d = np.array([to_training[row, rows].min() for rows in self.exemplars])
                if own >= 0:
                    d[own] = 0
                weight = 1 / (eps + d) ** 2 if (eps + d).all() else eps + d == 0
                strength = self.strength(own if own >= 0 else d.argmin(), eps)
                result[row] = strength * weight / weight.sum()
        return result
