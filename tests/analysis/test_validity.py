from dataclasses import replace

import numpy as np
import pytest

import rnggraph
from rnggraph.neighbors.metrics import METRICS
from tests import samples
from tests.twins import dbcv as twin
from tests.twins.distances import distance_matrix


@pytest.mark.parametrize("metric", [name for name in samples.METRICS if name != "precomputed"])
def test_each_mpts_is_scored_under_the_metric_of_the_graph(metric):
    sample = samples.draw(samples.missing_rows, metric, kmax=4)
    D, d = sample.distances ** (2 if metric == "euclidean" else 1), sample.data.shape[1]
    expected = [twin.dbcv(D, labels, d) for labels in sample.graph.labels(3).T]
    assert any(expected)
    np.testing.assert_allclose(sample.graph.validity(3), expected, atol=1e-10)


def test_weights_and_scaling_count_in_a_built_and_in_a_loaded_graph(tmp_path):
    rng = np.random.default_rng(0)
    X, weights = samples.blobs(rng, 90, 2) * [1, 1000], rng.integers(0, 4, 90)
    g = rnggraph.build(X, 5, scale="standard", sample_weight=weights)
    repeated = np.repeat(X, weights, axis=0)
    D = distance_matrix(repeated / repeated.std(axis=0)) ** 2
    expected = [twin.dbcv(D, np.repeat(labels, weights), 2) for labels in g.labels(8).T]
    g.save(tmp_path / "graph")
    for graph in (g, rnggraph.load(tmp_path / "graph")):
        np.testing.assert_allclose(graph.validity(8), expected, atol=1e-10)
        assert graph.sample_weight.tolist() == weights.tolist()
        assert not graph.sample_weight.flags.writeable
        np.testing.assert_allclose(graph.scaling.spread, repeated.std(axis=0))


def test_small_angles_are_warned_of_once_and_are_never_scaled():
    X = samples.blobs(np.random.default_rng(0), 60, 2) / 50
    with pytest.warns(rnggraph.DataWarning, match="radians"):
        g = rnggraph.build(X, 2, "haversine")
    assert g.validity().any()
    scaled = rnggraph.build(X + 40, 2, scale="standard")
    expected = [rnggraph.dbcv(X + 40, labels, "haversine") for labels in scaled.labels().T]
    assert scaled.validity(metric="haversine").tolist() == expected


def test_the_options_are_those_of_dbcv():
    X = samples.blobs(np.random.default_rng(0), 200, 3)
    g, steps = rnggraph.build(X, 6), []
    options = {"metric": "manhattan", "sample_size": 10}
    found = g.validity(7, [6, 2], progress=lambda *step: steps.append(step), **options)
    assert found.tolist() == [
        rnggraph.dbcv(X, labels, **options) for labels in g.labels(7, [6, 2]).T
    ]
    assert steps == [("validity", done, 2) for done in range(3)]


def test_a_graph_of_a_matrix_says_what_to_call_instead():
    with pytest.raises(rnggraph.InputError, match=r"does not keep .* rnggraph\.dbcv\(matrix"):
        samples.draw(samples.blobs, "precomputed").graph.validity()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mpts": 3}, "built with kmax 2"),
        ({"min_cluster_size": 1}, "at least 2"),
        ({"metric": "precomputed"}, "unknown metric 'precomputed'"),
        ({"sample_size": 0.5}, "sample_size must be a whole number"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(rnggraph.InputError, match=message):
        rnggraph.build([[0], [1]], kmax=2).validity(**arguments)


def test_a_metric_added_to_the_table_needs_nothing_else(monkeypatch):
    monkeypatch.setitem(METRICS, "taxicab", replace(METRICS["manhattan"], name="taxicab"))
    X = samples.blobs(np.random.default_rng(0), 60, 2)
    g = rnggraph.build(X, 2)
    labels = g.labels(5, 2)
    assert rnggraph.dbcv(X, labels, "taxicab") == rnggraph.dbcv(X, labels, "manhattan") != 0
    assert g.validity(metric="taxicab").tolist() == g.validity(metric="manhattan").tolist()
