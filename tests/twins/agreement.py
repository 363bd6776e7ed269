"""The agreement of two hierarchies, from full matrices of mutual reachability."""

import numpy as np

from tests.twins.questions import minimax


def shared_sizes(mrd):
    """(n, n) the points in the smallest cluster that holds both rows. No row is missing."""
    merge = minimax(mrd)
    return np.array([np.sort(row).searchsorted(row, side="right") for row in merge])


def hierarchy_agreement(mrds):
    """(k, k) for k matrices."""
    n = len(mrds[0])
    sizes = [shared_sizes(mrd)[np.triu_indices(n, 1)] for mrd in mrds]
    return np.array([[1 - np.abs(a - b).mean() / n for b in sizes] for a in sizes])
