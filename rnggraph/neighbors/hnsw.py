"""Approximate neighbour lists for `exact=False`, from faiss's HNSW index.

faiss builds the same index on any number of threads, so the lists do not depend on `n_jobs`.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Floats32, Indices
from rnggraph._runtime.imports import from_extra, lazy_import
from rnggraph._runtime.workers import Workers, row_blocks
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.metrics import L1, L2, L_MAX

_LINKS = 16  # HNSW's M.
# On text embeddings, time spent on the index lowers the error more than time spent on the queries.
_EF_CONSTRUCTION = 56
_ROWS_PER_STEP = 2**14
_MOST_OUTLIERS, _OUTLIER_RATIO = 256, 10
# One byte for each coordinate is quicker and smaller than float32. It is used only if the rounding
# error is small beside the distance to the last neighbour, for nearly all locations.
_FEWEST_DIMENSIONS_FOR_BYTES, _ERRORS_TO_LAST_NEIGHBOUR, _NEARLY_ALL = 64, 8, 0.98


def import_faiss() -> Any:
    """The faiss module, or an error that names the extra which installs it."""
    need = "exact=False (--approximate) needs faiss"
    with lazy_import(), from_extra("faiss", "approximate", need):
        import faiss
    return faiss


def hnsw_lists(space: Space, k: int, workers: Workers) -> Indices:
    """(L, k) locations near each location, usually with itself, and -1 where too few were found."""
    faiss, points = import_faiss(), space.points
    threads_before = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(workers.threads)
    try:
        # The locations are in the order of their hashes, so the first are a random sample.
        centre = np.median(points[:1024], axis=0)
        if space.norm == L2 and points.shape[1] >= _FEWEST_DIMENSIONS_FOR_BYTES:
            low, high = points.min(axis=0), points.max(axis=0)
            index = faiss.IndexHNSWSQ(len(centre), faiss.ScalarQuantizer.QT_8bit, _LINKS)
            index.train((np.array([low, high]) - centre).astype(np.float32))
            lists, last_rdist = _search(index, space, centre, k, workers)
            squared_error = np.square((high - low) / 255).sum() / 12
            if np.mean(last_rdist > _ERRORS_TO_LAST_NEIGHBOUR**2 * squared_error) >= _NEARLY_ALL:
                return lists
        norm = {L1: faiss.METRIC_L1, L2: faiss.METRIC_L2, L_MAX: faiss.METRIC_Linf}[space.norm]
        index = faiss.IndexHNSWFlat(len(centre), _LINKS, norm)
        return _search(index, space, centre, k, workers)[0]
    finally:
        faiss.omp_set_num_threads(threads_before)


def _search(
    index: Any, space: Space, centre: Floats, k: int, workers: Workers
) -> tuple[Indices, Floats32]:
    """Fill an empty index and query it. Also return each list's last reduced distance."""
    count, knn = len(space.points), import_faiss().knn
    blocks = row_blocks(count, _ROWS_PER_STEP)

    def vectors(rows: Counts) -> Floats32:
        return (space.points[rows] - centre).astype(np.float32)

    def steps(stage: str, order: Counts) -> Iterator[Counts]:
        for done, (start, stop) in enumerate(blocks):
            workers.report(stage, done, len(blocks))
            yield order[start:stop]
        workers.report(stage, len(blocks), len(blocks))

    index.hnsw.efConstruction, index.hnsw.efSearch = _EF_CONSTRUCTION, k + 4
    # Queries that are near the same sampled location run together, as they share cached memory.
    sample, nearest = vectors(np.arange(math.isqrt(count))), np.empty(count, np.int64)
    for rows in steps("index", np.arange(count)):
        block = vectors(rows)
        index.add(block)
        nearest[rows] = knn(block, sample, 1)[1][:, 0]
    lists, last_rdist = np.empty((count, k), np.int32), np.empty(count, np.float32)
    for rows in steps("neighbours", np.argsort(nearest, kind="stable")):
        rdists, lists[rows] = index.search(vectors(rows), k)
        last_rdist[rows] = rdists[:, -1]

    # HNSW often misses the neighbours of far outliers, and theirs are the heaviest MST edges.
    rows = np.argsort(last_rdist, kind="stable")[-_MOST_OUTLIERS:]
    rows = rows[last_rdist[rows] / _OUTLIER_RATIO > np.median(last_rdist)]
    if len(rows):
        lists[rows] = index.storage.search(vectors(rows), k)[1]
    return lists, last_rdist
