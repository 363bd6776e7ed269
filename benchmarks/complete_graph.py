"""The paper's baseline: shared neighbours, then Prim on the complete graph for each mpts."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from sklearn.neighbors import NearestNeighbors


def tree_weights(X: np.ndarray, mpts: range, threads: int) -> list[float]:
    """The total weight of each minimum spanning tree."""
    core = NearestNeighbors(n_neighbors=mpts[-1]).fit(X).kneighbors(X)[0]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda m: _prim(X.T.copy(), core[:, m - 1] ** 2), mpts))


@numba.njit(nogil=True, cache=True)
def _prim(columns: np.ndarray, core: np.ndarray) -> float:
    """On squares. Points outside the tree are kept at the front, so the loops are vectorised."""
    best, square = np.full(len(core), np.inf), np.empty(len(core))
    total, added = 0.0, 0
    for outside in range(len(core) - 1, 0, -1):
        point, own_core = columns[:, added].copy(), core[added]
        columns[:, added] = columns[:, outside]
        core[added], best[added] = core[outside], best[outside]
        square[:outside] = 0.0
        for j in range(len(point)):
            column, value = columns[j], point[j]
            for i in range(outside):
                square[i] += (column[i] - value) ** 2
        for i in range(outside):
            best[i] = min(best[i], max(square[i], core[i], own_core))
        added = np.argmin(best[:outside])
        total += np.sqrt(best[added])
    return total
