"""Ranking the mpts values: the best result is like the others, and leaves little as noise."""

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arguments import check_min_cluster_size, whole_number
from rnggraph._runtime.arrays import Indices
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.agreement import rand_matrix
from rnggraph.analysis.selections import LabelGroups, group_by_labels, selected_groups
from rnggraph.hierarchy.contents import Contents


def suggest(
    contents: Contents, min_cluster_size: int, n_clusters: int | None, workers: Workers
) -> pa.Table:
    """A row for each mpts, best first, for the clusters that excess of mass selects.

    The columns are `mpts`, `score`, `agreement`, `clustered` and `clusters`. With `n_clusters`, the
    results nearest to that many clusters come first. Those that are all noise always come last.
    """
    smallest = check_min_cluster_size(min_cluster_size)
    if n_clusters is not None:
        n_clusters = min(whole_number("n_clusters", n_clusters, at_least=1), 2**62)
    return _ranking(selected_groups(contents, smallest, workers), n_clusters, workers)


def first_choice(cells: LabelGroups, workers: Workers) -> int:
    """The best mpts, given the labels of every mpts, however they were selected."""
    return int(_ranking(cells, None, workers)["mpts"][0].as_py())


def best_mpts(contents: Contents, labels: Indices, workers: Workers) -> int | None:
    """The same for the (n, kmax) result of `Graph.labels`, or None if that is all noise."""
    _, first_row, multiplicity = contents.locations
    cells = group_by_labels([column.take(first_row) for column in labels.T], multiplicity)
    return first_choice(cells, workers) if cells.labels.max() >= 0 else None


def _ranking(cells: LabelGroups, n_clusters: int | None, workers: Workers) -> pa.Table:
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
