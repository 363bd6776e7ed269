"""Every metric gives the exact graphs, and keeps its parameters wherever the graph goes."""

import json
import pickle
import tracemalloc

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import rnggraph
from rnggraph import InputError
from rnggraph.api.graph import contents_of
from rnggraph.cli.main import main
from tests.twins import graph as graph_twin
from tests.twins import hierarchy as hierarchy_twin
from tests.twins.pairwise import FORMULAS, distance_matrix

KMAX = 4


def far_from_metric(u, v, power=3.0):
    """Symmetric, but with no triangle inequality, and 0 for some distinct rows."""
    return np.abs(u[1:] - v[1:]).sum() ** power


def data(ties, count=70):
    """Two clusters, with repeated rows. No row is constant."""
    rng = np.random.default_rng(1)
    X = rng.integers(0, 3, (count, 8)) * (1.0 if ties else rng.random((count, 8)))
    X[::2, :2] += 9
    X[1::2, -1] += 9
    X[-6:] = X[0]
    return X


def settings(metric, X):
    """The parameters to give, and all those that the twin needs."""
    given = {"minkowski": {"p": 0.5, "w": np.arange(8)}, "gower": {"categorical": [2, 3]}}
    fitted = {
        "seuclidean": {"V": X.var(axis=0, ddof=1)},
        "mahalanobis": {"VI": np.linalg.inv(np.cov(X.T))},
        "gower": {"ranges": np.ptp(X, axis=0)},
    }
    return given.get(metric), given.get(metric, {}) | fitted.get(metric, {})


def matrix_of(graph):
    return contents_of(graph).distances("a test").between(np.arange(graph.n_points))


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("metric", [*FORMULAS, far_from_metric])
def test_both_graphs_are_exact(metric, ties):
    X = data(ties)
    given, params = settings(metric, X)
    rng, core = (rnggraph.build(X, KMAX, metric, k, metric_params=given) for k in ("rng", "core"))
    D = matrix_of(rng)
    np.testing.assert_allclose(D, distance_matrix(X, metric, **params), rtol=1e-9, atol=2e-8)
    # The twin rounds differently, so ties are taken from D, which must have one value for a pair.
    assert np.array_equal(D, D.T)
    assert np.array_equal(contents_of(rng).distances("a test").from_new(X[7:8]), D[7:8])
    for graph in rng, core:
        assert np.array_equal(graph.distances, D[tuple(graph.edges.T)])
        for mpts in range(1, KMAX + 1):
            mrd = graph_twin.mutual_reachability(D, mpts)
            assert np.array_equal(graph.core_distances(mpts), graph_twin.core_distances(D, mpts))
            weights = np.sort(graph.hierarchy(mpts).linkage[:, 2])
            assert np.array_equal(weights, hierarchy_twin.mst_weights(mrd))
    first = contents_of(rng).locations.first_row
    mrd = graph_twin.mutual_reachability(D, KMAX)[np.ix_(first, first)]
    in_lune = np.maximum(mrd[:, None], mrd).min(axis=2) < mrd
    expected = {(a, b) for a, b in first[np.argwhere(~in_lune)].tolist() if a < b}
    assert {(a, b) for a, b in np.sort(rng.edges).tolist() if {a, b} <= set(first)} == expected


@pytest.mark.parametrize("metric", ["mahalanobis", "seuclidean", "jensenshannon", "gower"])
def test_the_order_of_rows_and_the_use_of_weights_change_nothing(metric):
    X, weights = data(False), np.arange(70) % 3
    order = np.random.default_rng(0).permutation(weights.sum())
    weighted = rnggraph.build(X, KMAX, metric, sample_weight=weights)
    repeated = rnggraph.build(X.repeat(weights, axis=0)[order], KMAX, metric)
    assert weighted.metric_params == repeated.metric_params
    expected = weighted.core_distances(KMAX).repeat(weights)[order]
    assert np.array_equal(repeated.core_distances(KMAX), expected)


@pytest.mark.parametrize(
    ("metric", "params", "name"),
    [
        ("l1", None, "manhattan"),
        ("cityblock", {}, "manhattan"),
        ("l2", None, "euclidean"),
        ("infinity", None, "chebyshev"),
        ("minkowski", None, "euclidean"),
        ("p", {"p": 1, "w": None}, "manhattan"),
        ("minkowski", {"p": np.inf}, "chebyshev"),
    ],
)
def test_other_names_reach_the_tree(metric, params, name):
    graph = rnggraph.build(data(True), KMAX, metric, "rng*", metric_params=params)
    assert (graph.metric, graph.metric_params) == (name, {})


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "hamming", "jaccard"])
def test_columns_can_have_weights(metric, tmp_path):
    X, w = data(True), np.arange(8.0)
    rnggraph.build(X, KMAX, metric, metric_params={"w": w}).save(tmp_path / "g")
    np.testing.assert_allclose(matrix_of(rnggraph.load(tmp_path / "g")), cdist(X, X, metric, w=w))


def test_correlation_joins_shifted_multiples_and_leaves_out_constant_rows():
    with pytest.warns(rnggraph.DataWarning, match="only equal values"):
        graph = rnggraph.build([[1, 2, 7], [13, 16, 31], [5, 5, 5], [3, 1, 1]], 2, "correlation")
    assert contents_of(graph).locations.of_row[2] == -1
    assert graph.core_distances(2)[:2].tolist() == [0, 0]


def test_a_compiled_function_gives_the_same_graph():
    plain, compiled = (
        rnggraph.build(data(True), KMAX, function, metric_params={"power": 2.0})
        for function in (far_from_metric, numba.njit(far_from_metric))
    )
    assert np.array_equal(plain.edges, compiled.edges)
    assert np.array_equal(plain.distances, compiled.distances)
    assert np.array_equal(matrix_of(plain), distance_matrix(data(True), far_from_metric, power=2))


def test_gower_takes_words(tmp_path, capsys):
    table = pd.DataFrame(
        {"age": [20, 30, 60, 40, 50], "town": ["b", "a", "b", None, "c"], "code": [1, 2, 9, 1, 1]}
    )
    table.to_csv(tmp_path / "people.csv", index=False)
    flags = ["--metric", "gower", "--metric-params", '{"categorical": ["code"]}', "--kmax", "2"]
    with pytest.warns(rnggraph.DataWarning, match="1 of 5 rows"):
        built = rnggraph.build(table, 2, "gower", metric_params={"categorical": "code"})
    assert not main(["build", str(tmp_path / "people.csv"), *flags, "--out", str(tmp_path / "g")])
    assert "gower" in "".join(capsys.readouterr())
    for graph in built, rnggraph.load(tmp_path / "g"):
        assert graph.metric_params["categories"] == {"town": ["a", "b", "c"]}
        np.testing.assert_allclose(3 * matrix_of(graph)[0, [1, 2, 4]], [2.25, 2, 1.75])


def test_new_rows_take_the_graphs_numbers_for_words():
    towns = ["7", "bath", "leeds"]
    table = {"x": [0.0, 0.1, 0.2] * 3 + [9], "town": [*np.repeat(towns, 3).tolist(), "hull"]}
    graph, labels = rnggraph.build(table, 2, "gower"), [0, 0, 0, 1, 1, 1, 2, 2, 2, -1]
    for label, town in enumerate(towns):
        assert graph.predict({"town": [town], "x": [0.1]}, labels, mpts=2)[0].tolist() == [label]
    new = {"town": ["leeds", "york", None], "x": [0.15] * 3}
    assert graph.predict(new, labels, mpts=2)[0].tolist() == [2, -1, -1]
    assert "bath" in str(graph.describe(labels, columns="town", mpts=2)["town_values"][1])


@pytest.mark.parametrize(
    ("metric", "options", "message"),
    [
        (lambda *_: np.nan, {}, "gives nan for the rows"),
        (lambda *_: -1.0, {}, "gives -1 for the rows"),
        (lambda *_: np.inf, {}, "gives inf for the rows"),
        (lambda u, v: np.maximum(u - v, 0).sum(), {}, "in the other order"),
        (np.subtract, {}, "must return one number"),
        ("function", {}, "give the function itself"),
        ("minkowski", {"metric_params": {"p": 0}}, "p in metric_params is 0"),
        ("minkowski", {"metric_params": {"p": 900}}, "rescale the data"),
        ("minkowski", {"metric_params": 3}, "must be a dict"),
        ("cosine", {"metric_params": {"p": 3}}, "takes no parameters"),
        ("hamming", {"metric_params": {"w": [1]}}, r"needs the shape \(8,\)"),
        ("seuclidean", {"metric_params": {"V": np.zeros(8)}}, "must be above 0"),
        ("mahalanobis", {"metric_params": {"VI": -np.eye(8)}}, "not positive definite"),
        ("mahalanobis", {"metric_params": {"V": np.ones((8, 8))}}, "not positive definite"),
        ("gower", {"metric_params": {"categorical": ["nowhere"]}}, "nowhere"),
        ("jaccard", {"scale": "robust"}, "leave out scale"),
        ("jaccard", {"graph": "rng*"}, "only the exact graphs"),
        ("jaccard", {"exact": False}, "only the exact graphs"),
    ],
)
def test_bad_metrics_are_refused(metric, options, message):
    with pytest.raises(InputError, match=message):
        rnggraph.build(data(False), KMAX, metric, **options)


@pytest.mark.parametrize("metric", ["sqeuclidean", "seuclidean", "mahalanobis"])
@pytest.mark.parametrize("factor", [1e-170, 1e170])
def test_squares_out_of_range_are_refused(metric, factor):
    with pytest.raises(InputError):
        rnggraph.build(data(False) * factor, KMAX, metric)


@pytest.mark.parametrize("metric", ["mahalanobis", "gower", "jaccard", "correlation"])
def test_stored_graphs_keep_their_distances(metric, tmp_path):
    built = rnggraph.build(data(False), KMAX, metric)
    built.save(tmp_path / "g")
    requires = json.loads((tmp_path / "g" / "rnggraph.json").read_text())["requires"]
    assert requires == ["metric_params"] * bool(built.metric_params)
    for graph in rnggraph.load(tmp_path / "g"), pickle.loads(pickle.dumps(built)):
        assert graph.metric_params == built.metric_params
        assert np.array_equal(matrix_of(graph), matrix_of(built))
        assert np.array_equal(graph.validity(), built.validity())


def test_a_function_is_pickled_but_not_saved(tmp_path):
    built = rnggraph.build(data(False), KMAX, far_from_metric)
    assert np.array_equal(pickle.loads(pickle.dumps(built)).validity(), built.validity())
    built.save(tmp_path / "g")
    loaded = rnggraph.load(tmp_path / "g")
    assert np.array_equal(loaded.labels(), built.labels())
    with pytest.raises(InputError, match="function, which is not stored"):
        loaded.validity()
    assert not any(loaded.describe(loaded.labels()[:, -1])["medoid"].is_valid().to_pylist())


@pytest.mark.parametrize("metric", ["minkowski", "mahalanobis", far_from_metric])
def test_the_estimator_and_dbcv_agree_with_a_matrix(metric):
    X = data(False)
    given, params = settings(metric, X)
    D = distance_matrix(X, metric, **params)
    model = rnggraph.MultiHDBSCAN(metric=metric, metric_params=given, store_centers="medoid").fit(X)
    labels = rnggraph.MultiHDBSCAN(metric="precomputed").fit_predict(matrix_of(model.graph_))
    assert labels.max() > 0
    assert np.array_equal(model.labels_, labels)
    assert np.array_equal(model.predict(X), labels)
    for label, medoid in enumerate(model.medoids_):
        sums = np.where(labels == label, D @ (model.probabilities_ * (labels == label)), np.inf)
        assert np.array_equal(medoid, X[sums.argmin()])
    expected = rnggraph.dbcv(D, labels, "precomputed", dimensions=8)
    assert rnggraph.dbcv(X, labels, metric, metric_params=given) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rng", "core"])
def test_memory_is_far_below_a_matrix(kind):
    X = np.random.default_rng(0).normal(size=(4000, 2))
    tree = rnggraph.build(X, KMAX, graph=kind)
    rnggraph.build(X[:50], KMAX, "sqeuclidean", kind)
    tracemalloc.start()
    try:
        graph = rnggraph.build(X, KMAX, "sqeuclidean", kind, n_jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < len(X) ** 2 * 8 / 5
    assert np.array_equal(graph.edges, tree.edges)


@pytest.mark.parametrize("built_with_names", [True, False])
def test_gower_matches_columns_of_words_by_position(built_with_names):
    rows = [[1, "York"], [2, "York"], [3, "York"], [1, "Bath"], [2, "Bath"], [3, "Bath"]]
    frame = pd.DataFrame(rows, columns=["age", "town"])
    g = rnggraph.build(frame if built_with_names else rows, kmax=2, metric="gower")
    labels = [0, 0, 0, 1, 1, 1]
    for new in rows, frame, frame.to_numpy(), g.coordinates:
        assert g.predict(new, labels, min_cluster_size=2)[0].tolist() == labels
        assert g.predict(new[:1], labels, min_cluster_size=2)[0].tolist() == [0]


def test_a_table_of_only_words_is_pointed_to_gower():
    with pytest.raises(InputError, match="choose the metric gower"):
        rnggraph.build({"town": ["York", "Bath", "York"]}, kmax=2, metric="hamming")


def test_an_error_in_a_function_says_how_it_is_called():
    with pytest.raises(TypeError, match="function given as metric"):
        rnggraph.build([[0], [1], [2]], kmax=2, metric=lambda u: u[0])
