"""The distances that an approximate graph knows, as a full matrix with infinity for the others."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from tests.twins.graph import first_rows


def listed(indices):
    """(n, n) which pairs of rows are in a list, from either end."""
    known = np.eye(len(indices), dtype=bool)
    for row, others in enumerate(indices):
        for other in others[others >= 0]:
            known[row, other] = known[other, row] = True
    return known


def without_data(indices, distances):
    D = np.where(np.eye(len(indices)), 0.0, np.inf)
    for (row, slot), other in np.ndenumerate(indices):
        if other >= 0:
            D[row, other] = D[other, row] = min(D[row, other], max(distances[row, slot], 0))
    return D


def with_data(indices, D, kmax):
    """From the true distances D. Equal rows share their pairs. Ties are broken by row."""
    known = listed(indices) & np.isfinite(D)
    same = np.zeros(known.shape)
    first = first_rows(D)
    same[list(first), list(first.values())] = 1
    same = same @ same.T

    def shared(known):
        return same @ (known | known.T) @ same > 0

    known = shared(known)
    locations = np.array(sorted(set(first.values())))
    for row in locations[known[locations].sum(axis=1) < kmax]:
        known[row, locations[np.argsort(D[row, locations])[:kmax]]] = True
    known = shared(known)
    while True:
        _, component = connected_components(known)
        between = np.where(component[:, None] != component, D, np.inf)
        if np.isinf(between).all():
            return np.where(known, D, np.inf)
        known[np.unravel_index(between.argmin(), D.shape)] = True
        known = shared(known)
