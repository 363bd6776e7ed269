"""Input that has no right result gets an error that names the cause."""

import numpy as np
import pytest

import rnggraph
from rnggraph import LimitError, RnggraphError
from rnggraph._runtime import limits

POINTS = np.random.default_rng(0).normal(size=(20, 2))
MATRIX = np.abs(np.subtract.outer(*[np.array([0.5, 2, 5, 9])] * 2))


def changed(X, value, *entries):
    X = X.copy()
    for entry in entries:
        X[entry] = value
    return X


@pytest.mark.parametrize(
    ("X", "kmax", "message"),
    [
        (POINTS[:0], 3, r"has 0 (and kmax is 3|rows, and at least 2 are needed)"),
        (POINTS[:1], 3, "has 1 and kmax is 3"),
        (changed(POINTS, np.inf, np.s_[:, 0]), 3, r"has 0 \(20 of 20 .* kmax is 3"),
        (changed(POINTS, np.nan, (3, 0)), 20, "kmax is 20, but the data has 19 usable rows"),
        (POINTS, 10**30, f"kmax is {10**30}, but the data has 20 usable rows"),
        (POINTS, 0, "kmax is 0, but the data has 20 usable rows"),
        (POINTS, -1, "kmax is -1, but the data has 20 usable rows"),
    ],
    ids=["no rows", "one row", "none usable", "above usable", "huge", "zero", "negative"],
)
def test_too_few_rows_for_kmax_gives_both_numbers(cluster, X, kmax, message):
    with pytest.raises(RnggraphError, match=message):
        cluster(X, kmax=kmax)


@pytest.mark.parametrize(
    "X",
    [
        POINTS * [1, 1e300],
        POINTS * [0, 1e-300],
        np.array([[0, 0], [0, 1e-160], [1e160, 0], [2e160, 0]]),
        changed(POINTS * [0, 1], 1e200, (0, 1)),
    ],
    ids=["huge", "tiny", "both", "placeholder"],
)
def test_values_whose_distances_float64_cannot_hold_are_refused_by_column(cluster, X):
    with pytest.raises(RnggraphError, match="column 'x1'"):
        cluster(X, kmax=2)


def test_a_latitude_beyond_90_suggests_swapped_columns(cluster):
    with pytest.raises(RnggraphError, match=r"latitude -122\.3 in column 'x0'.* swapped"):
        cluster([[-73.8, 40.6], [-122.3, 47.4], [-71.0, 42.4]], kmax=2, metric="haversine")


@pytest.mark.parametrize("kind", ["rng", "core"])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (MATRIX[:, :3], "square, but this has 4 rows and 3 columns"),
        (changed(MATRIX, 8, (1, 3)), r"\[1, 3\] of the matrix is 8, but entry \[3, 1\] is 7"),
        (changed(MATRIX, -3, (1, 2), (2, 1)), r"\[1, 2\] of the matrix is -3, .* negative"),
        (changed(MATRIX, np.inf, (0, 2)), r"\[0, 2\] of the matrix is inf, .* symmetric"),
        (changed(MATRIX, np.nan, (0, 2), (2, 0)), r"\[0, 2\] of the matrix is nan"),
        (changed(MATRIX, 1, (2, 2)), r"\[2, 2\] of the matrix is 1, but the diagonal"),
    ],
    ids=["oblong", "asymmetric", "negative", "infinite", "nan", "diagonal"],
)
def test_a_bad_matrix_has_an_entry_named(cluster, matrix, message):
    with pytest.raises(RnggraphError, match=message):
        cluster(matrix, kmax=2, metric="precomputed")


def test_too_many_rows_or_columns_are_refused_with_the_limit(monkeypatch):
    with pytest.raises(LimitError, match="1,048,577 columns, and the limit is 1,048,576"):
        rnggraph.build(np.zeros((2, 2**20 + 1)), kmax=1)
    monkeypatch.setattr(limits, "MAX_ROWS", 19)
    with pytest.raises(LimitError, match="20 rows, and the limit is 19"):
        rnggraph.build(POINTS, kmax=1)
