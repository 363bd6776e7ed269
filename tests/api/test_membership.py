import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import rnggraph
from rnggraph import InputError
from tests import samples
from tests.twins import membership as twin

pytestmark = pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")


def labellings(g, mpts):
    """A selection, a cut, the consensus, and labels that ignore density but not equal rows."""
    h, core = g.hierarchy(mpts), g.core_distances(g.kmax)
    usable = np.isfinite(core)
    by_core = np.full(len(core), -1)
    by_core[usable] = np.unique(core[usable], return_inverse=True)[1] % 4 - (core[usable] > 0)
    by_core[by_core >= 0] = np.unique(by_core[by_core >= 0], return_inverse=True)[1]
    return h.select(3).labels, h.cut(np.median(h.mst[:, 2])), g.consensus(3).labels, by_core


@pytest.mark.parametrize("metric", samples.METRICS)
@pytest.mark.parametrize("shape", samples.SHAPES)
def test_any_labelling_gives_the_results_of_the_twin(shape, metric):
    sample = samples.draw(shape, metric)
    n, precomputed = max(2, sample.n * 2 // 3), metric == "precomputed"
    X, D = sample.data[:, :n] if precomputed else sample.data, sample.distances[:, :n]
    g = samples.Sample(X[:n], metric, 4).graph
    for mpts, size in (1, 4), (g.kmax, 3):
        options = {"mpts": mpts, "min_cluster_size": size}
        for labels in labellings(g, mpts):
            expected = twin.Clusters(D[:n], labels, mpts, size)
            assert [ids.tolist() for ids in g.exemplars(labels, **options)] == expected.exemplars
            placed, strengths = g.predict(X, labels, **options)
            assert_array_equal(placed[:n], labels)
            assert_allclose([placed, strengths], expected.predict(D), rtol=1e-12)
            soft = g.membership(labels, X, **options)
            assert_allclose(soft, expected.membership(D), rtol=1e-9)
            own = soft[:n] if precomputed else g.membership(labels, **options)
            assert_allclose(own, expected.membership(), rtol=1e-9)
            if (member := placed >= 0).any():
                assert_array_equal(soft[member].argmax(axis=1), placed[member])


@pytest.fixture(scope="module", name="X")
def blobs():
    return samples.blobs(np.random.default_rng(0), 300, 2)


@pytest.fixture(scope="module", name="g")
def named_graph(X):
    table = {"name": [f"p{row}" for row in range(len(X))], "a": X[:, 0], "b": 100 * X[:, 1]}
    return rnggraph.build(table, 8, id_column="name", scale="standard")


def test_a_selection_is_predicted_as_the_estimator_predicts_it(X):
    model = rnggraph.MultiHDBSCAN(12, 4).fit(X)
    new = np.random.default_rng(1).normal(0, 8, (2000, 2))
    labels, _ = model.graph_.predict(new, model.labels_, mpts=4, min_cluster_size=12)
    assert_array_equal(labels, model.predict(new))
    assert len(set(labels)) > 3


def test_noise_belongs_most_to_the_cluster_with_the_nearest_exemplar(X):
    g = rnggraph.build(X, 5)
    labels = g.labels(15, mpts=5)
    new = np.r_[X[labels < 0], [[1e4, 0], [0, -1e4]]]
    nearest = [np.linalg.norm(new[:, None] - X[ids], axis=2).min(1) for ids in g.exemplars(labels)]
    soft = g.membership(labels, new)
    assert_array_equal(soft.argmax(axis=1), np.argmin(nearest, axis=0))
    assert_array_equal(soft[:-2], g.membership(labels)[labels < 0])
    assert len(set(soft.argmax(axis=1))) > 1


def test_a_loaded_graph_gives_the_same_results_and_names_points_by_id(g, X, tmp_path):
    g.save(tmp_path / "graph")
    loaded, consensus = rnggraph.load(tmp_path / "graph"), g.consensus(15)
    assert_array_equal(loaded.membership(consensus), g.membership(consensus.labels))
    assert_array_equal(loaded.predict(X * [1, 100], consensus)[0], consensus.labels)
    for label, ids in enumerate(loaded.exemplars(consensus)):
        assert set(ids) <= set(g.ids[consensus.labels == label])


def test_labels_keep_their_values_and_columns_follow_their_order(g, X):
    labels = g.labels(15, mpts=5)
    other = np.where(labels < 0, -3, 1000 - 10 * labels)
    assert_array_equal(g.predict(X * [1, 100], other)[0], np.maximum(other, -1))
    assert_allclose(g.membership(other.astype(float)), g.membership(labels)[:, ::-1])


def test_columns_are_matched_by_name(g, X):
    labels = g.labels(15, mpts=5)
    frame = pd.DataFrame({"extra": 1.5, "b": 100 * X[:, 1], "note": "text", "a": X[:, 0]})
    for data in frame, frame.to_dict("records"), io.StringIO(frame.to_csv(index=False)):
        assert_array_equal(g.predict(data, labels)[0], labels)
    options = rnggraph.ReadOptions(delimiter=";", decimal=",")
    file = io.StringIO(frame[:1].to_csv(index=False, sep=";", decimal=","))
    assert g.predict(file, labels, read=options)[0] == labels[0]


def test_vectors_and_chosen_columns_of_an_array_are_matched_too(X):
    vectors = rnggraph.build({"v": X.tolist()}, 5)
    labels, wide = vectors.labels(15, mpts=5), np.c_[X[:, 1], np.arange(len(X)), X[:, 0]]
    chosen = rnggraph.build(wide, 5, columns=[2, 0])
    for g, data in [
        (vectors, {"other": X[:, 0], "v": X.tolist()}),
        (vectors, X.tolist()),
        (chosen, wide),
        (chosen, X),
        (rnggraph.build(X, 5), pd.DataFrame(X, columns=["a", "b"])),
    ]:
        assert_array_equal(g.predict(data, labels)[0], labels)


def test_memory_grows_with_the_result_and_not_with_the_pairs():
    g = rnggraph.build(np.random.default_rng(0).normal(size=(12_000, 2)), 5, n_jobs=1)
    labels = (g.coordinates[:, 0] > 0).astype(int)
    pairs = 8 * g.n_points * sum(map(len, g.exemplars(labels)))
    g.membership(labels, [[0, 0]])  # Loads the kernels.
    tracemalloc.start()
    try:
        g.membership(labels)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < pairs / 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": [0, 1]}, r"labels has the shape \(2,\), but the graph has 4 rows"),
        ({"labels": np.zeros((4, 2))}, "choose one of its columns"),
        ({"labels": list("aabb")}, "labels holds text"),
        ({"labels": [0, 0.5, 1, 1]}, "labels has 0.5 at row position 1"),
        ({"labels": [0, 1e30, 1, 1]}, "too large"),
        ({"labels": np.ma.masked_equal([0, 0, 1, 1], 1)}, "masked"),
        ({"labels": [0, 0, 1, 2]}, "every row with the label 2 has a missing value"),
        ({"mpts": 3}, "kmax 2"),
        ({"min_cluster_size": 1}, "min_cluster_size is 1"),
        ({"data": [[0, 1, 2]]}, "data has 3 coordinate column.*the graph has 2: 'a', 'b'"),
        ({"data": {"a": [0], "c": [1]}}, "there is no column 'b'"),
        ({"read": "csv"}, "read must be a ReadOptions"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    g = rnggraph.build({"a": [0, 1, 5, np.nan], "b": [0, 1, 4, 2]}, 2)
    for method in g.predict, g.membership:
        with pytest.raises(InputError, match=message):
            method(**{"data": [[0, 1]], "labels": [0, 0, 1, 1]} | arguments)


def test_a_precomputed_graph_asks_for_distances():
    g = rnggraph.build([[0, 1, 5], [1, 0, 4], [5, 4, 0]], 2, "precomputed")
    with pytest.raises(InputError, match="pass the matrix as data"):
        g.membership([0, 0, -1])
    with pytest.raises(InputError, match=r"data has 2 column.*the graph has 3 points"):
        g.predict([[1, 2]], [0, 0, -1])


def check_against_twin(g, D, new, to_new):
    """`D` holds the distances among the graph's points, and `to_new` those from `new` to them."""
    options = {"mpts": 3, "min_cluster_size": 4}
    for labels in g.labels(4, 3), g.labels(4, 1, method="leaf"):
        assert labels.max() > 0
        expected = twin.Clusters(D, labels, 3, 4)
        assert_allclose(g.predict(new, labels, **options), expected.predict(to_new))
        assert_allclose(g.membership(labels, new, **options), expected.membership(to_new))
        assert_allclose(g.membership(labels, **options), expected.membership())


def cubes(a, b):
    return float(np.sum(np.abs(a - b) ** 3))


@pytest.mark.parametrize("metric", ["sqeuclidean", "canberra", cubes])
def test_a_metric_with_no_tree_gives_the_results_of_the_twin(metric, X):
    D = cdist(X[:90], X[:60], metric)
    check_against_twin(rnggraph.build(X[:60], 3, metric, "core"), D[:60], X[60:90], D[60:])


def test_infinite_distances_are_no_edges(X):
    D = cdist(X[:90], X[:60])
    D[D > 2] = np.inf
    g = rnggraph.build(D[:60], 3, "precomputed")
    assert np.isinf(g.hierarchy(3).mst[:, 2]).any()
    labels = g.labels(4, 3)
    placed, strengths = g.predict(D, labels, min_cluster_size=4)
    soft = g.membership(labels, D, min_cluster_size=4)
    assert_array_equal(placed[:60], labels)
    assert_array_equal(soft[placed >= 0].argmax(axis=1), placed[placed >= 0])
    assert_allclose(soft[placed >= 0].sum(axis=1), strengths[placed >= 0])
    for label in range(labels.max() + 1):
        assert_array_equal(soft[np.isinf(D[:, labels == label]).all(axis=1), label], 0)


def test_a_weight_counts_as_that_many_rows(X):
    weights = np.random.default_rng(3).integers(0, 4, len(X))
    g, repeated = rnggraph.build(X, 6, sample_weight=weights), rnggraph.build(X.repeat(weights, 0))
    labels = g.labels(15, 5)
    expected = repeated.membership(labels.repeat(weights), X + 0.1)
    assert_allclose(g.membership(labels, X + 0.1), expected)


def test_words_are_matched_to_those_of_the_graph():
    rng = np.random.default_rng(4)
    table = pd.DataFrame({"kind": rng.choice(["7", "b", "c", "d"], 70), "x": rng.random(70)})
    table.loc[60:, "kind"] = ["a", "d", "7", "z", "d"] * 2  # With two that the graph has not seen.
    kind, x = table["kind"].to_numpy(), table["x"].to_numpy()
    D = ((kind[:, None] != kind[:60]) + np.abs(x[:, None] - x[:60]) / np.ptp(x[:60])) / 2
    g = rnggraph.build(table[:60], 3, "gower")
    check_against_twin(g, D[:60], table[60:][["x", "kind"]], D[60:])
    check_against_twin(g, D[:60], table[62:63], D[62:63])  # Alone, its word looks like a number.
    labels = g.labels(4, 3)
    assert g.predict({"kind": [None], "x": [0.5]}, labels)[0] == -1
