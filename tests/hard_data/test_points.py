"""Points that are hard to cluster exactly, against the twins or values known by construction."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests import samples
from tests.hierarchy import checks
from tests.twins import distances, graph, hierarchy, selection

BLOBS = samples.blobs(np.random.default_rng(0), 60, 2)
SIZE = 5  # The default min_cluster_size.


def assert_exact(outcome, X, metric="euclidean"):
    D = distances.distance_matrix(X, metric)
    for mpts in range(1, outcome.graph.kmax + 1):
        mrd, found = graph.mutual_reachability(D, mpts), outcome.graph.hierarchy(mpts)
        clusters = hierarchy.condense(mrd, SIZE)
        assert_allclose(found.mst[:, 2], hierarchy.mst_weights(mrd), 1e-9, 1e-15)
        expected = selection.labels(selection.select(clusters), len(X))
        assert_array_equal(outcome.labels[:, mpts - 1], expected)
        if metric not in samples.CHORD_METRICS:
            checks.assert_minimum_spanning_tree(found.mst, mrd)
            checks.assert_selection(found.select(SIZE), clusters)
            checks.assert_outlier_scores(found.outlier_scores(SIZE), clusters)


def test_another_order_of_rows_changes_no_partition_probability_or_score(cluster):
    X = samples.draw(samples.lattices, "euclidean", 300, 4).data
    order = np.random.default_rng(0).permutation(len(X))
    before, after = cluster(X, kmax=6), cluster(X[order], kmax=6)
    assert before.labels.max(axis=0).min() > 0
    for mpts in range(1, 7):
        old, new = before.graph.hierarchy(mpts), after.graph.hierarchy(mpts)
        checks.assert_same_partition(after.labels[:, mpts - 1], before.labels[order, mpts - 1])
        assert_array_equal(new.select(SIZE).probabilities, old.select(SIZE).probabilities[order])
        assert_array_equal(new.outlier_scores(SIZE), old.outlier_scores(SIZE)[order])


@pytest.mark.parametrize(
    "shape", [samples.grid, samples.one_hot, samples.equal_gaps, samples.piles, samples.all_equal]
)
def test_ties_and_equal_rows_follow_the_tie_rule(cluster, shape):
    X = samples.draw(shape, "euclidean").data
    assert_exact(cluster(X, kmax=4), X)


def test_piles_far_larger_than_kmax_cost_one_edge_a_row(cluster):
    pile = np.repeat([0, 1, 2], [6_000, 3_000, 1_000])
    g, labels, warnings = cluster(np.array([[0, 0], [9, 0], [9, 7]], np.uint8)[pile], kmax=4)
    assert g.n_edges <= len(pile)
    assert warnings == []
    assert_array_equal(labels, np.tile(pile[:, None], 4))
    assert_array_equal(g.hierarchy(4).select(SIZE).probabilities, 1)
    assert_array_equal(g.hierarchy(4).outlier_scores(SIZE), 0)


def test_float32_with_a_large_offset_is_the_same_numbers_in_float64(cluster):
    X = (8 * BLOBS + [1e7, 5e6]).astype(np.float32)
    assert_exact(cluster(X, kmax=4), X.astype(float))


@pytest.mark.parametrize("exponent", [-532, 532], ids=["1e-160", "1e160"])
def test_tiny_and_huge_values_give_the_usual_result_to_scale(cluster, exponent):
    """Multiplying by a power of two is exact."""
    usual, scaled = cluster(BLOBS, kmax=4), cluster(np.ldexp(BLOBS, exponent), kmax=4)
    assert_array_equal(scaled.graph.edges, usual.graph.edges)
    assert_array_equal(scaled.graph.distances, np.ldexp(usual.graph.distances, exponent))
    assert_array_equal(scaled.labels, usual.labels)
    old, new = usual.graph.hierarchy(4), scaled.graph.hierarchy(4)
    assert_array_equal(new.select(SIZE).probabilities, old.select(SIZE).probabilities)
    assert_array_equal(new.outlier_scores(SIZE), old.outlier_scores(SIZE))


def test_a_long_sorted_chain_with_growing_gaps_is_one_deep_hierarchy(cluster):
    n = 5_000
    gaps = np.arange(1.0, n)
    g, labels, _ = cluster(np.cumsum([0, *gaps])[:, None], kmax=2)
    assert g.n_edges < 4 * n
    assert_array_equal(labels, -1)  # Points leave one by one, so the root never splits.
    assert_array_equal(g.hierarchy(1).mst[:, 2], gaps)
    assert_array_equal(g.hierarchy(2).linkage[:, 3], np.arange(2, n + 1))
    assert_array_equal(g.path(0, n - 1, 1)["id"], np.arange(n))


def test_a_placeholder_that_crowds_the_other_rows_is_named_and_changes_no_distance(cluster):
    X = np.append(np.arange(2200.0), 3.4e38)[:, None]
    g, _, warnings = cluster(X, kmax=2)
    assert_array_equal(g.hierarchy(2).mst[:, 2], [1] * 2199 + [3.4e38])
    assert sum("column 'x0' spans 3.4e+38" in warning for warning in warnings) == 1


@pytest.mark.parametrize(
    ("metric", "holes"),
    [
        ("euclidean", [[np.nan, 1], [2, np.inf], [-np.inf, np.nan], [3, np.nan]]),
        ("cosine", [[0, 0], [-0.0, 0], [np.nan, 1], [0, 0]]),
    ],
)
def test_missing_rows_and_zero_vectors_keep_their_place_and_join_nothing(cluster, metric, holes):
    X, rows = BLOBS.copy(), [0, 17, 59, 31]
    X[rows] = holes
    outcome = cluster(X, kmax=2 if metric == "cosine" else 4, metric=metric)
    assert_exact(outcome, X, metric)
    assert_array_equal(outcome.labels[rows], -1)
    assert not np.isin(outcome.graph.edges, rows).any()
    assert [warning.startswith("4 of 60 rows") for warning in outcome.warnings] == [True]


def test_values_that_could_all_be_radians_get_a_warning_and_are_read_as_degrees(cluster):
    X = np.radians(BLOBS)
    outcome = cluster(X, kmax=2, metric="haversine")
    assert_exact(outcome, X, "haversine")
    assert ["radians, but haversine expects degrees" in w for w in outcome.warnings] == [True]


def test_clusters_hold_across_the_date_line_and_around_a_pole(cluster):
    rng = np.random.default_rng(0)
    date_line = rng.normal(0, 0.1, (30, 2))
    date_line[:, 1] -= 180 * np.sign(date_line[:, 1])
    pole = np.column_stack([90 - rng.random(20) / 10, rng.uniform(-180, 180, 20)])
    pole[:3, 0] = 90
    X = np.vstack([date_line, pole])
    outcome = cluster(X, kmax=4, metric="haversine")
    assert_exact(outcome, X, "haversine")
    assert_array_equal(outcome.labels[:, 3], [0] * 30 + [1] * 20)
    assert outcome.graph.merge_eps(30, 32)[2] == 0
    assert outcome.warnings == []


@pytest.mark.parametrize(
    ("epsilon", "single", "runs"),
    [
        (2, False, [0, 1, 2]),
        (2, True, [0, 1, 2]),
        (10, False, [0, 0, 1]),
        (10, True, [0, 0, 1]),
        (50, False, [0, 0, 1]),
        (50, True, [0, 0, 0]),
    ],
)
def test_each_pairing_of_epsilon_and_a_single_cluster(cluster, epsilon, single, runs):
    """Runs of 7, 6 and 5 points. The root splits at eps 20, and the first two runs part at 4."""
    X = np.array([*range(7), *range(10, 16), *range(35, 40)], float)[:, None]
    options = {"cluster_selection_epsilon": epsilon, "allow_single_cluster": single}
    labels = cluster(X, kmax=1, **options).labels
    assert_array_equal(labels[:, 0], np.repeat(runs, [7, 6, 5]))
