"""Every kind of array and frame gives the same graph, and the build does not change it."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

import rnggraph

X = np.random.default_rng(0).integers(0, 2, (40, 6)).astype(float)
X[:, 0] = 1  # A constant column, which a build sets to zero in its own copy.
WITH_NULL = {f"x{j}": [*column.astype(int).tolist(), None] for j, column in enumerate(X.T)}


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


ARRAYS = {
    "read-only": read_only(X),
    "fortran": np.asfortranarray(X),
    "strided": np.repeat(X[::-1], 2, axis=1)[::-1, ::2],
    "boolean": X.astype(bool),
    "big-endian": X.astype(">f4"),
}
FRAMES = {
    "pandas": pd.DataFrame(WITH_NULL, dtype="Int64"),
    "polars": pl.DataFrame(WITH_NULL),
    "arrow": pa.table(WITH_NULL),
}


def assert_as_plain(graph, kind, metric="euclidean", plain=X):
    expected = rnggraph.build(plain, 4, metric, kind)
    assert_array_equal(graph.edges, expected.edges)
    assert_array_equal(graph.distances, expected.distances)
    assert_array_equal(graph.labels()[: len(plain)], expected.labels())


@pytest.mark.parametrize("name", ARRAYS)
def test_any_layout_of_an_array(cluster, kind, name):
    assert_as_plain(cluster(ARRAYS[name], kmax=4).graph, kind)
    assert_array_equal(ARRAYS[name], X)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_sparse_array(kind, metric):
    sparse = scipy.sparse.csr_array(X)
    assert_as_plain(rnggraph.build(sparse, 4, metric, kind), kind, metric)
    assert_array_equal(sparse.toarray(), X)


@pytest.mark.parametrize("kind", ["rng", "core"])
def test_a_read_only_matrix(kind):
    matrix = np.abs(X[:, None] - X).sum(axis=2)
    graph = rnggraph.build(read_only(matrix), 4, "precomputed", kind)
    assert_as_plain(graph, kind, "precomputed", matrix)


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_with_nullable_columns(kind, name):
    before = pickle.loads(pickle.dumps(FRAMES[name]))
    with pytest.warns(rnggraph.DataWarning, match="1 of 41 rows"):
        graph = rnggraph.build(FRAMES[name], 4, graph=kind)
    assert_as_plain(graph, kind)
    assert_array_equal(graph.labels()[-1], -1)
    assert FRAMES[name].equals(before)
