"""What scikit-learn and SciPy can confirm: DBSCAN's core points, MST weights and the linkage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import cophenet, is_monotonic, is_valid_linkage, linkage
from scipy.spatial.distance import squareform
from sklearn.cluster import DBSCAN
from sklearn.metrics import pairwise_distances

from tests import samples
from tests.hierarchy.checks import assert_same_partition, boundary_eps
from tests.twins.distances import EARTH_RADIUS_KM

COORDINATE_METRICS = [metric for metric in samples.METRICS if metric != "precomputed"]


def core_labels(dbscan):
    labels = np.full(len(dbscan.labels_), -1)
    labels[dbscan.core_sample_indices_] = dbscan.labels_[dbscan.core_sample_indices_]
    return labels


def in_their_units(sample):
    """scikit-learn's haversine takes radians and gives radians."""
    if sample.metric == "haversine":
        return np.radians(sample.data), EARTH_RADIUS_KM
    return sample.data, 1.0


def test_cuts_are_dbscan_on_its_core_points_even_at_a_merge_height(sample):
    D = sample.distances[np.ix_(sample.usable, sample.usable)]
    for mpts in {1, sample.kmax}:
        hierarchy = sample.graph.hierarchy(mpts)
        for eps in set(boundary_eps(sample.mrd(mpts), 3)) - {0, np.inf}:
            dbscan = DBSCAN(eps, min_samples=mpts, metric="precomputed").fit(D)
            assert_same_partition(hierarchy.cut(eps)[sample.usable], core_labels(dbscan))


@pytest.mark.parametrize("metric", COORDINATE_METRICS)
@pytest.mark.parametrize("mpts", [1, 4, 12])
def test_cuts_are_dbscan_on_its_own_distances(metric, mpts):
    sample = samples.draw(samples.blobs, metric, 600, 4, kmax=12)
    hierarchy, (X, unit) = sample.graph.hierarchy(mpts), in_their_units(sample)
    for eps in 1.0001 * np.quantile(hierarchy.mst[:, 2], [0.2, 0.6, 0.95]):
        dbscan = DBSCAN(eps / unit, min_samples=mpts, metric=metric).fit(X)
        assert_same_partition(hierarchy.cut(eps), core_labels(dbscan))


@pytest.mark.parametrize("metric", COORDINATE_METRICS)
@pytest.mark.parametrize("mpts", [1, 4, 12])
def test_mst_weights_are_scipys_on_scikit_learns_distances(metric, mpts):
    sample = samples.draw(samples.blobs, metric, 600, 4, kmax=12)
    X, unit = in_their_units(sample)
    D = unit * pairwise_distances(X, metric=metric)
    core = np.sort(D, axis=1)[:, mpts - 1]
    mrd = squareform(np.maximum(D, np.maximum.outer(core, core)), checks=False)
    assert_allclose(sample.graph.hierarchy(mpts).mst[:, 2], linkage(mrd, "single")[:, 2], 1e-8)


def test_the_linkage_is_scipys_single_linkage(sample):
    for mpts in sample.some_mpts:
        Z = sample.graph.hierarchy(mpts).linkage
        assert Z.shape == (sample.n - 1, 4)
        if sample.n == 1:
            continue
        assert is_valid_linkage(Z, throw=True)
        sizes = np.concatenate([np.ones(sample.n), Z[:, 3]])
        assert_array_equal(Z[:, 3], sizes[Z[:, :2].astype(int)].sum(axis=1))
        # SciPy takes no infinite distance, so the largest float stands in on both sides.
        Z = np.nan_to_num(Z)
        mrd = squareform(np.nan_to_num(sample.mrd(mpts)), checks=False)
        assert is_monotonic(Z)
        assert_array_equal(cophenet(Z), cophenet(linkage(mrd, "single")))
