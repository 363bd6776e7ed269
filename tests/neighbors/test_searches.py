"""The contract that every neighbour search passes, and the table of metrics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import rnggraph
from rnggraph._runtime.workers import Workers
from rnggraph.neighbors.brute_force import BruteForceSearch
from rnggraph.neighbors.matrix import MatrixDistances
from rnggraph.neighbors.metrics import METRICS, Metric
from rnggraph.neighbors.pairwise_search import PairwiseSearch
from rnggraph.neighbors.prepare import prepare_coordinates
from tests import samples
from tests.twins import distances


@pytest.mark.parametrize("k", [1, 5, 40])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
@pytest.mark.parametrize("method", ["tree", "brute force", "matrix"])
def test_a_search_lists_neighbours_by_distance_and_then_index(method, metric, k):
    X = samples.draw(samples.lattices, metric, 700, 4).data
    locations, tree, *_ = prepare_coordinates(X, "abcd", None, metric, None, "rng", 1, Workers())
    D = distances.distance_matrix(X[locations.first_row], metric)
    search = {
        "tree": tree,
        "brute force": BruteForceSearch(tree.space, tree.tree, 2),
        "matrix": PairwiseSearch(MatrixDistances(D)),
    }[method]
    found, expected = search.nearest(k, Workers(2)), np.argsort(D, axis=1, kind="stable")[:, :k]
    assert len(search) == len(D)
    assert_array_equal(found.location, expected)
    assert_array_equal(found.distance, np.take_along_axis(D, expected, axis=1))


def test_one_new_record_is_all_that_a_metric_takes(monkeypatch, tmp_path):
    cosine = METRICS["cosine"]

    def centred_unit_vectors(X):
        return cosine.embedding(X - X.mean(axis=1, keepdims=True))

    record = Metric("correlation", cosine.norm, cosine.formula, centred_unit_vectors)
    monkeypatch.setitem(METRICS, record.name, record)
    X = samples.blobs(np.random.default_rng(0), 300, 6)
    D = cdist(X, X, "correlation").clip(0)
    expected = rnggraph.build(D, 6, "precomputed")

    rnggraph.build(X, 6, "correlation").save(tmp_path / "graph")
    g = rnggraph.load(tmp_path / "graph")
    assert g.metric == "correlation"
    assert_array_equal(g.edges, expected.edges)
    assert_allclose(g.distances, expected.distances, atol=1e-12)
    assert_allclose(g.validity(5, 4), rnggraph.dbcv(D, g.labels(5, 4), "precomputed", dimensions=6))
    model = rnggraph.MultiHDBSCAN(metric="correlation").fit(X)
    assert_array_equal(model.predict(X * 3 + 1), model.labels_)
