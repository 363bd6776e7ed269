import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import rnggraph
from rnggraph import DataWarning, InputError, dbcv
from tests import samples
from tests.twins import dbcv as twin
from tests.twins.distances import distance_matrix

LINE, HALVES = [[0], [1], [2], [10], [11], [12]], [0, 0, 0, 1, 1, 1]


def two_gaussians(n, d, gap):
    labels = np.arange(n) % 2
    X = np.random.default_rng(0).normal(size=(n, d))
    X[:, 0] += gap * labels
    return X, labels


def test_six_points_worked_by_hand():
    # An end's core is 2 / (1 + 1/4), and only the middles, 10 apart, are internal.
    assert dbcv(LINE, HALVES) == pytest.approx((100 - 1.6) / 100)


def test_it_is_that_of_the_definition(sample):
    """Random labels separate duplicates, and make clusters of one and two points."""
    rng = np.random.default_rng(sample.n)
    labellings = [sample.graph.labels(2, sample.kmax)]
    labellings += [rng.integers(-1, count, sample.n) for count in (3, sample.n // 2)]
    given = 3 if sample.metric == "precomputed" else None
    for labels in np.where(sample.usable, labellings, -1):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*could be in radians")
            found = dbcv(sample.data, labels, sample.metric, dimensions=given)
        distances = sample.distances
        expected = twin.dbcv(distances, labels, given or sample.data.shape[1])
        assert found == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("shape", "d"), [(samples.mixed_scales, 2), (samples.far_outliers, 9), (samples.lattices, 4)]
)
def test_squared_distances_over_several_blocks_and_threads(shape, d):
    X = shape(np.random.default_rng(0), 1300, d)
    labels = rnggraph.build(X, 3).labels(5, 3)
    found = dbcv(X, labels, n_jobs=1)
    squares = sum(np.subtract.outer(column, column) ** 2 for column in X.T)
    assert found == pytest.approx(twin.dbcv(squares, labels, d), abs=1e-10)
    assert dbcv(X, labels, n_jobs=3) == found


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_nothing_overflows_in_768_dimensions(scale):
    X, labels = two_gaussians(60, 768, 50)
    expected = twin.dbcv(distance_matrix(X) ** 2, labels, 768)
    assert 0.5 < expected < 0.7
    assert dbcv(X * scale, labels) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("X", "labels", "index"),
    [
        ([[0], [0], [5], [5]], [0, 0, 1, 1], 1),
        ([[0], [0], [0], [0]], [0, 0, 1, 1], 0),
        ([[0], [0], [5], [5], [9]], [0, 0, 1, 1, 2], 0.8),
        ([[0], [0], [5], [5], [9]], [0, 0, 1, 1, -1], 0.8),
        ([[0], [0], [5], [5], [np.nan]], [0, 0, 1, 1, -1], 1),
        ([[np.nan], [np.nan]], [-1, -1], 0),
        (LINE, [0] * 6, 0),
        (LINE, [-1] * 6, 0),
        (LINE, range(6), 0),
    ],
)
def test_duplicates_noise_and_tiny_clusters(X, labels, index):
    assert dbcv(X, labels) == index


@pytest.mark.parametrize("metric", ["sqeuclidean", "precomputed"])
def test_weights_count_as_repeated_rows(metric):
    X, labels = two_gaussians(50, 2, 5)
    weights = np.random.default_rng(0).integers(0, 4, 50)
    squares, rows = distance_matrix(X) ** 2, np.repeat(np.arange(50), weights)
    given = squares if metric == "precomputed" else X
    found = dbcv(given, labels, metric, dimensions=2, sample_weight=weights)
    assert found == pytest.approx(twin.dbcv(squares[np.ix_(rows, rows)], labels[rows], 2))


def test_weights_beyond_32_bits():
    X, labels = two_gaussians(20, 2, 5)
    heavy, heavier = (dbcv(X, labels, sample_weight=[weight] * 20) for weight in (10**8, 2**40))
    assert heavy > 0
    assert heavier == pytest.approx(heavy)


def test_a_sample_is_repeatable_near_and_taken_only_of_larger_clusters():
    X, labels = two_gaussians(3000, 5, 10)
    exact, sampled = dbcv(X, labels), dbcv(X, labels, sample_size=300)
    assert 0 < abs(sampled - exact) < 0.05
    assert dbcv(X, 1 - labels, sample_size=300, n_jobs=3) == sampled
    assert dbcv(X, labels, sample_size=1500) == exact


@pytest.mark.slow
def test_memory_is_linear():
    X, labels = two_gaussians(8000, 2, 10)
    dbcv(LINE, HALVES)  # Loads the kernels.
    tracemalloc.start()
    dbcv(X, labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * len(X)


@pytest.mark.parametrize(
    "labels",
    [
        [7.0, 7, 7, 1e15, 1e15, 1e15],
        [True] * 3 + [False] * 3,
        np.array(HALVES, np.uint8),
        pd.Series(HALVES, dtype="category"),
        pd.Series(HALVES, dtype=object),
    ],
)
def test_any_whole_numbers_name_clusters(labels):
    assert dbcv(pd.DataFrame(LINE), labels) == dbcv(LINE, HALVES)


def test_every_negative_label_is_noise():
    X = [*LINE, [30], [31]]
    assert dbcv(X, [*HALVES, -2, -2]) == pytest.approx(dbcv(LINE, HALVES) * 6 / 8)


def test_a_missing_row_in_a_cluster_is_left_out_with_a_warning():
    with pytest.warns(DataWarning, match="1 of the rows in clusters"):
        assert dbcv([*LINE, [np.inf]], [*HALVES, 0]) == dbcv(LINE, HALVES)


def test_the_arguments_are_not_changed():
    X, labels = np.array(LINE, float), np.array(HALVES)
    dbcv(X, labels)
    assert (X.tolist(), labels.tolist()) == (LINE, HALVES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": [0, 1]}, r"shape \(2,\), but X has 6 rows"),
        ({"labels": None}, r"shape \(\)"),
        ({"labels": [[0], [0, 1]]}, "labels is not an array"),
        ({"labels": list("aaabbb")}, "labels holds text"),
        ({"labels": [0, 0, None, 1, 1, 1]}, "not numbers"),
        ({"labels": [0, 0, 0.5, 1, 1, 1]}, "0.5 at row position 2"),
        ({"labels": [0, np.nan, 0, 1, 1, 1]}, "nan at row position 1"),
        ({"labels": [0, np.inf, 0, 1, 1, 1]}, "inf at row position 1"),
        ({"metric": "euclidian"}, "did you mean 'euclidean'"),
        ({"metric": "haversine"}, "needs two columns"),
        ({"metric": "precomputed"}, "give it as dimensions="),
        ({"metric": "precomputed", "dimensions": 2}, "square"),
        ({"dimensions": 0}, "dimensions is 0"),
        ({"sample_size": 1}, "sample_size is 1"),
        ({"sample_weight": [1, 2]}, "sample_weight has the shape"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        dbcv(**{"X": LINE, "labels": HALVES} | arguments)
