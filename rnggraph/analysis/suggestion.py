"""Ranking the mpts values: the best result is like the others, and leaves little as noise."""

import numpy as np
import pyarrow as pa

from rnggraph.analysis.cells import Cells, find_cells
from rnggraph.analysis.rand_index import rand_matrix
from rnggraph.analysis.selections import selected_cells
from rnggraph.arguments import check_min_cluster_size, whole_number
from rnggraph.arrays import Indices
from rnggraph.contents import Contents
from rnggraph.inputs.buffers import from_numpy
from rnggraph.threads import Workers


def suggest(
    contents: Contents, min_cluster_size: int, n_clusters: int | None, workers: Workers
) -> pa.Table:
    """A row for each mpts, best first, for the clusters that excess of mass selects.

    The columns are `mpts`, `score`, `agreement`, `clustered` and `clusters`. With `n_clusters`, the
    results nearest to that many clusters come first. Those that are all noise always come last.
    """
    smallest, wanted = check_min_cluster_size(min_cluster_size), _check_n_clusters(n_clusters)
    return _ranking(selected_cells(contents, smallest, workers), wanted, workers)


def rank_labels(
    contents: Contents, labels: Indices, n_clusters: int | None, workers: Workers
) -> pa.Table:
    """The same table for the (n, kmax) result of `Graph.labels`, however it was selected."""
    locations, wanted = contents.locations, _check_n_clusters(n_clusters)
    labellings = [column.take(locations.first_row) for column in labels.T]
    return _ranking(find_cells(labellings, locations.multiplicity), wanted, workers)


def best_mpts(contents: Contents, labels: Indices, workers: Workers) -> int | None:
    """The first of `rank_labels`, or None if every result is all noise."""
    best = rank_labels(contents, labels, None, workers).slice(0, 1).to_pylist()[0]
    return best["mpts"] if best["clusters"] else None


def _check_n_clusters(value: object) -> int | None:
    return None if value is None else min(whole_number("n_clusters", value, at_least=1), 2**62)


def _ranking(cells: Cells, n_clusters: int | None, workers: Workers) -> pa.Table:
    sizes = [np.bincount(labels + 1, cells.size)[1:] for labels in cells.labels]
    clusters = np.array([np.count_nonzero(size) for size in sizes], np.int64)
    clustered = np.array([size.sum() for size in sizes]) / cells.size.sum()
    agreement = rand_matrix(cells.labels, cells.size, workers).mean(axis=1)
    # Large mpts agree with each other on much noise; the square keeps them from winning by that.
    score = agreement * clustered**2
    miss = np.zeros_like(clusters) if n_clusters is None else np.abs(clusters - n_clusters)
    order = np.lexsort((-score, miss, clusters == 0))
    evidence = {
        "score": score,
        "agreement": agreement,
        "clustered": clustered,
        "clusters": clusters,
    }
    columns = [order + 1, *(values[order] for values in evidence.values())]
    return pa.Table.from_arrays(list(map(from_numpy, columns)), ["mpts", *evidence])
