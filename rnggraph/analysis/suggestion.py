"""Ranking the mpts values: the best result is the most typical one that leaves little as noise."""

from functools import partial

import numpy as np
import pyarrow as pa

from rnggraph.analysis.cells import Cells, find_cells
from rnggraph.analysis.rand_index import rand_matrix
from rnggraph.analysis.selections import selected_locations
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
    results nearest to that many clusters come first.
    """
    smallest, wanted = check_min_cluster_size(min_cluster_size), _check_n_clusters(n_clusters)
    select = partial(selected_locations, contents, min_cluster_size=smallest)
    labellings = list(workers.map(None, select, range(1, len(contents.trees) + 1)))
    return _ranking(find_cells(labellings, contents.locations.multiplicity), wanted, workers)


def rank_labels(
    contents: Contents, labels: Indices, n_clusters: int | None, workers: Workers
) -> pa.Table:
    """The same table for the (n, kmax) result of `Graph.labels`, however it was selected."""
    locations, wanted = contents.locations, _check_n_clusters(n_clusters)
    labellings = [column.take(locations.first_row) for column in labels.T]
    return _ranking(find_cells(labellings, locations.multiplicity), wanted, workers)


def _check_n_clusters(value: object) -> int | None:
    return None if value is None else min(whole_number("n_clusters", value, at_least=1), 2**62)


def _ranking(cells: Cells, n_clusters: int | None, workers: Workers) -> pa.Table:
    labellings, size = cells.labels, cells.size
    mpts = np.arange(1, len(labellings) + 1)
    tallies = [np.bincount(labels + 1, size)[1:] for labels in labellings]
    clusters = np.array([np.count_nonzero(tally) for tally in tallies])
    clustered = np.array([tally.sum() for tally in tallies]) / size.sum()
    agreement = np.average(rand_matrix(labellings, size, workers), axis=1, weights=1 / mpts)
    score = agreement * clustered
    miss = np.abs(clusters - n_clusters) if n_clusters else np.zeros_like(mpts)
    order = np.lexsort((-score, miss, clusters == 0))
    columns = {
        "mpts": mpts,
        "score": score,
        "agreement": agreement,
        "clustered": clustered,
        "clusters": clusters,
    }
    return pa.Table.from_arrays([from_numpy(c[order]) for c in columns.values()], list(columns))
