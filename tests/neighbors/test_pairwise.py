"""Blocks of distances agree with the graph's own, to the last bit."""

import numpy as np
import pytest

import rnggraph
from rnggraph.api.graph import contents_of


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan", "chebyshev"])
@pytest.mark.parametrize("scale", [None, "robust"])
def test_a_pair_has_one_value(metric, scale):
    X = np.random.default_rng(0).normal(size=(40, 4))
    X[:, 2] = 7
    contents = contents_of(rnggraph.build(X, 4, metric, scale=scale))
    distances, edges = contents.distances("a test"), contents.edge_list()
    matrix = distances.between(np.arange(40))
    assert np.array_equal(matrix[tuple(edges.ends.T)], edges.distance)
    assert np.array_equal(matrix, matrix.T)
    assert np.array_equal(distances.from_new(X[5:9], np.array([3, 6])), matrix[5:9, [3, 6]])
    assert np.isposinf(distances.from_new(np.full((1, 4), np.nan))).all()


def test_a_graph_of_a_matrix_has_no_distances():
    graph = rnggraph.build(1 - np.eye(3), 2, "precomputed")
    with pytest.raises(rnggraph.InputError, match="a medoid needs distances"):
        contents_of(graph).distances("a medoid")
