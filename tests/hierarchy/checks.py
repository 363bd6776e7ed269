"""Assertions that hold one hierarchy to the twins, given its full mutual reachability matrix."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tests.twins import hierarchy as twin
from tests.twins import selection


def boundary_eps(mrd, count):
    """Some merge heights exactly, the floats just below them, zero and infinity."""
    heights = np.unique(twin.mst_weights(mrd))
    heights = heights[np.linspace(0, len(heights) - 1, min(count, len(heights))).astype(int)]
    return [0.0, *heights, *np.nextafter(heights, 0), np.inf]


def assert_minimum_spanning_tree(mst, mrd):
    a, b = mst[:, :2].astype(int).T
    assert_array_equal(mst[:, 2], twin.mst_weights(mrd))
    assert_array_equal(mst[:, 2], mrd[a, b])
    parts, _ = connected_components(coo_array((np.ones(len(a)), (a, b)), shape=mrd.shape))
    assert parts == 1 + np.isinf(mrd.diagonal()).sum()


def assert_cuts(hierarchy, mrd, count=6):
    for eps in boundary_eps(mrd, count):
        assert_array_equal(hierarchy.cut(eps), twin.cut(mrd, eps), f"eps {eps!r}")


def assert_selection(found, clusters, **options):
    n, picks, note = len(found.labels), selection.select(clusters, **options), str(options)
    assert_array_equal(found.labels, selection.labels(picks, n), note)
    assert_allclose(
        found.probabilities, selection.probabilities(clusters, picks, n), 1e-12, 0, err_msg=note
    )
    assert_allclose(found.stabilities, [pick.stability for pick in picks], 1e-9, err_msg=note)


def assert_outlier_scores(scores, clusters):
    assert_allclose(scores, selection.outlier_scores(clusters, len(scores)), 0, 1e-14)


def assert_same_partition(left, right):
    """The same noise and the same clusters, however they are numbered."""
    assert_array_equal(left == -1, right == -1)
    assert len(set(zip(left, right, strict=True))) == len(set(left)) == len(set(right))
