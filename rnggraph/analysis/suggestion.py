"""Ranking the values of mpts by the flat clusterings that they give.

A clustering scores well if it agrees with those of the other mpts and leaves few points as noise.
docs/choosing-mpts.md says how well this rule does on data with known clusters.
"""

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arguments import check_min_cluster_size, whole_number
from rnggraph._runtime.arrays import Indices
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.agreement import rand_matrix
from rnggraph.analysis.collapse import warn_of_collapse
from rnggraph.analysis.selections import LabelGroups, group_by_labels, selected_groups
from rnggraph.hierarchy.contents import Contents


def suggest(
    contents: Contents, min_cluster_size: int, n_clusters: int | None, workers: Workers
) -> pa.Table:
    """A table with a row for each mpts, best first. Clusters are selected by excess of mass.

    The columns are `mpts`, `score`, `agreement`, `clustered` and `clusters`. With `n_clusters`, the
    results nearest to that many clusters come first. Those that are all noise always come last.
    """
    min_cluster_size = check_min_cluster_size(min_cluster_size)
    if n_clusters is not None:
        n_clusters = min(whole_number("n_clusters", n_clusters, at_least=1), 2**62)
    groups = selected_groups(contents, min_cluster_size, workers)
    ranking = _ranking(groups, n_clusters, workers)
    if n_clusters is None:
        best = ranking["mpts"][0].as_py()
        warn_of_collapse(contents, groups, groups.labels[best - 1], f"the suggested mpts, {best},")
    return ranking


def first_choice(groups: LabelGroups, workers: Workers) -> int:
    """The mpts that ranks first, given the labels of every mpts under any method of selection."""
    return int(_ranking(groups, None, workers)["mpts"][0].as_py())


def best_mpts(contents: Contents, labels: Indices, workers: Workers) -> int | None:
    """`first_choice` for the (n, kmax) result of `Graph.labels`, or None if that is all noise."""
    _, first_row, multiplicity = contents.locations
    groups = group_by_labels([column.take(first_row) for column in labels.T], multiplicity)
    return first_choice(groups, workers) if groups.labels.max() >= 0 else None


def _ranking(groups: LabelGroups, n_clusters: int | None, workers: Workers) -> pa.Table:
    sizes = [np.bincount(labels + 1, groups.size)[1:] for labels in groups.labels]
    clusters = np.array([np.count_nonzero(size) for size in sizes], np.int64)
    clustered = np.array([size.sum() for size in sizes]) / groups.size.sum()
    agreement = rand_matrix(groups.labels, groups.size, workers).mean(axis=1)
    # Large mpts agree with each other because they share much noise. The square offsets that.
    score = agreement * clustered**2
    off_target = np.zeros_like(clusters) if n_clusters is None else np.abs(clusters - n_clusters)
    order = np.lexsort((-score, off_target, clusters == 0))
    columns = [order + 1, score[order], agreement[order], clustered[order], clusters[order]]
    names = ["mpts", "score", "agreement", "clustered", "clusters"]
    return pa.Table.from_arrays(list(map(from_numpy, columns)), names)
