"""Every result of a hierarchy, through the public interface, against the twins."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.hierarchy import checks
from tests.twins import hierarchy as twin
from tests.twins import selection

SIZES = (2, 3, 6)


def settings(sample):
    """The hierarchy, a min_cluster_size and the twin's clusters, for several of each."""
    for mpts, size in product(sample.some_mpts, SIZES):
        yield sample.graph.hierarchy(mpts), size, twin.condense(sample.mrd(mpts), size)


def rows_of_clusters(tree):
    rows = [set() for _ in tree.parent]
    for row, last in enumerate(tree.point_cluster):
        cluster = last
        while cluster != -1:
            rows[cluster].add(row)
            cluster = tree.parent[cluster]
    return [frozenset(members) for members in rows]


def test_every_mpts_has_a_minimum_spanning_tree(sample):
    for mpts in range(1, sample.kmax + 1):
        checks.assert_minimum_spanning_tree(sample.graph.hierarchy(mpts).mst, sample.mrd(mpts))


def test_cuts_are_the_components_of_the_core_points(sample):
    for mpts in sample.some_mpts:
        checks.assert_cuts(sample.graph.hierarchy(mpts), sample.mrd(mpts))


def test_tied_edges_leave_the_condensed_tree_together(sample):
    for hierarchy, size, clusters in settings(sample):
        tree = hierarchy.condense(size)
        rows, expected = rows_of_clusters(tree), {cluster.rows: cluster for cluster in clusters}
        assert sorted(map(sorted, rows)) == sorted(map(sorted, expected))
        for index, cluster in enumerate(map(expected.get, rows)):
            parent = rows.index(cluster.parent.rows) if cluster.parent else -1
            assert tree.parent[index] == parent < index
            assert tree.size[index] == len(cluster.rows)
            assert tree.birth_eps[index] == cluster.birth_eps
            assert tree.death_eps[index] == cluster.death_eps
            assert_allclose(tree.stability[index], cluster.stability, 1e-9)
        for row, cluster in twin.last_clusters(clusters).items():
            assert tree.point_eps[row] == cluster.leaves_at[row]


@pytest.mark.parametrize("method", ["eom", "leaf"])
def test_selection_with_every_option(sample, method):
    for hierarchy, size, clusters in settings(sample):
        # Limits that equal a cluster's own birth or size are the ones that tell < from <=.
        births = sorted(cluster.birth_eps for cluster in clusters[1:]) or [1.0]
        sizes = sorted(len(cluster.rows) for cluster in clusters) or [size]
        epsilons = {0.0, births[len(births) // 2], np.nextafter(births[-1], np.inf)}
        limits = {None, sizes[len(sizes) // 2], max(size, sizes[-1] - 1)}
        rows = rows_of_clusters(hierarchy.condense(size))
        for single, epsilon, limit in product([False, True], epsilons, limits):
            options = {
                "method": method,
                "allow_single_cluster": single,
                "cluster_selection_epsilon": epsilon,
                "max_cluster_size": limit,
            }
            found = hierarchy.select(size, **options)
            checks.assert_selection(found, clusters, **options)
            for label, cluster in enumerate(found.clusters):
                assert rows[cluster] == set(np.flatnonzero(found.labels == label))


def test_outlier_scores_are_glosh(sample):
    for hierarchy, size, clusters in settings(sample):
        scores = hierarchy.outlier_scores(size)
        if clusters:
            checks.assert_outlier_scores(scores, clusters)
        assert np.all((scores >= 0) & (scores <= 1))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "leaf", "cluster_selection_epsilon": 1.0},
        {"allow_single_cluster": True, "max_cluster_size": 20},
    ],
    ids=["default", "leaf", "limited"],
)
def test_labels_hold_the_selection_for_each_mpts(sample, options):
    trees = [twin.condense(sample.mrd(mpts), 4) for mpts in range(1, sample.kmax + 1)]
    picks = [selection.select(clusters, **options) for clusters in trees]
    expected = np.column_stack([selection.labels(chosen, sample.n) for chosen in picks])
    assert_array_equal(sample.graph.labels(4, **options), expected)
    some = sample.some_mpts[::-1]
    assert_array_equal(sample.graph.labels(4, some, **options), expected[:, np.array(some) - 1])


def test_large_hierarchies_match_throughout(large_sample):
    labels = large_sample.graph.labels(10)
    for mpts in large_sample.some_mpts:
        hierarchy, mrd = large_sample.graph.hierarchy(mpts), large_sample.mrd(mpts)
        checks.assert_minimum_spanning_tree(hierarchy.mst, mrd)
        checks.assert_cuts(hierarchy, mrd, count=3)
        clusters = twin.condense(mrd, 10)
        for method in ("eom", "leaf"):
            checks.assert_selection(hierarchy.select(10, method), clusters, method=method)
        checks.assert_outlier_scores(hierarchy.outlier_scores(10), clusters)
        assert_array_equal(
            labels[:, mpts - 1], selection.labels(selection.select(clusters), len(mrd))
        )
