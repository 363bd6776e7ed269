"""The paper's Algorithm 1 on distinct points, with sets as arrays of rows."""

import numpy as np

from tests.twins.graph import core_distances, mutual_reachability

NORMS = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}


def supergraphs(X, D, metric, kmax):
    """The edge sets of RNG** and RNG*."""
    core, mrd = core_distances(D, kmax), mutual_reachability(D, kmax)

    def ball(rows):
        low, high = X[rows].min(axis=0), X[rows].max(axis=0)
        return (low + high) / 2, np.linalg.norm((high - low) / 2, NORMS[metric])

    def halves(rows):
        values = X[rows, np.argmax(np.ptp(X[rows], axis=0))]
        lower = values <= (values.min() + values.max()) / 2
        return rows[lower], rows[~lower]

    def pairs_between(A, B):
        (centre_a, radius_a), (centre_b, radius_b) = ball(A), ball(B)
        gap = np.linalg.norm(centre_a - centre_b, NORMS[metric]) - radius_a - radius_b
        within = max(2 * radius_a, 2 * radius_b, *core[A], *core[B])
        # Under manhattan a gap often *is* a core distance. Such a tie does not separate.
        if len(A) == len(B) == 1 or gap > within + 1e-12:
            return [(A, B)]
        larger, smaller = (A, B) if radius_a >= radius_b else (B, A)
        return [pair for half in halves(larger) for pair in pairs_between(half, smaller)]

    def pairs_within(rows):
        if len(rows) == 1:
            return []
        A, B = halves(rows)
        return pairs_between(A, B) + pairs_within(A) + pairs_within(B)

    closest = set()
    for A, B in pairs_within(np.arange(len(X))):
        block = mrd[np.ix_(A, B)]
        mutual = (block == block.min(axis=0)) & (block == block.min(axis=1, keepdims=True))
        closest |= {tuple(sorted((int(A[i]), int(B[j])))) for i, j in np.argwhere(mutual)}

    def blocked(a, b):
        near = (D[a] <= core[a]) | (D[b] <= core[b])
        return (np.maximum(mrd[a], mrd[b])[near] < mrd[a, b]).any()

    return closest, {edge for edge in closest if not blocked(*edge)}
