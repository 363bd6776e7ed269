"""The index of one labelling, from its clusters' sparseness and separation."""

import numpy as np

from rnggraph.analysis.dbcv.cores import all_points_cores
from rnggraph.analysis.dbcv.members import cluster_members
from rnggraph.analysis.dbcv.separation import separation
from rnggraph.analysis.dbcv.sites import Sites
from rnggraph.analysis.dbcv.sparseness import sparseness
from rnggraph.arrays import Indices
from rnggraph.threads import Workers


def score(
    sites: Sites, labels: Indices, dimensions: int, sample_size: int | None, workers: Workers
) -> float:
    """The index of (n,) labels from -1 up; 0 with fewer than two clusters."""
    rows, multiplicity = sites.distinct(labels)
    members, size = cluster_members(labels[rows], multiplicity, sample_size)
    if len(size) < 2:
        return 0.0
    cloud = sites.cloud(rows[members.location])
    core = all_points_cores(cloud, members, dimensions, workers)
    within, internal = sparseness(cloud, members, core, workers)
    cloud = cloud._replace(columns=cloud.columns.compress(internal, axis=1))
    between = separation(cloud, members.cluster[internal], core[internal], workers)

    larger = np.maximum(within, between)
    validity = np.divide(between - within, larger, out=np.zeros(len(size)), where=larger > 0)
    # Sorted, so that not even the rounding depends on how the clusters are numbered.
    return float(np.sort(validity * size).sum() / multiplicity.sum())
