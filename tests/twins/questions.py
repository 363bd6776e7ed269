"""The questions, from a full distance matrix D. Points are rows, and eps may be infinite."""

from functools import cache

import numpy as np

from tests.twins import hierarchy, selection
from tests.twins.graph import mutual_reachability


def minimax(mrd):
    """(n, n) the least, over all chains between two rows, of the chain's largest weight."""
    for via in range(len(mrd)):
        mrd = np.minimum(mrd, np.maximum.outer(mrd[:, via], mrd[via]))
    return mrd


def ranked(values, a):
    """(row, value) for each row but a whose value is not 0, by falling value and then by row."""
    found = [(row, value) for row, value in enumerate(values.tolist()) if value and row != a]
    return sorted(found, key=lambda pair: -pair[1])


class Answers:
    """For a graph that holds the list `mpts`."""

    def __init__(self, D, mpts):
        self.mpts = mpts
        self.mrd = {m: mutual_reachability(D, m) for m in mpts}
        self.merge = {m: minimax(self.mrd[m]) for m in mpts}
        self.cut = cache(lambda m, eps: hierarchy.cut(self.mrd[m], eps))
        self.selected = cache(
            lambda m, size: selection.labels(
                selection.select(hierarchy.condense(self.mrd[m], size)), len(D)
            )
        )

    def with_point(self, a, m, eps):
        labels = self.cut(m, eps)
        return (labels == labels[a]) & (labels >= 0)

    def together_eps(self, rows, m):
        return self.merge[m][np.ix_(rows, rows)].max()

    def companions(self, a, eps):
        return ranked(np.max([m * self.with_point(a, m, eps) for m in self.mpts], axis=0), a)

    def co_membership(self, a, size):
        labels = np.array([self.selected(m, size) for m in self.mpts])
        return ranked(((labels == labels[:, [a]]) & (labels >= 0)).mean(axis=0), a)

    def cluster_count(self, m, eps, size):
        labels = self.cut(m, eps)
        return int((np.bincount(labels[labels >= 0]) >= size).sum())
